/* An entry's 24 bits of access history. Under an LFU policy they are a logarithmic count of uses,
 * which fades by one a minute, and the minute of the last use:  | minute: 16 | count: 8 |
 * Under any other they are the second of the last use, which wraps after 194 days. */
#ifndef STORE_ACCESS_H
#define STORE_ACCESS_H

#include "store/state.h"

enum {
    ACCESS_MASK = (1 << 24) - 1
};

static inline uint32_t access_second(const struct store *store)
{
    return (uint32_t)((uint64_t)store->now_ms / 1000) & ACCESS_MASK;
}

void access_count_use(struct store *store, struct entry *entry);

/* For a new key. */
void access_start(const struct store *store, struct entry *entry);

static inline void access_touch(struct store *store, struct entry *entry)
{
    /* After a fork, a write here would copy a whole page. */
    if (store->forked)
        return;
    if (store->tracks_frequency)
        access_count_use(store, entry);
    else if (entry->access != access_second(store))
        entry->access = access_second(store);
}

/* Sets the figure that the policy keeps, unless it is negative. */
void access_set(const struct store *store, struct entry *entry, int64_t idle_seconds,
                int frequency);

#endif
