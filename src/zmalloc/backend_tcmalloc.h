/* tcmalloc's block calls; see backend.h. */
#ifndef ZMALLOC_BACKEND_TCMALLOC_H
#define ZMALLOC_BACKEND_TCMALLOC_H

#include <string.h>

#include <gperftools/nallocx.h>
#include <gperftools/tcmalloc.h>

#define BACKEND_HEADER_BYTES 0
#define BACKEND_SHELF_BLOCKS 16

static inline size_t backend_granted(size_t size)
{
    return tc_nallocx(size, 0);
}

static inline void *backend_allocate(size_t size)
{
    return tc_malloc(size);
}

static inline void *backend_allocate_zeroed(size_t size)
{
    return tc_calloc(1, size);
}

/* Not tc_realloc(): it over-allocates on growth and may not shrink, so that a block's size would no
 * longer follow from the size requested. */
static inline void *backend_resize(void *p, size_t old_size, size_t size)
{
    void *moved = tc_malloc(size);
    if (moved) {
        memcpy(moved, p, old_size < size ? old_size : size);
        tc_free(p);
    }
    return moved;
}

static inline size_t backend_usable(void *p)
{
    return tc_malloc_size(p);
}

static inline void backend_free(void *p, size_t granted)
{
    tc_free_sized(p, granted);
}

#endif
