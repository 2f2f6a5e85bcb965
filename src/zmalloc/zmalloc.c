/* The allocation calls. Small blocks on a thread that has its counters take an inline path;
 * everything else goes through resize() and release_any(). */
#include "zmalloc.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"
#include "counters.h"

#define likely(condition) __builtin_expect(!!(condition), 1)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))

enum {
    MAY_FAIL = 0,
    MUST_SUCCEED = 1, /* call the out-of-memory handler */
    ZEROED = 2,
};

static void print_and_abort(size_t size)
{
    (void)fprintf(stderr, "zmalloc: Out of memory trying to allocate %zu bytes\n", size);
    abort();
}

static void (*_Atomic oom_handler)(size_t) = print_and_abort;
static void (*growth_handler)(void *);
static void *growth_context;
static _Thread_local bool (*thread_gate)(void *, enum zmalloc_purpose, size_t);
static _Thread_local void *thread_gate_context;
static _Atomic uint64_t refusals;

void zmalloc_set_oom_handler(void (*handler)(size_t))
{
    oom_handler = handler ? handler : print_and_abort;
}

void zmalloc_set_growth_handler(void (*handler)(void *context), void *context)
{
    growth_handler = handler;
    growth_context = context;
}

void zmalloc_set_thread_gate(bool (*gate)(void *context, enum zmalloc_purpose purpose,
                                          size_t bytes),
                             void *context)
{
    thread_gate = gate;
    thread_gate_context = context;
}

void zmalloc_enable_thread_safeness(void)
{
}

size_t zmalloc_granted(size_t size)
{
    if (likely(size <= SMALL_MAX_BYTES)) {
        size_t granted = small_granted(size);
        if (likely(granted))
            return granted;
    }
    return size > BACKEND_MAX_SIZE ? 0 : backend_granted(size ? size : 1);
}

size_t zmalloc_usable(size_t size)
{
    size_t granted = zmalloc_granted(size);
    return granted ? granted - BACKEND_HEADER_BYTES : 0;
}

size_t zmalloc_size(void *p)
{
    return p ? backend_usable(p) + BACKEND_HEADER_BYTES : 0;
}

uint64_t zmalloc_backend_refusals(void)
{
    return refusals;
}

static OUT_OF_LINE void *fail(size_t size, unsigned flags)
{
    if (size <= BACKEND_MAX_SIZE)
        refusals++;
    if (flags & MUST_SUCCEED)
        oom_handler(size);
    errno = ENOMEM;
    return NULL;
}

static OUT_OF_LINE void *announce_growth(struct counters *counters, void *p)
{
    counters->bytes_until_growth_call = ZMALLOC_GROWTH_STEP;
    if (growth_handler)
        growth_handler(growth_context);
    return p;
}

/* Returns `p`, so that callers end in a tail call. */
static ALWAYS_INLINE void *note_growth(struct counters *counters, size_t granted, void *p)
{
    counters->bytes_until_growth_call -= (int64_t)granted;
    return likely(counters->bytes_until_growth_call > 0) ? p : announce_growth(counters, p);
}

static ALWAYS_INLINE void *new_block(size_t size, unsigned flags)
{
    return flags & ZEROED ? backend_allocate_zeroed(size) : backend_allocate(size);
}

static void *ask_backend(void *old, size_t old_granted, size_t size, unsigned flags)
{
    size = size ? size : 1;
    return old ? backend_resize(old, old_granted - BACKEND_HEADER_BYTES, size)
               : new_block(size, flags);
}

static ALWAYS_INLINE bool is_for_the_gate(const struct counters *counters, size_t growth,
                                          unsigned flags)
{
    return !(flags & MUST_SUCCEED) && (int64_t)growth >= counters->bytes_until_growth_call;
}

/* Allocates if `old` is NULL. A resize counts as a free and a request. */
static OUT_OF_LINE void *resize(enum zmalloc_purpose purpose, void *old, size_t old_size,
                                size_t size, unsigned flags)
{
    size_t granted = zmalloc_granted(size);
    if (!granted)
        return fail(size, flags);
    size_t old_granted = old ? zmalloc_granted(old_size) : 0;
    if (thread_gate && zmalloc_own_counters && granted > old_granted &&
        is_for_the_gate(zmalloc_own_counters, granted - old_granted, flags) &&
        !thread_gate(thread_gate_context, purpose, size)) {
        errno = ENOMEM;
        return NULL;
    }

    struct counters *counters = zmalloc_counters_begin();
    void *p = granted == old_granted ? old : ask_backend(old, old_granted, size, flags);
    if (!p) {
        /* Freed pages are joined into larger ranges only when they are purged. */
        zmalloc_flush_thread_cache();
        zmalloc_purge();
        p = ask_backend(old, old_granted, size, flags);
    }
    if (p) {
        if (old_granted)
            zmalloc_count_free(counters, purpose, old_size, old_granted);
        zmalloc_count_allocation(counters, purpose, size, granted);
        note_growth(counters, granted > old_granted ? granted - old_granted : 0, p);
    }
    zmalloc_counters_end(counters);
    return p ? p : fail(size, flags);
}

