/* Giving memory back without holding up the store thread: large values and flushed databases are
 * freed, and freed pages purged, on the background thread. What waits there is charged to "other",
 * so that "keys" is always the keys that can be reached. */
#ifndef STORE_RECLAIM_H
#define STORE_RECLAIM_H

#include <stdatomic.h>

#include "store/entry.h"
#include "store/index.h"
#include "store/store.h"

struct reclaim {
    struct store_background background; /* `submit` is NULL if there is no such thread */
    atomic_size_t pending_keys;
    atomic_size_t pending_bytes;
    atomic_bool purging;
    size_t high_bytes; /* the most data held since the last purge */
};

/* Frees an entry that is in no index. `bytes` is entry_bytes(). */
void reclaim_entry(struct store *store, struct entry *entry, size_t bytes);
/* Takes over the index and frees it with its entries, which hold `key_bytes`. */
void reclaim_keys(struct store *store, const struct index *keys, size_t key_bytes);
void reclaim_purge(struct store *store);

bool reclaim_is_busy(const struct store *store);

/* Purges when the data has shrunk a good deal. */
void reclaim_tick(struct store *store);

#endif
