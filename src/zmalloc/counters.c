/* Sets of counters are never freed or reset: a thread that exits leaves its set, counts and all, to
 * the next thread that starts. So the list only grows, to the most threads that ever ran at once,
 * readers walk it without a lock, and no count is ever in two places or in none. */
#include "counters.h"

#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "backend.h"

_Static_assert(SMALL_MAX_WORDS + LARGE_GROUPS <= ZMALLOC_MAX_CLASSES || WORD_BYTES < 8,
               "every class must fit in struct zmalloc_counters");

_Thread_local struct counters *zmalloc_own_counters;
_Atomic uint16_t zmalloc_small_granted[SMALL_MAX_WORDS + 1];

/* Lent for one call at a time to threads that are exiting, or for which no set could be made. */
static struct counters spare;
static struct counters *_Atomic all_sets = &spare;

static pthread_once_t set_up_once = PTHREAD_ONCE_INIT;
static pthread_key_t exit_key;
static bool have_exit_key;
static _Thread_local bool exiting __attribute__((tls_model("initial-exec")));

#define FOR_EACH_SET(set) \
    for (struct counters * (set) = atomic_load(&all_sets); (set); (set) = (set)->next)

static bool try_take(struct counters *set)
{
    return !atomic_load(&set->taken) && !atomic_exchange(&set->taken, true);
}

static void empty_shelves(struct counters *set)
{
    for (size_t granted = 0; granted <= SMALL_MAX_BYTES; granted += WORD_BYTES) {
        for (void *block; (block = shelf_take(shelf_for(set, granted)));)
            backend_free(block, granted);
    }
}

void zmalloc_flush_thread_cache(void)
{
    if (zmalloc_own_counters)
        empty_shelves(zmalloc_own_counters);
    zmalloc_backend_flush_thread_cache();
}

static void give_up_at_thread_exit(void *set)
{
    empty_shelves(set);
    zmalloc_own_counters = NULL;
    exiting = true;
    atomic_store(&((struct counters *)set)->taken, false);
}

/* The child has the other threads' blocks, and so keeps their counts, but not the threads.
 * Their shelves may have been caught half changed. */
static void give_up_others_after_fork(void)
{
    FOR_EACH_SET(set)
    {
        if (set == zmalloc_own_counters)
            continue;
        memset(set->shelves, 0, sizeof set->shelves);
        atomic_store(&set->taken, false);
    }
}

static void set_up(void)
{
    zmalloc_backend_set_up();
    for (size_t words = 0; words <= SMALL_MAX_WORDS; words++)
        zmalloc_small_granted[words] = (uint16_t)backend_granted(words ? words * WORD_BYTES : 1);
    have_exit_key = pthread_key_create(&exit_key, give_up_at_thread_exit) == 0;
    pthread_atfork(NULL, NULL, give_up_others_after_fork);
}

static struct counters *take_or_make_set(void)
{
    FOR_EACH_SET(set)
    {
        if (set != &spare && try_take(set))
            return set;
    }
    struct counters *made = aligned_alloc(_Alignof(struct counters), sizeof *made);
    if (!made)
        return NULL;
    memset(made, 0, sizeof *made);
    made->bytes_until_growth_call = ZMALLOC_GROWTH_STEP;
    atomic_store(&made->taken, true);
    made->next = atomic_load(&all_sets);
    while (!atomic_compare_exchange_weak(&all_sets, &made->next, made))
        continue;
    return made;
}

struct counters *zmalloc_counters_begin(void)
{
    if (zmalloc_own_counters)
        return zmalloc_own_counters;
    pthread_once(&set_up_once, set_up);
    struct counters *set = exiting ? NULL : take_or_make_set();
    if (set) {
        /* Without the key the set is never handed on, which costs memory but no counts. */
        if (have_exit_key)
            pthread_setspecific(exit_key, set);
        zmalloc_own_counters = set;
        zmalloc_backend_enter_thread();
        return set;
    }
    while (!try_take(&spare))
        sched_yield();
    return &spare;
}

void zmalloc_counters_end(struct counters *counters)
{
    if (counters == &spare)
        atomic_store(&spare.taken, false);
}

bool zmalloc_other_threads_count(void)
{
    FOR_EACH_SET(set)
    {
        if (set != zmalloc_own_counters && atomic_load(&set->taken))
            return true;
    }
    return false;
}

static unsigned floor_log2(uint64_t n)
{
    return (unsigned)(sizeof n * CHAR_BIT - 1) - (unsigned)__builtin_clzll(n);
}

static size_t bucket_of(size_t size)
{
    if (size <= ZMALLOC_BUCKET_BOUND(0))
        return 0;
    size_t bucket = floor_log2(size - 1) + 1 - floor_log2(ZMALLOC_BUCKET_BOUND(0));
    return bucket < ZMALLOC_BUCKETS ? bucket : ZMALLOC_BUCKETS;
}

#define GROUPS_PER_DOUBLING (1U << LARGE_GROUP_BITS)

static size_t large_group_of(size_t granted)
{
    unsigned power = floor_log2(granted - 1);
    size_t step = ((granted - 1) >> (power - LARGE_GROUP_BITS)) - GROUPS_PER_DOUBLING;
    return (size_t)(power - floor_log2(SMALL_MAX_BYTES)) * GROUPS_PER_DOUBLING + step;
}

static size_t large_group_top(size_t group)
{
    size_t base = (size_t)SMALL_MAX_BYTES << (group / GROUPS_PER_DOUBLING);
    return base + base / GROUPS_PER_DOUBLING * (group % GROUPS_PER_DOUBLING + 1);
}

