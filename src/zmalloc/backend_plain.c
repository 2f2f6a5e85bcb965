/* What libc and tcmalloc have in common: neither tells how full a block's slab is, purges by itself
 * or takes its pages from anywhere but the kernel's default. */
#include <stdio.h>
#include <string.h>

#include "backend.h"
#include "zmalloc.h"

void zmalloc_backend_set_up(void)
{
}

void zmalloc_backend_enter_thread(void)
{
}

struct heap_file zmalloc_backend_heap_file(void)
{
    return (struct heap_file){0};
}

bool zmalloc_can_relocate(void)
{
    return false;
}

void *zmalloc_relocate(void *p, size_t size)
{
    (void)size;
    return p;
}

bool zmalloc_start_background_purging(void)
{
    return false;
}

size_t zmalloc_read_page_sources(struct zmalloc_page_source sources[ZMALLOC_MAX_PAGE_SOURCES])
{
    (void)sources;
    return 0;
}

bool zmalloc_set_page_sources(const char *chain, char *error, size_t error_size)
{
    if (strcmp(chain, "mmap") == 0)
        return true;
    (void)snprintf(error, error_size,
                   "page sources other than mmap need jemalloc; this build uses " ZMALLOC_LIB);
    return false;
}

bool zmalloc_fork_is_safe(void)
{
    return true;
}
