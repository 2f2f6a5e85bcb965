/* Reads a whole RDB file into a store. */
#ifndef SNAPSHOT_READER_H
#define SNAPSHOT_READER_H

#include "snapshot/foreign.h"
#include "store/store.h"

struct reader_summary {
    int version;
    bool checksummed;
    uint64_t keys;
    uint64_t expired_keys; /* left out, as their time had passed */
    struct foreign_tally skipped;
};

/* The store is empty and loading. `summary` is kept up to date as it goes, for the input's watcher.
 * On failure the store holds some of the keys. */
bool reader_read(struct input *input, struct store *store, struct reader_summary *summary);

#endif
