/* A few freed blocks of one small class, kept by a thread for its next requests. The class is known
 * from counting, so reuse costs a few instructions and saves two calls into the allocator: that
 * pays for the counting. Shelved blocks count as free. Each holds the link to the next. */
#ifndef ZMALLOC_SHELF_H
#define ZMALLOC_SHELF_H

#include "backend.h"

struct shelf {
    void *top;
    size_t blocks;
};

/* False if there is no room. */
static inline bool shelf_put(struct shelf *shelf, void *block)
{
    if (shelf->blocks == BACKEND_SHELF_BLOCKS)
        return false;
    *(void **)block = shelf->top;
    shelf->top = block;
    shelf->blocks++;
    return true;
}

/* NULL if it is empty. */
static inline void *shelf_take(struct shelf *shelf)
{
    void *block = shelf->top;
    if (block) {
        shelf->top = *(void **)block;
        shelf->blocks--;
    }
    return block;
}

#endif
