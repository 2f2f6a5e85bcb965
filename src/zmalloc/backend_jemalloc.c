/* jemalloc's figures, purging and relocation. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"
#include "page_arena.h"
#include "zmalloc.h"

#ifndef ZMALLOC_LIBRARY
/* The daemon's defaults, which MALLOC_CONF overrides; docs/zmalloc.md gives the reasons. The
 * library leaves this symbol to the program that links it. */
const char *malloc_conf = "narenas:1,max_background_threads:1,dirty_decay_ms:1000,"
                          "muzzy_decay_ms:0,thp:never,"
                          "slab_sizes:32-32:4|64-64:4|128-128:4|256-256:4|512-512:4|1024-1024:4|"
                          "2048-2048:4|4096-4096:4";
#endif

#define TEXT_OF(value) #value
#define TEXT(macro) TEXT_OF(macro)
#define ALL_ARENAS TEXT(MALLCTL_ARENAS_ALL)

/* A mallctl name, translated once. */
#define MIB_MAX_PARTS 6
struct mib {
    size_t parts[MIB_MAX_PARTS];
    size_t length;
};

/* Where the index is in "arenas.bin.N.x", "stats.arenas.N.x" and "stats.arenas.A.bins.N.x". */
enum {
    MIB_OUTER_INDEX = 2,
    MIB_BIN_INDEX = 4
};

static pthread_once_t set_up_once = PTHREAD_ONCE_INIT;
static struct {
    size_t page_bytes;
    size_t bin_count;
    struct {
        size_t size;
        size_t regions;
    } bins[ZMALLOC_MAX_SLAB_CLASSES];
    struct mib bin_slabs, bin_regions, active_pages, dirty_pages, muzzy_pages;
    struct mib utilization, arena_of;
    bool can_relocate;
} je;

/* Held from a refresh of jemalloc's statistics until the last is read, to keep them one epoch's. */
static pthread_mutex_t epoch_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock_epoch(void)
{
    pthread_mutex_lock(&epoch_lock);
}

static void unlock_epoch(void)
{
    pthread_mutex_unlock(&epoch_lock);
}

static struct mib mib_of(const char *name)
{
    struct mib mib = {.length = MIB_MAX_PARTS};
    if (mallctlnametomib(name, mib.parts, &mib.length) != 0)
        mib.length = 0;
    return mib;
}

static bool read_indexed(struct mib mib, size_t position, size_t index, void *value, size_t width)
{
    mib.parts[position] = index;
    return mib.length && mallctlbymib(mib.parts, mib.length, value, &width, NULL, 0) == 0;
}

static size_t size_at(struct mib mib, size_t position, size_t index)
{
    size_t value = 0;
    return read_indexed(mib, position, index, &value, sizeof value) ? value : 0;
}

static size_t size_named(const char *name)
{
    size_t value = 0;
    size_t width = sizeof value;
    return mallctl(name, &value, &width, NULL, 0) == 0 ? value : ZMALLOC_UNKNOWN;
}

static void *allocate_by_mallocx(size_t size)
{
    return mallocx(size, 0);
}

static size_t usable_by_sallocx(void *p)
{
    return sallocx(p, 0);
}

struct jemalloc_calls zmalloc_jemalloc_calls = {allocate_by_mallocx, usable_by_sallocx};

static uint64_t bytes_allocated_by_thread(void)
{
    uint64_t bytes = 0;
    size_t width = sizeof bytes;
    mallctl("thread.allocated", &bytes, &width, NULL, 0);
    return bytes;
}

void zmalloc_backend_set_up(void)
{
    uint64_t before = bytes_allocated_by_thread();
    void *volatile probe = malloc(1);
    if (bytes_allocated_by_thread() != before)
        zmalloc_jemalloc_calls = (struct jemalloc_calls){malloc, malloc_usable_size};
    free(probe);
}

