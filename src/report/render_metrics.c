#include <inttypes.h>

#include "report/field.h"
#include "report/render.h"

static void append_heading(struct buffer *out, const char *metric, const char *type,
                           const char *help)
{
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", metric, help, metric, type);
}

static const char *type_of(enum field_kind kind)
{
    return kind == FIELD_COUNTER ? "counter" : "gauge";
}

static void end_sample(struct buffer *out, struct figure figure)
{
    buffer_append_text(out, " ");
    figure_append(out, figure);
    buffer_append_text(out, "\n");
}

static void append_number(struct buffer *out, const struct report *report,
                          const struct field *field)
{
    struct figure figure = figure_for_metric(field_read(field, report), field->style);
    if (figure.type == FIGURE_ABSENT)
        return;
    append_heading(out, field->metric, type_of(field->kind), field->help);
    buffer_append_text(out, field->metric);
    end_sample(out, figure);
}

static bool is_label_of(const struct field *field, const char *metric)
{
    return field->label && strcmp(field->metric, metric) == 0;
}

/* The first field of a metric writes the labels of them all. */
static void append_texts(struct buffer *out, const struct report *report, const struct field *first)
{
    for (const struct field *field = report_fields; field < first; field++) {
        if (is_label_of(field, first->metric))
            return;
    }
    append_heading(out, first->metric, "gauge", first->help);
    buffer_append_text(out, first->metric);
    for (const struct field *field = first; field < report_fields + report_field_count; field++) {
        if (is_label_of(field, first->metric))
            buffer_printf(out, "%c%s=\"%s\"", field == first ? '{' : ',', field->label,
                          field_read(field, report).text);
    }
    buffer_append_text(out, "} 1\n");
}

static void append_column(struct buffer *out, const struct report *report,
                          const struct table *table, size_t index)
{
    const struct table_column *column = &table->columns[index];
    bool has_heading = false;
    struct table_row row;
    for (size_t at = 0; table_next(table, report, &at, &row);) {
        struct figure figure = figure_for_metric(row.cells[index], column->style);
        if (figure.type == FIGURE_ABSENT)
            continue;
        if (!has_heading)
            append_heading(out, column->metric, type_of(column->kind), column->help);
        has_heading = true;
        buffer_printf(out, "%s{%s=\"%s\"}", column->metric, table->label, row.label);
        end_sample(out, figure);
    }
}

static void append_histogram(struct buffer *out, const struct report *report,
                             const struct histogram *histogram)
{
    struct histogram_reading reading = {0};
    histogram->read(report, &reading);
    const char *metric = histogram->metric;
    append_heading(out, metric, "histogram", histogram->help);
    uint64_t total = 0;
    for (size_t i = 0; i < reading.bucket_count; i++) {
        total += reading.counts[i];
        if (i + 1 < reading.bucket_count)
            buffer_printf(out, "%s_bucket{le=\"%.15g\"}", metric, reading.bounds[i]);
        else
            buffer_printf(out, "%s_bucket{le=\"+Inf\"}", metric);
        end_sample(out, figure_of_count(total));
    }
    buffer_printf(out, "%s_sum %.15g\n%s_count %" PRIu64 "\n", metric, reading.sum, metric, total);
}

void render_metrics(struct buffer *out, const struct report *report)
{
    for (size_t i = 0; i < report_field_count; i++) {
        const struct field *field = &report_fields[i];
        if (field->label)
            append_texts(out, report, field);
        else if (field->metric)
            append_number(out, report, field);
    }
    for (size_t i = 0; i < report_table_count; i++) {
        const struct table *table = &report_tables[i];
        for (size_t column = 0; table->columns[column].info; column++) {
            if (table->columns[column].metric)
                append_column(out, report, table, column);
        }
    }
    for (size_t i = 0; i < report_histogram_count; i++)
        append_histogram(out, report, &report_histograms[i]);
}
