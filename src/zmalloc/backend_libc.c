/* The C library's figures and purging. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend.h"
#include "zmalloc.h"

/* glibc sets its heap up on first use, with no lock. Where something else has replaced malloc, that
 * use would be two threads asking for figures at once. */
__attribute__((constructor)) static void set_up_heap(void)
{
    (void)mallinfo2();
}

/* glibc's free bytes mix holes, dirty pages and pages already returned, so they fit no figure. */
void zmalloc_read_allocator(struct zmalloc_allocator *allocator)
{
    struct mallinfo2 info = mallinfo2();
    /* An empty heap means that something else, such as a sanitizer, has replaced malloc. */
    bool known = info.arena + info.hblkhd > 0;
    *allocator = (struct zmalloc_allocator){
        .allocated_bytes = known ? info.uordblks + info.hblkhd : ZMALLOC_UNKNOWN,
        .active_bytes = ZMALLOC_UNKNOWN,
        .resident_bytes = ZMALLOC_UNKNOWN,
        .mapped_bytes = known ? info.arena + info.hblkhd : ZMALLOC_UNKNOWN,
        .retained_bytes = ZMALLOC_UNKNOWN,
        .metadata_bytes = ZMALLOC_UNKNOWN,
        .slab_free_bytes = ZMALLOC_UNKNOWN,
        .dirty_bytes = ZMALLOC_UNKNOWN,
        .unpurgeable_bytes = ZMALLOC_UNKNOWN,
    };
}

void zmalloc_read_slack(struct zmalloc_slack *slack)
{
    *slack = (struct zmalloc_slack){0};
}

void zmalloc_dump_allocator(void (*write)(void *context, const char *text), void *context)
{
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    if (!stream)
        return;
    malloc_info(0, stream);
    if (fclose(stream) == 0)
        write(context, text);
    free(text);
}

void zmalloc_purge(void)
{
    malloc_trim(0);
}

/* glibc has no call for it, and caches at most seven blocks of each small size. */
void zmalloc_backend_flush_thread_cache(void)
{
}