static ALWAYS_INLINE void *count_small_block(void *p, size_t size, size_t granted,
                                             enum zmalloc_purpose purpose,
                                             struct counters *counters)
{
    count_small_allocation(counters, purpose, size, granted);
    return note_growth(counters, granted, p);
}

static OUT_OF_LINE void *allocate_small(size_t size, enum zmalloc_purpose purpose, unsigned flags)
{
    void *p = new_block(size, flags);
    if (!likely(p))
        return resize(purpose, NULL, 0, size, flags);
    return count_small_block(p, size, small_granted(size), purpose, zmalloc_own_counters);
}

static ALWAYS_INLINE void *allocate(enum zmalloc_purpose purpose, size_t size, unsigned flags)
{
    struct counters *counters = zmalloc_own_counters;
    /* The subtraction sends a size of 0 the long way too. */
    if (!likely(size - 1 < SMALL_MAX_BYTES) || !likely(counters))
        return resize(purpose, NULL, 0, size, flags);
    size_t granted = small_granted(size);
    if (!likely(!is_for_the_gate(counters, granted, flags)))
        return resize(purpose, NULL, 0, size, flags);
    void *p = flags & ZEROED ? NULL : shelf_take(shelf_for(counters, granted));
    if (!likely(p))
        return allocate_small(size, purpose, flags);
    return count_small_block(p, size, granted, purpose, counters);
}

static OUT_OF_LINE void release_any(void *p, size_t size, enum zmalloc_purpose purpose)
{
    if (!p)
        return;
    size_t granted = zmalloc_granted(size);
    struct counters *counters = zmalloc_counters_begin();
    zmalloc_count_free(counters, purpose, size, granted);
    zmalloc_counters_end(counters);
    backend_free(p, granted);
}

static ALWAYS_INLINE void release(enum zmalloc_purpose purpose, void *p, size_t size)
{
    struct counters *counters = zmalloc_own_counters;
    if (!likely(p) || !likely(counters) || !likely(size <= SMALL_MAX_BYTES)) {
        release_any(p, size, purpose);
        return;
    }
    size_t granted = small_granted(size);
    count_small_free(counters, purpose, size, granted);
    if (!likely(shelf_put(shelf_for(counters, granted), p)))
        backend_free(p, granted);
}

void *zmalloc(size_t size)
{
    return allocate(ZMALLOC_OTHER, size, MUST_SUCCEED);
}

void *zcalloc(size_t size)
{
    return allocate(ZMALLOC_OTHER, size, MUST_SUCCEED | ZEROED);
}

void *ztrymalloc(size_t size)
{
    return allocate(ZMALLOC_OTHER, size, MAY_FAIL);
}

void *ztrycalloc(size_t size)
{
    return allocate(ZMALLOC_OTHER, size, MAY_FAIL | ZEROED);
}

void *zmalloc_for(enum zmalloc_purpose purpose, size_t size)
{
    return allocate(purpose, size, MUST_SUCCEED);
}

void *zcalloc_for(enum zmalloc_purpose purpose, size_t size)
{
    return allocate(purpose, size, MUST_SUCCEED | ZEROED);
}

void *ztrymalloc_for(enum zmalloc_purpose purpose, size_t size)
{
    return allocate(purpose, size, MAY_FAIL);
}

static void *resize_unsized(void *p, size_t size, unsigned flags)
{
    if (p && size == 0) {
        zfree(p);
        return NULL;
    }
    return resize(ZMALLOC_OTHER, p, p ? backend_usable(p) : 0, size, flags);
}

void *zrealloc(void *p, size_t size)
{
    return resize_unsized(p, size, MUST_SUCCEED);
}

void *ztryrealloc(void *p, size_t size)
{
    return resize_unsized(p, size, MAY_FAIL);
}

void *ztryrealloc_for(enum zmalloc_purpose purpose, void *p, size_t old_size, size_t size)
{
    return resize(purpose, p, old_size, size, MAY_FAIL);
}

void zfree(void *p)
{
    if (p)
        release(ZMALLOC_OTHER, p, backend_usable(p));
}

void zfree_sized(void *p, size_t size)
{
    release(ZMALLOC_OTHER, p, size);
}

void zfree_for(enum zmalloc_purpose purpose, void *p, size_t size)
{
    release(purpose, p, size);
}

void zlibc_free(void *p)
{
    free(p);
}

char *zstrdup(const char *s)
{
    size_t size = strlen(s) + 1;
    char *copy = zmalloc(size);
    return copy ? memcpy(copy, s, size) : NULL;
}

void zmalloc_recharge(enum zmalloc_purpose from, enum zmalloc_purpose to, size_t bytes)
{
    struct counters *counters = zmalloc_counters_begin();
    counter_add(&counters->purpose_bytes[from], -(uint64_t)bytes);
    counter_add(&counters->purpose_bytes[to], bytes);
    zmalloc_counters_end(counters);
}
