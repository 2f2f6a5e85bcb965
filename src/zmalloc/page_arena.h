/* The jemalloc arena that the chain of page sources feeds. The default chain, a lone mmap, needs
 * neither: jemalloc's own arenas already do that. */
#ifndef ZMALLOC_PAGE_ARENA_H
#define ZMALLOC_PAGE_ARENA_H

#include "page_chain.h"

#pragma GCC visibility push(hidden)

/* The chain in use, of length 0 by default. */
const struct page_chain *zmalloc_arena_chain(void);
/* Meaningful once there is a chain. */
unsigned zmalloc_arena_index(void);

#pragma GCC visibility pop

#endif
