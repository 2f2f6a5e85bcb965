/* Deleting expired keys that nobody reads.
 *
 * The index knows each segment's first deadline, so a pass reads only segments with something due,
 * and a database with nothing due costs one comparison a tick. */
#ifndef STORE_EXPIRY_H
#define STORE_EXPIRY_H

#include "store/entry.h"
#include "store/index.h"
#include "store/store.h"

struct expiry {
    bool running;
    int db; /* a place in db_list */
    bool in_pass;
    uint64_t cursor;
    int64_t earliest_ms; /* of the segments passed so far */
};

/* The last millisecond of an entry's life, for the index. */
static inline int64_t expiry_deadline_of(const void *entry)
{
    int64_t at_ms = entry_expires_at_ms(entry);
    if (at_ms == NO_EXPIRY)
        return INDEX_NEVER;
    return at_ms < INDEX_NEVER ? at_ms : INDEX_NEVER - 1;
}

void expiry_tick(struct store *store);
void expiry_work(struct store *store, int64_t until_ns);

#endif
