/* The anonymous page sources: mmap, thp, hugetlb and sbrk. */
#include "page_source.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kernel.h"

#define READ_WRITE (PROT_READ | PROT_WRITE)

bool zmalloc_refuse(char *error, size_t error_size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error, error_size, format, arguments);
    va_end(arguments);
    return false;
}

char *zmalloc_map_aligned(size_t size, size_t alignment, int protection)
{
    /* Without MAP_NORESERVE the kernel may refuse to fork a process that fills half of RAM. */
    char *wide = mmap(NULL, size + alignment, protection,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (wide == MAP_FAILED)
        return NULL;
    /* Keep the top: the kernel maps downwards, so that is the part that joins the last mapping. */
    size_t below = alignment - (uintptr_t)wide % alignment;
    munmap(wide, below);
    if (below < alignment)
        munmap(wide + below + size, alignment - below);
    return wide + below;
}

static bool commit_on_first_touch(struct page_source *source, char *pages, size_t size)
{
    (void)source, (void)pages, (void)size;
    return true;
}

static bool discard(struct page_source *source, char *pages, size_t size)
{
    (void)source;
    return madvise(pages, size, MADV_DONTNEED) == 0;
}

/* Where transparent huge pages are on by default, they would fill the holes that purging makes. */
static char *keep_pages_small(char *pages, size_t size)
{
    if (pages)
        madvise(pages, size, MADV_NOHUGEPAGE);
    return pages;
}

static char *extend_mmap(struct page_source *source, size_t size)
{
    (void)source;
    return keep_pages_small(zmalloc_map_aligned(size, GRANULE_BYTES, READ_WRITE), size);
}

const struct page_kind zmalloc_mmap_pages = {
    .name = "mmap",
    .grows_down = true,
    .extend = extend_mmap,
    .commit = commit_on_first_touch,
    .decommit = discard,
};

static void visit_thp_mode(char *line, void *never)
{
    *(bool *)never = strstr(line, "[never]") != NULL;
}

/* madvise() succeeds even when transparent huge pages are switched off, so ask. */
static bool open_thp(struct page_source *source, const char *argument, char *error,
                     size_t error_size)
{
    (void)argument, (void)error, (void)error_size;
    zmalloc_each_line("/sys/kernel/mm/transparent_hugepage", "enabled", visit_thp_mode,
                      &source->unavailable);
    return true;
}

static char *extend_thp(struct page_source *source, size_t size)
{
    char *pages = source->unavailable ? NULL : zmalloc_map_aligned(size, GRANULE_BYTES, READ_WRITE);
    if (pages && madvise(pages, size, MADV_HUGEPAGE) != 0) {
        munmap(pages, size);
        return NULL;
    }
    return pages;
}

const struct page_kind zmalloc_thp_pages = {
    .name = "thp",
    .grows_down = true,
    .open = open_thp,
    .extend = extend_thp,
    .commit = commit_on_first_touch,
    .decommit = discard,
};

/* Populated at once, so that the source's bytes are the kernel's HugetlbPages. */
static char *extend_hugetlb(struct page_source *source, size_t size)
{
    (void)source;
    int huge = MAP_HUGETLB | GRANULE_BITS << MAP_HUGE_SHIFT;
    char *pages =
        mmap(NULL, size, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE | huge, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

const struct page_kind zmalloc_hugetlb_pages = {
    .name = "hugetlb",
    .finite = true,
    .unsafe_over_fork = true,
    .grows_down = true,
    .extend = extend_hugetlb,
};

static char *extend_sbrk(struct page_source *source, size_t size)
{
    (void)source;
    char *end = sbrk(0);
    size_t padding = align_up((uintptr_t)end, GRANULE_BYTES) - (uintptr_t)end;
    /* Any other answer is a failure, or means that someone else moved the break in between. */
    return sbrk((intptr_t)(padding + size)) == end ? keep_pages_small(end + padding, size) : NULL;
}

const struct page_kind zmalloc_sbrk_pages = {
    .name = "sbrk",
    .extend = extend_sbrk,
    .commit = commit_on_first_touch,
    .decommit = discard,
};
