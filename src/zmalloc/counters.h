/* Per-thread counters. Each set has one writer at a time, so an update is a plain load and store;
 * the atomics only make other threads' reads well defined. */
#ifndef ZMALLOC_COUNTERS_H
#define ZMALLOC_COUNTERS_H

#include <stdatomic.h>

#include "shelf.h"
#include "zmalloc.h"

#pragma GCC visibility push(hidden)

#define CACHE_LINE_BYTES 64

/* A small request has a counter for its exact size, from which both histograms and its class are
 * derived on read. Sizes that round up to the same word are granted the same by every back end. */
#define SMALL_MAX_BYTES 1024
#define WORD_BYTES sizeof(long)
#define WORDS(size) (((size) + WORD_BYTES - 1) / WORD_BYTES)
#define SMALL_MAX_WORDS WORDS(SMALL_MAX_BYTES)

/* Larger blocks are grouped eight to a doubling, which jemalloc's and tcmalloc's classes fit. */
#define LARGE_GROUP_BITS 3
#define LARGE_GROUPS (38 << LARGE_GROUP_BITS)

/* Sums are modular: a thread that frees another's blocks goes below zero, and the total does not.
 */
typedef _Atomic uint64_t counter;

struct counters {
    _Alignas(CACHE_LINE_BYTES) counter purpose_bytes[ZMALLOC_PURPOSES];
    int64_t bytes_until_growth_call;
    struct shelf shelves[WORDS(SMALL_MAX_BYTES + BACKEND_HEADER_BYTES) + 1]; /* by size granted */
    counter small_frees[SMALL_MAX_WORDS + 1];
    counter small_requests[SMALL_MAX_BYTES + 1];

    counter large_requested_bytes;
    counter large_requests[ZMALLOC_BUCKETS + 1];
    struct {
        counter blocks;
        counter bytes;
    } large_live[LARGE_GROUPS];

    atomic_bool taken;
    struct counters *next;
};

/* The calling thread's set; NULL before its first use and once the thread is exiting. */
extern _Thread_local struct counters *zmalloc_own_counters
    __attribute__((tls_model("initial-exec")));

/* Bytes granted by size in words. Filled before any thread has a set, and zero until then. */
extern _Atomic uint16_t zmalloc_small_granted[SMALL_MAX_WORDS + 1];

/* A set that the caller may write until it calls zmalloc_counters_end(). Never fails. */
struct counters *zmalloc_counters_begin(void);
void zmalloc_counters_end(struct counters *counters);

/* These take any size; the inline ones below only small sizes. */
void zmalloc_count_allocation(struct counters *counters, enum zmalloc_purpose purpose, size_t size,
                              size_t granted);
void zmalloc_count_free(struct counters *counters, enum zmalloc_purpose purpose, size_t size,
                        size_t granted);

/* Whether any thread but the caller holds a set. */
bool zmalloc_other_threads_count(void);

#pragma GCC visibility pop

static inline uint64_t counter_read(const counter *value)
{
    return atomic_load_explicit(value, memory_order_relaxed);
}

static inline void counter_add(counter *value, uint64_t amount)
{
    atomic_store_explicit(value, counter_read(value) + amount, memory_order_relaxed);
}

static inline size_t small_granted(size_t size)
{
    return atomic_load_explicit(&zmalloc_small_granted[WORDS(size)], memory_order_relaxed);
}

static inline struct shelf *shelf_for(struct counters *counters, size_t granted)
{
    return &counters->shelves[granted / WORD_BYTES];
}

static inline void count_small_allocation(struct counters *counters, enum zmalloc_purpose purpose,
                                          size_t size, size_t granted)
{
    counter_add(&counters->small_requests[size], 1);
    counter_add(&counters->purpose_bytes[purpose], granted);
}

static inline void count_small_free(struct counters *counters, enum zmalloc_purpose purpose,
                                    size_t size, size_t granted)
{
    counter_add(&counters->small_frees[WORDS(size)], 1);
    counter_add(&counters->purpose_bytes[purpose], -(uint64_t)granted);
}

#endif
