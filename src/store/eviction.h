/* Choosing and deleting keys under the eviction policy. Keys with an open edit are spared. */
#ifndef STORE_EVICTION_H
#define STORE_EVICTION_H

#include "store/store.h"

enum eviction_cause {
    FOR_MAXMEMORY,
    FOR_MAXRSS
};

bool eviction_has_candidates(const struct store *store);

/* How much evicting everything that the policy allows is sure to free. */
size_t eviction_reach_bytes(const struct store *store);

/* Evicts until keys and index have shrunk by `bytes`. False if it ran out of keys. */
bool eviction_free(struct store *store, size_t bytes, enum eviction_cause cause);

#endif
