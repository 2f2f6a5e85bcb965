#include "report/field.h"
#include "report/human.h"
#include "report/render.h"

unsigned info_sections_named(struct slice name)
{
    bool all = slice_is(name, "all") || slice_is(name, "everything");
    bool usual = slice_is(name, "default");
    unsigned sections = 0;
    for (unsigned i = 0; i < SECTIONS; i++) {
        const struct section_row *section = &report_sections[i];
        if (all || (usual && section->by_default) || slice_is(name, section->title))
            sections |= 1U << i;
    }
    return sections;
}

/* A path may hold a line break, which would forge a field. */
static void append_one_line(struct buffer *out, const char *text)
{
    for (; *text; text++)
        buffer_append(out, (unsigned char)*text < ' ' ? "?" : text, 1);
}

static void append_value(struct buffer *out, struct figure stored, enum field_style style)
{
    struct figure figure = figure_for_info(stored, style);
    if (figure.type == FIGURE_TEXT)
        append_one_line(out, figure.text);
    else if (style == STYLE_FAILED)
        buffer_append_text(out, figure.count ? "err" : "ok");
    else if (figure.type == FIGURE_REAL)
        buffer_printf(out, "%.*f%s", style == STYLE_SECONDS ? 6 : 2, figure.real,
                      style == STYLE_PERCENT ? "%" : "");
    else
        figure_append(out, figure);
}

static void append_field(struct buffer *out, const struct report *report, const struct field *field)
{
    struct figure figure = field_read(field, report);
    if (figure.type == FIGURE_ABSENT)
        return;
    buffer_append_text(out, field->info);
    buffer_append_text(out, ":");
    append_value(out, figure, field->style);
    buffer_append_text(out, "\r\n");
    if (field->style == STYLE_HUMAN)
        buffer_printf(out, "%s_human:%s\r\n", field->info, human_size(figure.count).text);
}

static void append_cells(struct buffer *out, const struct table *table, const struct table_row *row)
{
    const char *separator = "";
    for (size_t i = 0; table->columns[i].info; i++) {
        if (row->cells[i].type == FIGURE_ABSENT)
            continue;
        if (table->layout != LAYOUT_SINGLE)
            buffer_printf(out, "%s%s=", separator, table->columns[i].info);
        append_value(out, row->cells[i], table->columns[i].style);
        separator = ",";
    }
}

static void append_lines(struct buffer *out, const struct report *report, const struct table *table)
{
    struct table_row row;
    for (size_t at = 0, number = 0; table_next(table, report, &at, &row); number++) {
        if (table->layout == LAYOUT_NUMBERED)
            buffer_printf(out, "%s%zu:name=%s,", table->info, number, row.label);
        else
            buffer_printf(out, "%s%s:", table->info, row.label);
        append_cells(out, table, &row);
        buffer_append_text(out, "\r\n");
    }
}

static void append_joined(struct buffer *out, const struct report *report,
                          const struct table *table)
{
    buffer_printf(out, "%s:", table->info);
    const char *separator = "";
    struct table_row row;
    for (size_t at = 0; table_next(table, report, &at, &row); separator = ",") {
        buffer_printf(out, "%s%s=", separator, row.label);
        append_value(out, row.cells[0], table->columns[0].style);
    }
    buffer_append_text(out, "\r\n");
}

static void append_section(struct buffer *out, const struct report *report, enum section section)
{
    buffer_printf(out, "# %s\r\n", report_sections[section].title);
    for (size_t i = 0; i < report_table_count; i++) {
        const struct table *table = &report_tables[i];
        if (table->section != section)
            continue;
        if (table->layout == LAYOUT_JOINED)
            append_joined(out, report, table);
        else
            append_lines(out, report, table);
    }
    for (size_t i = 0; i < report_field_count; i++) {
        if (report_fields[i].section == section && report_fields[i].info)
            append_field(out, report, &report_fields[i]);
    }
}

void render_info(struct buffer *out, const struct report *report, unsigned sections)
{
    const char *separator = "";
    for (unsigned section = 0; section < SECTIONS; section++) {
        if (!(sections & 1U << section))
            continue;
        buffer_append_text(out, separator);
        append_section(out, report, (enum section)section);
        separator = "\r\n";
    }
}
