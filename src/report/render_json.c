#include "report/doctor.h"
#include "report/field.h"
#include "report/render.h"

/* The text is valid UTF-8. */
static void append_string(struct buffer *out, const char *text)
{
    buffer_append_text(out, "\"");
    for (; *text; text++) {
        if ((unsigned char)*text < ' ' || *text == '"' || *text == '\\')
            buffer_printf(out, "\\u%04x", (unsigned)*text);
        else
            buffer_append(out, text, 1);
    }
    buffer_append_text(out, "\"");
}

/* Starts an element: adds a comma unless it is the first of its object or array. */
static void separate(struct buffer *out)
{
    if (out->len > 0 && !strchr("{[", out->data[out->len - 1]))
        buffer_append_text(out, ",");
}

/* `opening` is the start of the value: a bracket, or nothing. */
static void begin_member(struct buffer *out, const char *name, const char *opening)
{
    separate(out);
    buffer_printf(out, "\"%s\":%s", name, opening);
}

static void begin_object(struct buffer *out)
{
    separate(out);
    buffer_append_text(out, "{");
}

static void append_text_member(struct buffer *out, const char *name, const char *text)
{
    begin_member(out, name, "");
    append_string(out, text);
}

static void append_member(struct buffer *out, const char *name, struct figure figure)
{
    if (figure.type == FIGURE_TEXT) {
        append_text_member(out, name, figure.text);
    } else if (figure.type != FIGURE_ABSENT) {
        begin_member(out, name, "");
        figure_append(out, figure);
    }
}

/* HTTP asks for no password, so the texts that name paths and clients stay out. */
static bool is_public(const struct field *field)
{
    return field->info &&
           (field->kind != FIELD_TEXT || field->metric || field->section == SECTION_MEMORY);
}

static void append_fields(struct buffer *out, const struct report *report)
{
    begin_member(out, "fields", "{");
    for (size_t i = 0; i < report_field_count; i++) {
        const struct field *field = &report_fields[i];
        if (is_public(field))
            append_member(out, field->info,
                          figure_for_info(field_read(field, report), field->style));
    }
    buffer_append_text(out, "}");

    begin_member(out, "help", "{");
    for (size_t i = 0; i < report_field_count; i++) {
        const struct field *field = &report_fields[i];
        if (is_public(field) && field->section == SECTION_MEMORY)
            append_text_member(out, field->info, field->help);
    }
    buffer_append_text(out, "}");
}

static void append_table(struct buffer *out, const struct report *report, const struct table *table)
{
    begin_member(out, table->name, "[");
    struct table_row row;
    for (size_t at = 0; table_next(table, report, &at, &row);) {
        begin_object(out);
        append_text_member(out, "name", row.label);
        for (size_t i = 0; table->columns[i].info; i++)
            append_member(out, table->columns[i].info,
                          figure_for_info(row.cells[i], table->columns[i].style));
        if (row.help)
            append_text_member(out, "help", row.help);
        buffer_append_text(out, "}");
    }
    buffer_append_text(out, "]");
}

static void append_histogram(struct buffer *out, const struct report *report,
                             const struct histogram *histogram)
{
    struct histogram_reading reading = {0};
    histogram->read(report, &reading);
    begin_member(out, histogram->name, "[");
    for (size_t i = 0; i < reading.bucket_count; i++) {
        begin_object(out);
        if (i + 1 < reading.bucket_count)
            append_member(out, "up_to", figure_of_real(reading.bounds[i]));
        append_member(out, "count", figure_of_count(reading.counts[i]));
        buffer_append_text(out, "}");
    }
    buffer_append_text(out, "]");
}

static void append_findings(struct buffer *out, const struct report *report)
{
    struct diagnosis diagnosis;
    doctor_examine(report, &diagnosis);
    begin_member(out, "findings", "[");
    for (size_t i = 0; i < diagnosis.count; i++) {
        const struct finding *finding = &diagnosis.findings[i];
        begin_object(out);
        append_text_member(out, "topic", finding->topic);
        append_text_member(out, "what", finding->what);
        append_member(out, "bytes", figure_of_count(finding->bytes));
        append_text_member(out, "advice", finding->advice);
        buffer_append_text(out, "}");
    }
    buffer_append_text(out, "]");
}

static void append_history(struct buffer *out, struct history *history)
{
    begin_member(out, "history", "[");
    struct history_sample sample;
    for (uint64_t cursor = 0; history_next(history, &cursor, &sample);) {
        begin_object(out);
        append_member(out, "time_ms", figure_of_integer(sample.time_ms));
        append_member(out, "used", figure_of_count(sample.ledger.used_bytes));
        append_member(out, "rss", figure_of_count(sample.ledger.rss_bytes));
        for (unsigned part = 0; part < LEDGER_PARTS; part++) {
            if (ledger_has(&sample.ledger, part))
                append_member(out, ledger_parts[part].name,
                              figure_of_integer(sample.ledger.parts[part]));
        }
        buffer_append_text(out, "}");
    }
    buffer_append_text(out, "]");
}

void render_json(struct buffer *out, const struct report *report, struct history *history)
{
    buffer_append_text(out, "{");
    append_member(out, "time_ms", figure_of_integer(report->time_us / 1000));
    append_member(out, "report_age_seconds", figure_of_real(report->age_s));
    append_fields(out, report);
    for (size_t i = 0; i < report_table_count; i++)
        append_table(out, report, &report_tables[i]);
    for (size_t i = 0; i < report_histogram_count; i++)
        append_histogram(out, report, &report_histograms[i]);
    append_findings(out, report);
    append_history(out, history);
    buffer_append_text(out, "}\n");
}
