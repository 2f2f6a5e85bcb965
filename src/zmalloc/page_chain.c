#include "page_chain.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "backend.h"

/* Linux maps nothing higher unless asked to. The table of owners is address space, not RAM: one
 * page of it covers 8 GiB of heap. */
#define ADDRESS_BITS (sizeof(void *) >= 8 ? 48 : 32)
#define OWNERS_BYTES ((size_t)1 << (ADDRESS_BITS - GRANULE_BITS))

#define CHAIN_TEXT_MAX (PATH_MAX + 128)

static const struct page_kind *const kinds[ZMALLOC_MAX_PAGE_SOURCES] = {
    &zmalloc_hugetlb_pages, &zmalloc_thp_pages,  &zmalloc_mmap_pages,
    &zmalloc_sbrk_pages,    &zmalloc_file_pages,
};

static const struct page_kind *kind_named(const char *name)
{
    for (size_t i = 0; i < ZMALLOC_MAX_PAGE_SOURCES; i++) {
        if (strcasecmp(name, kinds[i]->name) == 0)
            return kinds[i];
    }
    return NULL;
}

static char *trim(char *text)
{
    text += strspn(text, " \t");
    for (size_t length = strlen(text); length > 0 && strchr(" \t", text[length - 1]); length--)
        text[length - 1] = '\0';
    return text;
}

static bool add_source(struct page_chain *chain, char *argument, char *error, size_t error_size)
{
    const char *name = strsep(&argument, ":");
    const struct page_kind *kind = kind_named(name);
    if (!kind)
        return zmalloc_refuse(error, error_size,
                              "unknown page source \"%s\"; choose from hugetlb, thp, mmap, sbrk "
                              "and file:PATH[:OFFSET[:LIMIT]]",
                              name);
    if (argument && kind != &zmalloc_file_pages)
        return zmalloc_refuse(error, error_size, "page source %s takes no argument", name);
    for (size_t i = 0; i < chain->length; i++) {
        if (chain->sources[i].kind == kind)
            return zmalloc_refuse(error, error_size, "page source %s is listed twice", name);
    }
    struct page_source *source = &chain->sources[chain->length];
    source->kind = kind;
    source->unit_bytes = GRANULE_BYTES;
    source->keeps_pages = !kind->decommit;
    if (kind->open && !kind->open(source, argument, error, error_size))
        return false;
    chain->length++;
    return true;
}

static bool add_sources(struct page_chain *chain, const char *text, char *error, size_t error_size)
{
    char copy[CHAIN_TEXT_MAX];
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return zmalloc_refuse(error, error_size, "the chain of page sources is too long");
    for (char *rest = copy; rest;) {
        if (!add_source(chain, trim(strsep(&rest, ",")), error, error_size))
            return false;
    }
    return true;
}

bool zmalloc_chain_open(struct page_chain *chain, const char *text, char *error, size_t error_size)
{
    *chain = (struct page_chain){.lock = PTHREAD_MUTEX_INITIALIZER};
    chain->owners =
        (void *)zmalloc_map_aligned(OWNERS_BYTES, GRANULE_BYTES, PROT_READ | PROT_WRITE);
    if (!chain->owners)
        return zmalloc_refuse(error, error_size, "no address space for the page sources' table");
    madvise((void *)chain->owners, OWNERS_BYTES, MADV_NOHUGEPAGE);
    if (add_sources(chain, text, error, error_size))
        return true;
    zmalloc_chain_close(chain);
    return false;
}

void zmalloc_chain_close(struct page_chain *chain)
{
    for (size_t i = 0; i < chain->length; i++) {
        if (chain->sources[i].kind->close)
            chain->sources[i].kind->close(&chain->sources[i]);
    }
    munmap((void *)chain->owners, OWNERS_BYTES);
    *chain = (struct page_chain){0};
}

