/* tcmalloc's figures and purging. */
#include <gperftools/malloc_extension_c.h>

#include "backend.h"
#include "zmalloc.h"

/* Room for tcmalloc's report with its table of classes; it cuts off what does not fit. */
#define DUMP_BYTES (32 * 1024)

static size_t property(const char *name)
{
    size_t value = 0;
    MallocExtension_GetNumericProperty(name, &value);
    return value;
}

static size_t minus(size_t a, size_t b)
{
    return a > b ? a - b : 0;
}

/* tcmalloc has no epoch: each property is read under its lock, but on its own. */
void zmalloc_read_allocator(struct zmalloc_allocator *allocator)
{
    size_t unmapped = property("tcmalloc.pageheap_unmapped_bytes");
    size_t mapped = minus(property("generic.heap_size"), unmapped);
    size_t dirty = property("tcmalloc.pageheap_free_bytes");
    size_t resident = property("generic.total_physical_bytes");
    size_t slab_free = property("tcmalloc.central_cache_free_bytes") +
                       property("tcmalloc.transfer_cache_free_bytes");
    size_t active = minus(mapped, dirty);
    *allocator = (struct zmalloc_allocator){
        .allocated_bytes = minus(active, slab_free), /* with thread caches, as on jemalloc */
        .active_bytes = active,
        .resident_bytes = resident,
        .mapped_bytes = mapped,
        .retained_bytes = unmapped,
        .metadata_bytes = minus(resident, mapped),
        .slab_free_bytes = slab_free,
        .dirty_bytes = dirty,
    };
}

void zmalloc_read_slack(struct zmalloc_slack *slack)
{
    *slack = (struct zmalloc_slack){.dirty_bytes = property("tcmalloc.pageheap_free_bytes")};
}

void zmalloc_dump_allocator(void (*write)(void *context, const char *text), void *context)
{
    char text[DUMP_BYTES];
    MallocExtension_GetStats(text, sizeof text);
    write(context, text);
}

void zmalloc_purge(void)
{
    MallocExtension_ReleaseFreeMemory();
}

void zmalloc_backend_flush_thread_cache(void)
{
    MallocExtension_MarkThreadIdle();
    MallocExtension_MarkThreadBusy();
}