/* `change` is 1 or -1. */
static void count_large(struct counters *counters, enum zmalloc_purpose purpose, size_t granted,
                        int change)
{
    size_t group = large_group_of(granted);
    counter_add(&counters->large_live[group].blocks, (uint64_t)change);
    counter_add(&counters->large_live[group].bytes, (uint64_t)change * granted);
    counter_add(&counters->purpose_bytes[purpose], (uint64_t)change * granted);
}

void zmalloc_count_allocation(struct counters *counters, enum zmalloc_purpose purpose, size_t size,
                              size_t granted)
{
    if (size <= SMALL_MAX_BYTES) {
        count_small_allocation(counters, purpose, size, granted);
        return;
    }
    counter_add(&counters->large_requests[bucket_of(size)], 1);
    counter_add(&counters->large_requested_bytes, size);
    count_large(counters, purpose, granted, 1);
}

void zmalloc_count_free(struct counters *counters, enum zmalloc_purpose purpose, size_t size,
                        size_t granted)
{
    if (size <= SMALL_MAX_BYTES)
        count_small_free(counters, purpose, size, granted);
    else
        count_large(counters, purpose, granted, -1);
}

/* A reader can see a block's free on one thread and miss its allocation on another. */
static size_t at_least_zero(uint64_t sum)
{
    return (int64_t)sum < 0 ? 0 : (size_t)sum;
}

void zmalloc_used_by_purpose(size_t bytes[ZMALLOC_PURPOSES])
{
    uint64_t sums[ZMALLOC_PURPOSES] = {0};
    FOR_EACH_SET(set)
    {
        for (size_t purpose = 0; purpose < ZMALLOC_PURPOSES; purpose++)
            sums[purpose] += counter_read(&set->purpose_bytes[purpose]);
    }
    for (size_t purpose = 0; purpose < ZMALLOC_PURPOSES; purpose++)
        bytes[purpose] = at_least_zero(sums[purpose]);
}

static size_t sum_of_purposes(const size_t bytes[ZMALLOC_PURPOSES])
{
    size_t sum = 0;
    for (size_t purpose = 0; purpose < ZMALLOC_PURPOSES; purpose++)
        sum += bytes[purpose];
    return sum;
}

size_t zmalloc_used_memory(void)
{
    size_t bytes[ZMALLOC_PURPOSES];
    zmalloc_used_by_purpose(bytes);
    return sum_of_purposes(bytes);
}

/* Sums over all sets the counter that `in_spare` points to in one of them. */
static uint64_t total(const counter *in_spare)
{
    ptrdiff_t offset = (const char *)in_spare - (const char *)&spare;
    uint64_t sum = 0;
    FOR_EACH_SET(set)
    sum += counter_read((const counter *)((const char *)set + offset));
    return sum;
}

size_t zmalloc_allocations_for_size(size_t size)
{
    if (size < ZMALLOC_MAX_ALLOC_STAT)
        return (size_t)total(&spare.small_requests[size]);
    uint64_t sum = 0;
    for (size = ZMALLOC_MAX_ALLOC_STAT; size <= SMALL_MAX_BYTES; size++)
        sum += total(&spare.small_requests[size]);
    for (size_t bucket = 0; bucket <= ZMALLOC_BUCKETS; bucket++)
        sum += total(&spare.large_requests[bucket]);
    return (size_t)sum;
}

static void add_requests(struct zmalloc_counters *out, size_t size, size_t bucket, uint64_t count)
{
    out->requests_by_size[size < ZMALLOC_MAX_ALLOC_STAT ? size : ZMALLOC_MAX_ALLOC_STAT] += count;
    out->requests_by_bucket[bucket] += count;
    out->requests += count;
}

static void add_class(struct zmalloc_counters *out, size_t size, uint64_t blocks, uint64_t bytes)
{
    if (at_least_zero(blocks) > 0 && out->class_count < ZMALLOC_MAX_CLASSES)
        out->classes[out->class_count++] =
            (struct zmalloc_class){size, (size_t)blocks, at_least_zero(bytes)};
}

static void read_small(struct zmalloc_counters *out)
{
    uint64_t live = 0;
    for (size_t size = 0; size <= SMALL_MAX_BYTES; size++) {
        uint64_t requests = total(&spare.small_requests[size]);
        add_requests(out, size, bucket_of(size), requests);
        out->requested_bytes += requests * size;
        live += requests;
        if (size % WORD_BYTES != 0)
            continue;
        /* A block may be freed as any size of its class, so only whole classes balance. */
        live -= total(&spare.small_frees[WORDS(size)]);
        size_t granted = small_granted(size);
        if (size == SMALL_MAX_BYTES || small_granted(size + 1) != granted) {
            add_class(out, granted, live, live * granted);
            live = 0;
        }
    }
}

static void read_large(struct zmalloc_counters *out)
{
    out->requested_bytes += total(&spare.large_requested_bytes);
    for (size_t bucket = 0; bucket <= ZMALLOC_BUCKETS; bucket++)
        add_requests(out, SMALL_MAX_BYTES + 1, bucket, total(&spare.large_requests[bucket]));
    for (size_t group = 0; group < LARGE_GROUPS; group++) {
        uint64_t blocks = total(&spare.large_live[group].blocks);
        if (blocks)
            add_class(out, large_group_top(group), blocks, total(&spare.large_live[group].bytes));
    }
}

void zmalloc_read_counters(struct zmalloc_counters *counters)
{
    pthread_once(&set_up_once, set_up);
    memset(counters, 0, sizeof *counters);
    zmalloc_used_by_purpose(counters->purpose_bytes);
    counters->used_bytes = sum_of_purposes(counters->purpose_bytes);
    read_small(counters);
    read_large(counters);
}
