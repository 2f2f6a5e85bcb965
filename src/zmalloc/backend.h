/* The allocator underneath. configure picks one; its block calls are inline, for the hot path.
 *
 *   BACKEND_HEADER_BYTES           charged for each block, but not the caller's to use
 *   BACKEND_SHELF_BLOCKS           how many blocks a shelf holds; see shelf.h
 *   backend_granted(size)          bytes charged, for 1 <= size <= BACKEND_MAX_SIZE
 *   backend_allocate(size)         NULL on failure, as are the next two
 *   backend_allocate_zeroed(size)
 *   backend_resize(p, old, size)   for a size that is granted differently from `old`
 *   backend_usable(p)              the largest size that is granted the same as p's
 *   backend_free(p, granted)
 *
 * Its source file defines the public calls that differ by allocator. */
#ifndef ZMALLOC_BACKEND_H
#define ZMALLOC_BACKEND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* No address space is larger, and refusing more keeps every sum from overflowing. */
#if __SIZEOF_SIZE_T__ >= 8
#define BACKEND_MAX_SIZE ((size_t)1 << 47)
#else
#define BACKEND_MAX_SIZE ((size_t)1 << 30)
#endif

#pragma GCC visibility push(hidden)

/* Called once, before the first allocation. */
void zmalloc_backend_set_up(void);
/* Points the calling thread at the page sources, if any are set. */
void zmalloc_backend_enter_thread(void);

void zmalloc_backend_flush_thread_cache(void);

/* The part of the heap that the kernel counts in RSS as file pages. */
struct heap_file {
    size_t bytes;
    bool is_shmem;
};
struct heap_file zmalloc_backend_heap_file(void);

/* How many requests of a possible size the back end has failed. */
uint64_t zmalloc_backend_refusals(void);

#pragma GCC visibility pop

#if defined(ZMALLOC_JEMALLOC)
#include "backend_jemalloc.h"
#elif defined(ZMALLOC_TCMALLOC)
#include "backend_tcmalloc.h"
#else
#include "backend_libc.h"
#endif

#endif