static void set_up(void)
{
    je.page_bytes = size_named("arenas.page");
    struct mib bin_size = mib_of("arenas.bin.0.size");
    struct mib bin_capacity = mib_of("arenas.bin.0.nregs");
    unsigned bins = 0;
    size_t width = sizeof bins;
    mallctl("arenas.nbins", &bins, &width, NULL, 0);
    je.bin_count = bins < ZMALLOC_MAX_SLAB_CLASSES ? bins : ZMALLOC_MAX_SLAB_CLASSES;
    for (size_t bin = 0; bin < je.bin_count; bin++) {
        uint32_t regions = 0;
        read_indexed(bin_capacity, MIB_OUTER_INDEX, bin, &regions, sizeof regions);
        je.bins[bin].regions = regions;
        je.bins[bin].size = size_at(bin_size, MIB_OUTER_INDEX, bin);
    }
    je.bin_slabs = mib_of("stats.arenas." ALL_ARENAS ".bins.0.curslabs");
    je.bin_regions = mib_of("stats.arenas." ALL_ARENAS ".bins.0.curregs");
    je.active_pages = mib_of("stats.arenas." ALL_ARENAS ".pactive");
    je.dirty_pages = mib_of("stats.arenas." ALL_ARENAS ".pdirty");
    je.muzzy_pages = mib_of("stats.arenas." ALL_ARENAS ".pmuzzy");
    je.utilization = mib_of("experimental.utilization.query");
    je.arena_of = mib_of("arenas.lookup");
    je.can_relocate = je.utilization.length && je.arena_of.length && je.bin_count;
    pthread_atfork(lock_epoch, unlock_epoch, unlock_epoch);
}

static void begin_epoch(void)
{
    pthread_once(&set_up_once, set_up);
    lock_epoch();
    uint64_t epoch = 1;
    mallctl("epoch", NULL, NULL, &epoch, sizeof epoch);
}

static size_t bin_free_bytes(size_t bin)
{
    size_t capacity = size_at(je.bin_slabs, MIB_BIN_INDEX, bin) * je.bins[bin].regions;
    size_t used = size_at(je.bin_regions, MIB_BIN_INDEX, bin);
    return capacity > used ? (capacity - used) * je.bins[bin].size : 0;
}

/* Muzzy pages are in RSS too, until the kernel needs them. */
static size_t dirty_bytes(size_t arena)
{
    return je.page_bytes * (size_at(je.dirty_pages, MIB_OUTER_INDEX, arena) +
                            size_at(je.muzzy_pages, MIB_OUTER_INDEX, arena));
}

static size_t held_bytes(size_t arena)
{
    return je.page_bytes * size_at(je.active_pages, MIB_OUTER_INDEX, arena) + dirty_bytes(arena);
}

/* Pages that jemalloc counts as returned, but that their source still has in RAM. */
static size_t unpurgeable_bytes(void)
{
    const struct page_chain *chain = zmalloc_arena_chain();
    size_t given = 0;
    size_t kept = 0;
    for (size_t i = 0; i < chain->length; i++) {
        size_t bytes = chain->sources[i].bytes;
        given += bytes;
        kept += chain->sources[i].keeps_pages ? bytes : 0;
    }
    size_t held = kept ? held_bytes(zmalloc_arena_index()) : given;
    size_t idle = given > held ? given - held : 0;
    return idle < kept ? idle : kept;
}

void zmalloc_read_allocator(struct zmalloc_allocator *allocator)
{
    begin_epoch();
    size_t unpurgeable = unpurgeable_bytes();
    *allocator = (struct zmalloc_allocator){
        .allocated_bytes = size_named("stats.allocated"),
        .active_bytes = size_named("stats.active"),
        .resident_bytes = size_named("stats.resident"),
        .mapped_bytes = size_named("stats.mapped"),
        .retained_bytes = size_named("stats.retained"),
        .metadata_bytes = size_named("stats.metadata"),
        .dirty_bytes = dirty_bytes(MALLCTL_ARENAS_ALL) + unpurgeable,
        .unpurgeable_bytes = unpurgeable,
        .slab_class_count = je.bin_count,
    };
    for (size_t bin = 0; bin < je.bin_count; bin++) {
        size_t free_bytes = bin_free_bytes(bin);
        allocator->slab_classes[bin] = (struct zmalloc_slab_class){je.bins[bin].size, free_bytes};
        allocator->slab_free_bytes += free_bytes;
    }
    unlock_epoch();
}

