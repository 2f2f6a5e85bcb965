/* One place that pages come from. Nothing here allocates, since jemalloc calls it. */
#ifndef ZMALLOC_PAGE_SOURCE_H
#define ZMALLOC_PAGE_SOURCE_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

/* The size of a huge page. No two sources share an aligned range of this size. */
#define GRANULE_BITS 21
#define GRANULE_BYTES ((size_t)1 << GRANULE_BITS)

struct page_source;

struct page_kind {
    const char *name;
    bool finite;           /* it runs out long before the address space does */
    bool unsafe_over_fork; /* a child would share its pages, or might find none to copy them to */
    bool grows_down;

    /* Prepares the source; may be NULL. `argument` is the text after "name:", or NULL. */
    bool (*open)(struct page_source *source, const char *argument, char *error, size_t error_size);
    /* New pages, `size` being a multiple of the source's unit; NULL when there are none. */
    char *(*extend)(struct page_source *source, size_t size);
    /* For sources that take pages back. Pages read as zero once committed. */
    bool (*commit)(struct page_source *source, char *pages, size_t size);
    bool (*decommit)(struct page_source *source, char *pages, size_t size);
    void (*close)(struct page_source *source); /* may be NULL */
};

struct page_file {
    int fd;
    bool is_device;
    bool in_rss; /* the kernel leaves huge pages and device memory out of RSS */
    bool on_tmpfs;
    uint64_t offset;
    char *mapping;
    size_t size;
    size_t used;
};

struct page_source {
    const struct page_kind *kind;
    size_t unit_bytes;
    /* Whether its pages are in RAM, zeroed, from extend() on and are never given back. */
    bool keeps_pages;
    bool unavailable;
    struct page_file file;

    /* The chain's. */
    bool failed;
    uintptr_t spare_start, spare_end; /* extended but not yet handed out */
    _Atomic size_t bytes;
    _Atomic uint64_t failures;
};

extern const struct page_kind zmalloc_hugetlb_pages, zmalloc_thp_pages, zmalloc_mmap_pages,
    zmalloc_sbrk_pages, zmalloc_file_pages;

/* Private anonymous memory at a multiple of `alignment`, a power of two; NULL on failure. */
char *zmalloc_map_aligned(size_t size, size_t alignment, int protection);

/* Writes the message and returns false. */
bool zmalloc_refuse(char *error, size_t error_size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#pragma GCC visibility pop

static inline uintptr_t align_up(uintptr_t value, size_t alignment)
{
    return (value + alignment - 1) & ~(uintptr_t)(alignment - 1);
}

static inline uintptr_t align_down(uintptr_t value, size_t alignment)
{
    return value & ~(uintptr_t)(alignment - 1);
}

#endif
