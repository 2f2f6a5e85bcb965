/* A chain of page sources: which one serves a request, and what each has given. */
#ifndef ZMALLOC_PAGE_CHAIN_H
#define ZMALLOC_PAGE_CHAIN_H

#include <pthread.h>

#include "page_source.h"
#include "zmalloc.h"

#pragma GCC visibility push(hidden)

struct page_chain {
    size_t length;
    struct page_source sources[ZMALLOC_MAX_PAGE_SOURCES];
    _Atomic uint8_t *owners; /* for each granule of the address space, its source's index */
    pthread_mutex_t lock;    /* over taking pages; the other calls need none */
};

/* On failure nothing stays open and `error` names the cause. */
bool zmalloc_chain_open(struct page_chain *chain, const char *text, char *error, size_t error_size);
/* Anonymous pages that were taken stay mapped. */
void zmalloc_chain_close(struct page_chain *chain);

/* `size` is a multiple of the page size and `alignment` a power of two. Unless their source keeps
 * its pages, they must be committed before use. NULL if no source can serve the request. */
char *zmalloc_chain_take(struct page_chain *chain, size_t size, size_t alignment);

/* These are for pages that were taken from the chain. Committed pages read as zero. */
struct page_source *zmalloc_chain_source_of(struct page_chain *chain, const void *pages);
bool zmalloc_chain_commit(struct page_chain *chain, char *pages, size_t size);
bool zmalloc_chain_decommit(struct page_chain *chain, char *pages, size_t size);

#pragma GCC visibility pop

#endif
