/* The report's fields, tables and histograms as a manual page: one table for each INFO section. */
#include <stdio.h>

#include "markup.h"
#include "parts.h"
#include "report/field.h"

/* Prints a row's cells after the first. `label` is NULL for a metric that has none. */
static void finish_row(const char *metric, const char *label, const char *kind, const char *help)
{
    if (!metric)
        fputs(" | |", stdout);
    else if (label)
        printf(" | `%s{%s}` %s |", metric, label, kind);
    else
        printf(" | `%s` %s |", metric, kind);
    putchar(' ');
    print_markdown_text(slice_of(help));
    puts(" |");
}

static const char *kind_name(enum field_kind kind)
{
    return kind == FIELD_COUNTER ? "counter" : "gauge";
}

static void print_field(const struct field *field)
{
    putchar('|');
    if (field->info)
        printf(" `%s`", field->info);
    if (field->info && field->style == STYLE_HUMAN)
        fputs(", `_human`", stdout);
    finish_row(field->metric, field->label, kind_name(field->kind), field->help);
}

static void print_column(const struct table *table, const struct table_column *column)
{
    switch (table->layout) {
    case LAYOUT_NAMED:
        printf("| `%s<%s>:%s=`", table->info, table->label, column->info);
        break;
    case LAYOUT_NUMBERED:
        printf("| `%s<n>:name=<%s>,%s=`", table->info, table->label, column->info);
        break;
    case LAYOUT_SINGLE:
        printf("| `%s<%s>`", table->info, table->label);
        break;
    case LAYOUT_JOINED:
        printf("| `%s:<%s>=`", table->info, table->label);
        break;
    }
    finish_row(column->metric, table->label, kind_name(column->kind), column->help);
}

static void print_section(enum section section)
{
    printf("\n## %s\n\n", report_sections[section].title);
    if (!report_sections[section].by_default)
        printf("A bare `INFO` leaves this section out.\n\n");
    puts("| INFO | Prometheus | Meaning |\n|---|---|---|");
    for (size_t i = 0; i < report_field_count; i++) {
        if (report_fields[i].section == section)
            print_field(&report_fields[i]);
    }
    for (size_t i = 0; i < report_table_count; i++) {
        const struct table *table = &report_tables[i];
        for (size_t at = 0; table->section == section && table->columns[at].info; at++)
            print_column(table, &table->columns[at]);
    }
    for (size_t i = 0; i < report_histogram_count; i++) {
        if (report_histograms[i].section == section) {
            putchar('|');
            finish_row(report_histograms[i].metric, NULL, "histogram", report_histograms[i].help);
        }
    }
}

void print_metrics_as_markdown(void)
{
    for (enum section section = 0; section < SECTIONS; section++)
        print_section(section);
}
