/* jemalloc's extent hooks over the chain. Address space is never unmapped; jemalloc commits the
 * pages that it uses and decommits those that it purges, which is what the sources' bytes follow.
 * A hook returns true for failure. */
#include "page_arena.h"

#include <stdio.h>
#include <string.h>

#include "backend.h"
#include "counters.h"

/* jemalloc asks for ever larger ranges, and a finite source fails once one does not fit, so smaller
 * ranges use more of it. But a freed range is never joined to its neighbour, and so is reused only
 * for blocks up to this size. */
#define FINITE_GROWTH_BYTES ((size_t)8 << 20)
#define MALLCTL_NAME_BYTES 64

static struct page_chain chain;
static unsigned arena_index;

static void *hook_allocate(extent_hooks_t *hooks, void *wanted_address, size_t size,
                           size_t alignment, bool *zeroed, bool *committed, unsigned arena)
{
    (void)hooks, (void)arena;
    char *pages = wanted_address ? NULL : zmalloc_chain_take(&chain, size, alignment);
    if (!pages || (*committed && !zmalloc_chain_commit(&chain, pages, size)))
        return NULL;
    *committed = *committed || zmalloc_chain_source_of(&chain, pages)->keeps_pages;
    *zeroed = true;
    return pages;
}

static bool hook_commit(extent_hooks_t *hooks, void *extent, size_t size, size_t offset,
                        size_t length, unsigned arena)
{
    (void)hooks, (void)size, (void)arena;
    return !zmalloc_chain_commit(&chain, (char *)extent + offset, length);
}

static bool hook_decommit(extent_hooks_t *hooks, void *extent, size_t size, size_t offset,
                          size_t length, unsigned arena)
{
    (void)hooks, (void)size, (void)arena;
    return !zmalloc_chain_decommit(&chain, (char *)extent + offset, length);
}

static bool hook_split(extent_hooks_t *hooks, void *extent, size_t size, size_t first_size,
                       size_t second_size, bool committed, unsigned arena)
{
    (void)hooks, (void)extent, (void)size, (void)first_size, (void)second_size;
    (void)committed, (void)arena;
    return false;
}

static bool hook_merge(extent_hooks_t *hooks, void *first, size_t first_size, void *second,
                       size_t second_size, bool committed, unsigned arena)
{
    (void)hooks, (void)first_size, (void)second_size, (void)committed, (void)arena;
    return zmalloc_chain_source_of(&chain, first) != zmalloc_chain_source_of(&chain, second);
}

static extent_hooks_t chain_hooks = {
    .alloc = hook_allocate,
    .commit = hook_commit,
    .decommit = hook_decommit,
    .split = hook_split,
    .merge = hook_merge,
};

const struct page_chain *zmalloc_arena_chain(void)
{
    return &chain;
}

unsigned zmalloc_arena_index(void)
{
    return arena_index;
}

void zmalloc_backend_enter_thread(void)
{
    if (chain.length == 0)
        return;
    mallctl("thread.arena", NULL, NULL, &arena_index, sizeof arena_index);
    zmalloc_flush_thread_cache();
}

struct heap_file zmalloc_backend_heap_file(void)
{
    for (size_t i = 0; i < chain.length; i++) {
        const struct page_source *source = &chain.sources[i];
        if (source->file.in_rss)
            return (struct heap_file){source->bytes, source->file.on_tmpfs};
    }
    return (struct heap_file){0};
}

bool zmalloc_fork_is_safe(void)
{
    for (size_t i = 0; i < chain.length; i++) {
        if (chain.sources[i].kind->unsafe_over_fork)
            return false;
    }
    return true;
}

/* Taking the lock before a fork could deadlock with jemalloc's own handler. */
static void unlock_chain_after_fork(void)
{
    pthread_mutex_init(&chain.lock, NULL);
}

static void limit_growth_if_finite(void)
{
    char name[MALLCTL_NAME_BYTES];
    (void)snprintf(name, sizeof name, "arena.%u.retain_grow_limit", arena_index);
    size_t limit = FINITE_GROWTH_BYTES;
    for (size_t i = 0; i < chain.length; i++) {
        if (chain.sources[i].kind->finite)
            mallctl(name, NULL, NULL, &limit, sizeof limit);
    }
}

/* The arena's metadata stays in private memory: jemalloc writes its locks in every forked child. */
static int create_arena(void)
{
    struct {
        extent_hooks_t *hooks;
        bool metadata_uses_hooks;
    } settings = {&chain_hooks, false};
    size_t width = sizeof arena_index;
    return mallctl("experimental.arenas_create_ext", &arena_index, &width, &settings,
                   sizeof settings);
}

bool zmalloc_set_page_sources(const char *text, char *error, size_t error_size)
{
    if (chain.length > 0)
        return zmalloc_refuse(error, error_size, "the page sources can be set only once");
    if (strcasecmp(text, zmalloc_mmap_pages.name) == 0)
        return true;
    if (zmalloc_other_threads_count())
        return zmalloc_refuse(error, error_size,
                              "the page sources must be set before other threads use zmalloc");
    if (!zmalloc_chain_open(&chain, text, error, error_size))
        return false;
    int failure = create_arena();
    if (failure) {
        zmalloc_chain_close(&chain);
        return zmalloc_refuse(error, error_size, "jemalloc cannot make an arena for them: %s",
                              strerror(failure));
    }
    limit_growth_if_finite();
    pthread_atfork(NULL, NULL, unlock_chain_after_fork);
    zmalloc_backend_enter_thread();
    return true;
}
