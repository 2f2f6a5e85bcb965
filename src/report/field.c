#include "report/field.h"

const struct section_row report_sections[SECTIONS] = {
    [SECTION_SERVER] = {"Server", true},
    [SECTION_CLIENTS] = {"Clients", true},
    [SECTION_MEMORY] = {"Memory", true},
    [SECTION_ALLOCATIONS] = {"Allocations", true},
    [SECTION_LEDGER] = {"Ledger", true},
    [SECTION_SIZECLASSES] = {"Sizeclasses", false},
    [SECTION_PREFIXES] = {"Prefixes", false},
    [SECTION_TYPES] = {"Types", false},
    [SECTION_PAGESOURCES] = {"Pagesources", false},
    [SECTION_PERSISTENCE] = {"Persistence", true},
    [SECTION_STATS] = {"Stats", true},
    [SECTION_REPLICATION] = {"Replication", true},
    [SECTION_CPU] = {"CPU", true},
    [SECTION_COMMANDSTATS] = {"Commandstats", false},
    [SECTION_CLUSTER] = {"Cluster", true},
    [SECTION_KEYSPACE] = {"Keyspace", true},
};

/* How many stored units make one of INFO's, and how many make a second. 0 for no conversion. */
static const struct {
    int64_t per_info_unit;
    int64_t per_second;
} conversions[STYLES] = {
    [STYLE_MS] = {0, 1000},
    [STYLE_US] = {0, 1000000},
    [STYLE_MS_AS_S] = {1000, 1000},
    [STYLE_NS_AS_MS] = {1000000, 1000000000},
    [STYLE_NS_AS_US] = {1000, 1000000000},
    [STYLE_S_AS_DAYS] = {86400, 0},
};

static struct figure figure_of_size(size_t size)
{
    return size == ZMALLOC_UNKNOWN ? (struct figure){.type = FIGURE_ABSENT} : figure_of_count(size);
}

struct figure field_read(const struct field *field, const struct report *report)
{
    const struct field_source *source = &field->source;
    if (!report_has(report, field->needs))
        return (struct figure){.type = FIGURE_ABSENT};
    if (source->constant)
        return (struct figure){.type = FIGURE_TEXT, .text = source->constant};

    const char *base = source->in_activity ? (const char *)report->activity : (const char *)report;
    const void *at = base + source->offset;
    switch (source->type) {
    case FIGURE_SIGNED:
        return figure_of_integer(*(const int64_t *)at);
    case FIGURE_UNSIGNED:
        return figure_of_count(*(const uint64_t *)at);
    case FIGURE_FLAG:
        return figure_of_count(*(const bool *)at);
    case FIGURE_SIZE:
        return figure_of_size(*(const size_t *)at);
    case FIGURE_REAL:
        return figure_of_real(*(const double *)at);
    case FIGURE_TEXT:
        return (struct figure){.type = FIGURE_TEXT, .text = *(const char *const *)at};
    default:
        return (struct figure){.type = FIGURE_ABSENT};
    }
}

bool table_next(const struct table *table, const struct report *report, size_t *at,
                struct table_row *row)
{
    do {
        *row = (struct table_row){0};
        if (!table->read(report, (*at)++, row))
            return false;
    } while (!row->label);
    return true;
}

struct figure figure_for_info(struct figure figure, enum field_style style)
{
    int64_t divisor = conversions[style].per_info_unit;
    if (divisor && figure.type == FIGURE_UNSIGNED)
        figure.count /= (uint64_t)divisor;
    else if (divisor && figure.type == FIGURE_SIGNED && figure.integer > 0)
        figure.integer /= divisor;
    else if (style == STYLE_PERCENT && figure.type == FIGURE_REAL)
        figure.real *= 100;
    return figure;
}

struct figure figure_for_metric(struct figure figure, enum field_style style)
{
    int64_t divisor = conversions[style].per_second;
    if (divisor && figure.type == FIGURE_UNSIGNED)
        return figure_of_real((double)figure.count / (double)divisor);
    if (divisor && figure.type == FIGURE_SIGNED)
        return figure.integer < 0 ? (struct figure){.type = FIGURE_ABSENT}
                                  : figure_of_real((double)figure.integer / (double)divisor);
    return figure;
}

void figure_append(struct buffer *out, struct figure figure)
{
    char text[NUMBER_INT_SIZE];
    if (figure.type == FIGURE_SIGNED)
        buffer_append(out, text, number_format_int(text, figure.integer));
    else if (figure.type == FIGURE_UNSIGNED)
        buffer_append(out, text, number_format_unsigned(text, figure.count));
    else
        buffer_printf(out, "%.15g", figure.real);
}