static char *cut_from_spare(struct page_source *source, size_t size, size_t alignment)
{
    if (size > source->spare_end - source->spare_start)
        return NULL;
    /* Leave the rest on the side where the source's next pages will join it. */
    bool from_top = source->kind->grows_down;
    uintptr_t start = from_top ? align_down(source->spare_end - size, alignment)
                               : align_up(source->spare_start, alignment);
    if (start < source->spare_start || start + size > source->spare_end)
        return NULL;
    if (from_top)
        source->spare_end = start;
    else
        source->spare_start = start + size;
    return (char *)start;
}

static bool extend_spare(struct page_chain *chain, struct page_source *source, size_t size)
{
    size = align_up(size, source->unit_bytes);
    uintptr_t start = (uintptr_t)source->kind->extend(source, size);
    if (!start)
        return false;
    uintptr_t end = start + size;
    for (uintptr_t granule = start >> GRANULE_BITS; granule <= (end - 1) >> GRANULE_BITS; granule++)
        chain->owners[granule] = (uint8_t)(source - chain->sources);
    if (source->keeps_pages)
        source->bytes += size;

    bool joins_above = start == source->spare_end;
    bool joins_below = end == source->spare_start;
    if (!joins_above)
        source->spare_start = start;
    if (!joins_below)
        source->spare_end = end;
    return true;
}

static char *take_from(struct page_chain *chain, struct page_source *source, size_t size,
                       size_t alignment)
{
    char *pages = cut_from_spare(source, size, alignment);
    size_t spare = source->spare_end - source->spare_start;
    /* New pages usually join the spare ones, and then only the difference is needed. */
    if (!pages && size > spare && alignment <= source->unit_bytes) {
        if (!extend_spare(chain, source, size - spare))
            return NULL;
        pages = cut_from_spare(source, size, alignment);
    }
    size_t room_to_align = alignment > source->unit_bytes ? alignment - source->unit_bytes : 0;
    if (!pages && extend_spare(chain, source, size + room_to_align))
        pages = cut_from_spare(source, size, alignment);
    return pages;
}

static char *take_from_first_unmarked(struct page_chain *chain, size_t size, size_t alignment)
{
    for (size_t i = 0; i < chain->length; i++) {
        struct page_source *source = &chain->sources[i];
        if (source->failed)
            continue;
        char *pages = take_from(chain, source, size, alignment);
        if (pages)
            return pages;
        source->failed = true;
        source->failures++;
    }
    return NULL;
}

char *zmalloc_chain_take(struct page_chain *chain, size_t size, size_t alignment)
{
    /* No source is to blame for these, so none is marked. */
    if (size == 0 || size > BACKEND_MAX_SIZE || alignment > BACKEND_MAX_SIZE)
        return NULL;
    pthread_mutex_lock(&chain->lock);
    char *pages = take_from_first_unmarked(chain, size, alignment);
    if (!pages) {
        for (size_t i = 0; i < chain->length; i++)
            chain->sources[i].failed = false;
        pages = take_from_first_unmarked(chain, size, alignment);
    }
    pthread_mutex_unlock(&chain->lock);
    return pages;
}

struct page_source *zmalloc_chain_source_of(struct page_chain *chain, const void *pages)
{
    return &chain->sources[chain->owners[(uintptr_t)pages >> GRANULE_BITS]];
}

bool zmalloc_chain_commit(struct page_chain *chain, char *pages, size_t size)
{
    struct page_source *source = zmalloc_chain_source_of(chain, pages);
    if (source->keeps_pages)
        return true;
    if (!source->kind->commit(source, pages, size)) {
        source->failures++;
        return false;
    }
    source->bytes += size;
    return true;
}

bool zmalloc_chain_decommit(struct page_chain *chain, char *pages, size_t size)
{
    struct page_source *source = zmalloc_chain_source_of(chain, pages);
    if (source->keeps_pages || !source->kind->decommit(source, pages, size))
        return false;
    source->bytes -= size;
    return true;
}
