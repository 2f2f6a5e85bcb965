/* The C library's block calls; see backend.h. A header keeps each block's size:
 *
 *   | usable size, padded to max_align_t | the request, rounded up to sizeof(long) |
 *                                        ^ the caller's pointer
 */
#ifndef ZMALLOC_BACKEND_LIBC_H
#define ZMALLOC_BACKEND_LIBC_H

#include <assert.h>
#include <stddef.h>
#include <stdlib.h>

#define BACKEND_HEADER_BYTES _Alignof(max_align_t)
#define BACKEND_SHELF_BLOCKS 0 /* so that sanitizers and valgrind see every free */

static inline size_t backend_granted(size_t size)
{
    return BACKEND_HEADER_BYTES + ((size + sizeof(long) - 1) & ~(sizeof(long) - 1));
}

static inline size_t *header_of(void *p)
{
    return (size_t *)((char *)p - BACKEND_HEADER_BYTES);
}

static inline void *write_header(size_t *header, size_t size)
{
    if (!header)
        return NULL;
    *header = backend_granted(size) - BACKEND_HEADER_BYTES;
    return (char *)header + BACKEND_HEADER_BYTES;
}

static inline void *backend_allocate(size_t size)
{
    return write_header(malloc(backend_granted(size)), size);
}

static inline void *backend_allocate_zeroed(size_t size)
{
    return write_header(calloc(1, backend_granted(size)), size);
}

static inline size_t backend_usable(void *p)
{
    return *header_of(p);
}

/* A wrong size would silently corrupt the other back ends' heaps; this one can catch it. */
static inline void *backend_resize(void *p, size_t old_size, size_t size)
{
    assert(backend_granted(old_size) == backend_usable(p) + BACKEND_HEADER_BYTES);
    (void)old_size;
    return write_header(realloc(header_of(p), backend_granted(size)), size);
}

static inline void backend_free(void *p, size_t granted)
{
    assert(granted == backend_usable(p) + BACKEND_HEADER_BYTES);
    (void)granted;
    free(header_of(p));
}

#endif