void zmalloc_read_slack(struct zmalloc_slack *slack)
{
    begin_epoch();
    *slack = (struct zmalloc_slack){.dirty_bytes = dirty_bytes(MALLCTL_ARENAS_ALL)};
    for (size_t bin = 0; je.can_relocate && bin < je.bin_count; bin++)
        slack->slab_free_bytes += bin_free_bytes(bin);
    unlock_epoch();
}

size_t zmalloc_read_page_sources(struct zmalloc_page_source sources[ZMALLOC_MAX_PAGE_SOURCES])
{
    const struct page_chain *chain = zmalloc_arena_chain();
    for (size_t i = 0; i < chain->length; i++) {
        const struct page_source *from = &chain->sources[i];
        sources[i] = (struct zmalloc_page_source){from->kind->name, from->bytes, from->failures};
    }
    if (chain->length > 0)
        return chain->length;

    begin_epoch();
    sources[0] = (struct zmalloc_page_source){"mmap", held_bytes(MALLCTL_ARENAS_ALL),
                                              zmalloc_backend_refusals()};
    unlock_epoch();
    return 1;
}

void zmalloc_dump_allocator(void (*write)(void *context, const char *text), void *context)
{
    begin_epoch();
    malloc_stats_print(write, context, NULL);
    unlock_epoch();
}

void zmalloc_purge(void)
{
    mallctl("arena." ALL_ARENAS ".purge", NULL, NULL, NULL, 0);
}

void zmalloc_backend_flush_thread_cache(void)
{
    mallctl("thread.tcache.flush", NULL, NULL, NULL, 0);
}

bool zmalloc_start_background_purging(void)
{
    bool on = true;
    return mallctl("background_thread", NULL, NULL, &on, sizeof on) == 0;
}

bool zmalloc_can_relocate(void)
{
    pthread_once(&set_up_once, set_up);
    return je.can_relocate;
}

/* The answer to experimental.utilization.query. */
struct utilization {
    char *next_slab; /* the one that the class allocates from */
    size_t slab_free, slab_regions, slab_bytes;
    size_t class_free, class_regions;
};

/* A slab counts as no fuller than average if it is within this fraction of a slab of it. Without
 * the margin, one emptier slab would keep any number of equally sparse ones above the average. */
#define AVERAGE_MARGIN_DIVISOR 8

/* Every move fills the class's next slab and none takes from it or from a full one, so repeated
 * passes end with nothing to move. */
static bool worth_moving(const void *p, const struct utilization *use)
{
    bool could_empty_a_slab = use->class_free >= use->slab_regions;
    bool in_next_slab = (uintptr_t)p - (uintptr_t)use->next_slab < use->slab_bytes;
    if (use->slab_free == 0 || !could_empty_a_slab || in_next_slab)
        return false;
    uint64_t margin = use->slab_regions / AVERAGE_MARGIN_DIVISOR + 1;
    return (use->slab_free + margin) * use->class_regions >=
           (uint64_t)use->class_free * use->slab_regions;
}

static bool ask_about(const struct mib *mib, void *p, void *answer, size_t width)
{
    return mallctlbymib(mib->parts, mib->length, answer, &width, &p, sizeof p) == 0;
}

void *zmalloc_relocate(void *p, size_t size)
{
    if (!p || !zmalloc_can_relocate() || size > je.bins[je.bin_count - 1].size)
        return p;
    struct utilization use;
    unsigned arena;
    if (!ask_about(&je.utilization, p, &use, sizeof use) || !worth_moving(p, &use) ||
        !ask_about(&je.arena_of, p, &arena, sizeof arena))
        return p;

    /* The thread cache would hand back a block of some sparse slab, and keep the old one alive. */
    size_t granted = zmalloc_granted(size);
    void *moved = mallocx(granted, MALLOCX_ARENA(arena) | MALLOCX_TCACHE_NONE);
    if (!moved)
        return p;
    memcpy(moved, p, granted);
    sdallocx(p, granted, MALLOCX_TCACHE_NONE);
    return moved;
}
