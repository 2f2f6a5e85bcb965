/* RSS split into parts. Each is measured on its own, and what is left over is a part too. */
#ifndef REPORT_LEDGER_H
#define REPORT_LEDGER_H

#include "zmalloc/zmalloc.h"

enum ledger_part {
    /* These four add up to used memory. */
    LEDGER_KEYS,
    LEDGER_INDEX,
    LEDGER_CLIENTS,
    LEDGER_OTHER,

    LEDGER_ALLOCATOR_OTHER,
    LEDGER_SLAB_FREE,
    LEDGER_DIRTY,
    LEDGER_METADATA,
    LEDGER_CODE,
    LEDGER_SWAPPED,
    LEDGER_HUGETLB,
    LEDGER_UNTOUCHED,
    LEDGER_UNEXPLAINED,
    LEDGER_PARTS
};

struct ledger_part_row {
    const char *name;
    const char *help;
    enum zmalloc_purpose purpose; /* for the first ZMALLOC_PURPOSES parts */
};

extern const struct ledger_part_row ledger_parts[LEDGER_PARTS];

struct ledger {
    uint64_t used_bytes;
    uint64_t rss_bytes;
    unsigned measured;           /* a bit for each part that could be */
    int64_t parts[LEDGER_PARTS]; /* they add up to rss_bytes; 0 if not measured */
};

/* The three independent views of memory that a ledger is drawn from. */
struct ledger_sources {
    struct zmalloc_counters counters;
    struct zmalloc_allocator allocator;
    struct zmalloc_process process;
};

/* Reads them from as nearly one moment as it can without stopping other threads. */
void ledger_read_sources(struct ledger_sources *sources);
void ledger_draw(struct ledger *ledger, const struct ledger_sources *sources);

static inline bool ledger_has(const struct ledger *ledger, enum ledger_part part)
{
    return ledger->measured & 1U << part;
}

#endif
