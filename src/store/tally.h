/* Allocation for a collection of many blocks: each call also keeps the collection's own total. */
#ifndef STORE_TALLY_H
#define STORE_TALLY_H

#include "zmalloc/zmalloc.h"

/* For a size that a client chose. Returns NULL when memory has run out. */
static inline void *tally_try_alloc(size_t *total, size_t size)
{
    void *block = ztrymalloc_for(ZMALLOC_KEYS, size);
    if (block)
        *total += zmalloc_granted(size);
    return block;
}

/* For a small node of a fixed size. */
static inline void *tally_alloc(size_t *total, size_t size)
{
    *total += zmalloc_granted(size);
    return zmalloc_for(ZMALLOC_KEYS, size);
}

static inline void tally_free(size_t *total, void *block, size_t size)
{
    *total -= zmalloc_granted(size);
    zfree_for(ZMALLOC_KEYS, block, size);
}

#endif
