/* jemalloc's block calls; see backend.h. */
#ifndef ZMALLOC_BACKEND_JEMALLOC_H
#define ZMALLOC_BACKEND_JEMALLOC_H

#include <stdlib.h>

#include <jemalloc/jemalloc.h>

#define BACKEND_HEADER_BYTES 0

/* Points the calling thread at the arena that the page sources feed, if there is one. */
void zmalloc_backend_enter_thread(void);

static inline size_t backend_granted(size_t size)
{
    return nallocx(size, 0);
}

/* malloc() has a shorter fast path than mallocx(). */
static inline void *backend_allocate(size_t size)
{
    return malloc(size);
}

static inline void *backend_allocate_zeroed(size_t size)
{
    return calloc(1, size);
}

static inline void *backend_resize(void *p, size_t old_size, size_t size)
{
    (void)old_size;
    return rallocx(p, size, 0);
}

static inline size_t backend_usable(void *p)
{
    return malloc_usable_size(p);
}

static inline void backend_free(void *p, size_t granted)
{
    sdallocx(p, granted, 0);
}

#endif
