/* Compaction: walks every block of the store in slices and lets zmalloc move those that sit in
 * sparse slabs, so that the slabs empty and their pages can go back to the kernel. */
#ifndef STORE_COMPACTION_H
#define STORE_COMPACTION_H

#include "base/buffer.h"
#include "store/walk.h"

struct compaction {
    bool enabled;
    bool running;
    unsigned ticks;
    struct walk walk;

    /* Keys whose collections are too large for one step: a length, then the bytes, for each. */
    struct buffer large_keys;
    size_t large_done_bytes;
    struct db *large_db;
    uint64_t large_cursor;

    size_t holes_at_start_bytes;
    int64_t gain_bytes;
    size_t stubborn_bytes; /* holes that a pass could not recover */
};

/* Of `hole_bytes`, what a pass can be expected to recover. */
size_t compaction_recoverable_bytes(struct store *store, size_t hole_bytes);

void compaction_start(struct store *store);
void compaction_tick(struct store *store);
/* May move any entry that has no open edit. */
void compaction_work(struct store *store, int64_t until_ns);

#endif
