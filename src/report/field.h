/* The declarations behind every figure. INFO, /metrics, /report.json and the reference page are all
 * written from these rows, so they cannot disagree. A single figure is a row in fields.c; figures
 * that come one to a prefix, a size class or the like are a table in tables.c. */
#ifndef REPORT_FIELD_H
#define REPORT_FIELD_H

#include "base/buffer.h"
#include "base/number.h"
#include "report/report.h"

/* In the order of INFO. */
enum section {
    SECTION_SERVER,
    SECTION_CLIENTS,
    SECTION_MEMORY,
    SECTION_ALLOCATIONS,
    SECTION_LEDGER,
    SECTION_SIZECLASSES,
    SECTION_PREFIXES,
    SECTION_TYPES,
    SECTION_PAGESOURCES,
    SECTION_PERSISTENCE,
    SECTION_STATS,
    SECTION_REPLICATION,
    SECTION_CPU,
    SECTION_COMMANDSTATS,
    SECTION_CLUSTER,
    SECTION_KEYSPACE,
    SECTIONS
};

struct section_row {
    const char *title;
    bool by_default; /* a bare INFO includes it */
};

extern const struct section_row report_sections[SECTIONS];

enum field_kind {
    FIELD_GAUGE,
    FIELD_COUNTER,
    FIELD_TEXT /* in /metrics, a label of a gauge that is always 1 */
};

/* How the stored number is written. A time is always in seconds in /metrics, and a negative one,
 * which means "none yet", is left out there. */
enum field_style {
    STYLE_PLAIN,
    STYLE_HUMAN,   /* INFO adds NAME_human */
    STYLE_PERCENT, /* a ratio, which INFO shows as a percentage */
    STYLE_FAILED,  /* a flag, which INFO shows as "ok" or "err" */
    STYLE_SECONDS, /* a real number, to the microsecond */
    STYLE_MS,
    STYLE_US,
    STYLE_MS_AS_S,
    STYLE_NS_AS_MS,
    STYLE_NS_AS_US,
    STYLE_S_AS_DAYS,
    STYLES
};

enum figure_type {
    FIGURE_ABSENT,
    FIGURE_SIGNED,
    FIGURE_UNSIGNED,
    FIGURE_REAL,
    FIGURE_TEXT,
    /* In a field_source only. Both are read as FIGURE_UNSIGNED. */
    FIGURE_FLAG,
    FIGURE_SIZE /* a size_t that may be ZMALLOC_UNKNOWN */
};

/* One value. */
struct figure {
    enum figure_type type;
    union {
        int64_t integer;
        uint64_t count;
        double real;
        const char *text;
    };
};

/* Where a field's value is kept. */
struct field_source {
    enum figure_type type;
    bool in_activity; /* rather than in struct report */
    size_t offset;
    const char *constant; /* for a text that never changes */
};

struct field {
    enum section section;
    const char *info;   /* NULL if INFO does not have it */
    const char *metric; /* NULL if /metrics does not have it */
    enum field_kind kind;
    struct field_source source;
    const char *help; /* what it means and how it is measured; one line, with no backslash */
    enum field_style style;
    unsigned needs;    /* enum measure: it is left out unless all of these were measured */
    const char *label; /* for FIELD_TEXT; the fields of one metric are the labels of one series */
};

extern const struct field report_fields[];
extern const size_t report_field_count;

enum {
    TABLE_COLUMNS_MAX = 5
};

/* How INFO writes a table. */
enum table_layout {
    LAYOUT_NAMED,    /* INFO<label>:column=1,column=2 */
    LAYOUT_NUMBERED, /* INFO<row number>:name=<label>,column=1 */
    LAYOUT_SINGLE,   /* INFO<label>:1 */
    LAYOUT_JOINED    /* INFO:<label>=1,<label>=2 */
};

struct table_column {
    const char *info;
    const char *metric; /* NULL if /metrics does not have it */
    enum field_kind kind;
    const char *help;
    enum field_style style;
};

struct table_row {
    const char *label; /* NULL for a row that is left out; else safe in INFO and as a label */
    const char *help;  /* NULL unless the row has an explanation of its own */
    struct figure cells[TABLE_COLUMNS_MAX];
    char label_room[NUMBER_INT_SIZE + 1];
};

struct table {
    enum section section;
    const char *name; /* its key in /report.json */
    const char *info;
    enum table_layout layout;
    const char *label; /* the label's name in /metrics */
    /* Fills in a zeroed row. False past the last. */
    bool (*read)(const struct report *report, size_t at, struct table_row *row);
    struct table_column columns[TABLE_COLUMNS_MAX + 1]; /* ends with one that has no `info` */
};

extern const struct table report_tables[];
extern const size_t report_table_count;

enum {
    HISTOGRAM_BUCKETS_MAX = 40
};

struct histogram_reading {
    size_t bucket_count;
    double bounds[HISTOGRAM_BUCKETS_MAX];   /* ascending; the last bucket has none */
    uint64_t counts[HISTOGRAM_BUCKETS_MAX]; /* not cumulative */
    double sum;
};

/* INFO does not have these. */
struct histogram {
    enum section section;
    const char *name; /* its key in /report.json */
    const char *metric;
    const char *help;
    void (*read)(const struct report *report, struct histogram_reading *reading);
};

extern const struct histogram report_histograms[];
extern const size_t report_histogram_count;

/* FIGURE_ABSENT if it could not be measured. */
struct figure field_read(const struct field *field, const struct report *report);

/* Reads the first row at or after *at that is not left out, and steps past it. False at the end. */
bool table_next(const struct table *table, const struct report *report, size_t *at,
                struct table_row *row);

/* A figure in the unit that its name has in INFO, and in the one that it has in /metrics. */
struct figure figure_for_info(struct figure figure, enum field_style style);
struct figure figure_for_metric(struct figure figure, enum field_style style);

/* Appends a number in full precision. */
void figure_append(struct buffer *out, struct figure figure);

static inline struct figure figure_of_count(uint64_t count)
{
    return (struct figure){.type = FIGURE_UNSIGNED, .count = count};
}

static inline struct figure figure_of_integer(int64_t integer)
{
    return (struct figure){.type = FIGURE_SIGNED, .integer = integer};
}

static inline struct figure figure_of_real(double real)
{
    return (struct figure){.type = FIGURE_REAL, .real = real};
}

#endif
