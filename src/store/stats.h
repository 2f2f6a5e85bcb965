/* What a store says about itself: plain data that can be copied to another thread. */
#ifndef STORE_STATS_H
#define STORE_STATS_H

#include "store/store.h"
#include "store/value.h"

enum {
    /* A longer prefix is exported as its start, then a digest of the whole in parentheses. */
    PREFIX_KEPT_BYTES = 64,
    PREFIX_NAME_SIZE = 3 * PREFIX_KEPT_BYTES + 20,
};

struct usage {
    uint64_t keys;
    uint64_t bytes;
};

struct prefix_stats {
    char name[PREFIX_NAME_SIZE]; /* escaped: valid UTF-8, safe in INFO and in a label */
    struct usage usage;
    uint64_t quota_bytes; /* 0 for none */
};

struct db_stats {
    int number;
    uint64_t keys;
    uint64_t expiring;
    uint64_t mean_ttl_ms; /* exact, over the keys that expire */
};

/* These only rise, until CONFIG RESETSTAT. */
struct store_counters {
    uint64_t hits;
    uint64_t misses;
    uint64_t expired_keys;
    uint64_t evicted_keys;        /* for either limit */
    uint64_t maxrss_evicted_keys; /* those of them for maxrss */
    uint64_t maxmemory_refusals;
    uint64_t maxrss_refusals;
    uint64_t quota_refusals;
    uint64_t maxrss_reliefs; /* times that writes were held while room was made */
    uint64_t purges;
    uint64_t background_frees; /* keys handed to the background thread */
    uint64_t compaction_passes;
    uint64_t compaction_scanned_keys;
    uint64_t compaction_recovered_bytes;
    uint64_t compaction_ns;
    uint64_t prefix_recounts; /* passes that moved keys between prefix rows and the untracked */
};

struct store_stats {
    struct store_counters counters;
    uint64_t maxmemory_bytes;
    uint64_t maxrss_bytes;
    enum eviction_policy policy;
    uint64_t data_bytes; /* keys + index: what maxmemory limits */
    uint64_t pending_free_keys;
    uint64_t pending_free_bytes; /* charged to "other" until the background thread is done */
    bool compaction_enabled;
    bool compaction_running;
    bool at_maxrss; /* nothing more can be freed, so writes that grow memory are refused */
    struct usage types[VALUE_TYPES];

    uint64_t prefixes_tracked;
    struct usage other_prefixes; /* "(other)": all that `prefixes` leaves out */
    /* The prefix-top largest, largest first, and "(none)" if it has keys. */
    size_t prefix_count;
    struct prefix_stats prefixes[STORE_PREFIX_TOP_MAX + 1];

    size_t db_count; /* those that hold keys */
    struct db_stats dbs[STORE_DATABASES_MAX];
};

/* Its cost does not depend on the number of keys. It writes only the rows that it counts. */
void store_read_stats(const struct store *store, struct store_stats *stats);
void store_reset_counters(struct store *store);

#endif
