/* A store's insides, for the files of store/ that make up the store. */
#ifndef STORE_STATE_H
#define STORE_STATE_H

#include "store/compaction.h"
#include "store/edit.h"
#include "store/expiry.h"
#include "store/index.h"
#include "store/prefixes.h"
#include "store/reclaim.h"
#include "store/recount.h"
#include "store/rss_guard.h"

struct db {
    struct store *store;
    int number;
    struct index keys;
    struct usage types[VALUE_TYPES];
    struct usage expiring;
    __int128_t expiry_sum_ms;
    int64_t first_due_ms; /* no key expires earlier */
};

struct store {
    int64_t now_ms;
    uint64_t changes;
    size_t key_bytes;
    size_t index_bytes;
    struct prefixes *prefixes;
    const struct store_observer *observer;
    struct edit *edits; /* the open ones, latest first */

    size_t maxmemory_bytes;
    size_t maxrss_bytes;
    enum eviction_policy policy;
    bool has_limits; /* some write may have to be refused */
    bool tracks_frequency;
    bool loading;
    bool forked;
    bool over_maxmemory; /* and there is something to evict */
    size_t copied_bytes;

    struct random random;
    struct store_counters counters;
    struct expiry expiry;
    struct compaction compaction;
    struct recount recount;
    struct rss_guard guard;
    struct reclaim reclaim;

    unsigned next_chore;
    int db_count;
    struct db **dbs;    /* by number */
    struct db *db_list; /* in an order that SWAPDB leaves alone, for walks */
};

/* Whether a write that is under way relies on the entry, so that it may be neither evicted nor
 * moved. */
static inline bool store_spares(const struct store *store, const struct entry *entry)
{
    const struct edit *edit = store->edits;
    while (edit && edit->entry != entry)
        edit = edit->outer;
    return edit != NULL;
}

static inline size_t store_data_bytes(const struct store *store)
{
    return store->key_bytes + store->index_bytes;
}

#endif
