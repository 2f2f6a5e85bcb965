/* jemalloc's block calls; see backend.h. */
#ifndef ZMALLOC_BACKEND_JEMALLOC_H
#define ZMALLOC_BACKEND_JEMALLOC_H

#include <jemalloc/jemalloc.h>

#define BACKEND_HEADER_BYTES 0
#define BACKEND_SHELF_BLOCKS 16

/* malloc() and malloc_usable_size() if those names are jemalloc's in this process, as they have the
 * shortest fast paths. They are not when jemalloc is loaded after libc, as a dependency of
 * libzmalloc, or behind a preloaded allocator. */
struct jemalloc_calls {
    void *(*allocate)(size_t size);
    size_t (*usable)(void *p);
};
extern struct jemalloc_calls zmalloc_jemalloc_calls __attribute__((visibility("hidden")));

static inline size_t backend_granted(size_t size)
{
    return nallocx(size, 0);
}

static inline void *backend_allocate(size_t size)
{
    return zmalloc_jemalloc_calls.allocate(size);
}

static inline void *backend_allocate_zeroed(size_t size)
{
    return mallocx(size, MALLOCX_ZERO);
}

static inline void *backend_resize(void *p, size_t old_size, size_t size)
{
    (void)old_size;
    return rallocx(p, size, 0);
}

static inline size_t backend_usable(void *p)
{
    return zmalloc_jemalloc_calls.usable(p);
}

static inline void backend_free(void *p, size_t granted)
{
    sdallocx(p, granted, 0);
}

#endif
