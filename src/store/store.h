/* The data: numbered databases with their limits and upkeep. One thread owns a store. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/random.h"
#include "base/slice.h"
#include "zmalloc/zmalloc.h"

struct store;
struct db;

enum eviction_policy {
    EVICT_NOTHING,
    EVICT_ALLKEYS_LRU,
    EVICT_ALLKEYS_LFU,
    EVICT_ALLKEYS_RANDOM,
    EVICT_VOLATILE_LRU,
    EVICT_VOLATILE_LFU,
    EVICT_VOLATILE_RANDOM,
    EVICT_VOLATILE_TTL,
    EVICTION_POLICIES
};

/* Redis's names, in the order of the enum, then NULL. */
extern const char *const eviction_policy_names[EVICTION_POLICIES + 1];

enum {
    STORE_DATABASES_MAX = 1024, /* keeps a published report small and of a fixed size */
    STORE_SEPARATOR_MAX = 16,
    STORE_QUOTAS_MAX = 256,
    STORE_PREFIX_TOP_MAX = 1000,
};

struct prefix_quota {
    struct slice prefix; /* raw bytes, or "(none)" for keys with no separator */
    size_t limit_bytes;
};

/* The store copies what it keeps. */
struct store_settings {
    /* Fixed when the store is created. */
    int databases;
    struct slice prefix_separator; /* 1 to STORE_SEPARATOR_MAX bytes */
    int prefix_depth;

    size_t maxmemory_bytes; /* 0 for none */
    size_t maxrss_bytes;    /* 0 for none */
    enum eviction_policy policy;
    bool compaction;
    size_t prefix_top;
    const struct prefix_quota *quotas;
    size_t quota_count;
};

/* Runs job(argument) on another thread, soon. */
struct store_background {
    void (*submit)(void *context, void (*job)(void *argument), void *argument);
    void *context;
};

/* With a NULL `background`, everything is freed and purged on the caller's thread. */
struct store *store_create(const struct store_settings *settings,
                           const struct store_background *background, int64_t now_ms);
void store_configure(struct store *store, const struct store_settings *settings);
/* Call it once the background thread has finished the store's jobs. */
void store_destroy(struct store *store);

/* The store reads no wall clock: keys expire by the time last set here. */
void store_set_time(struct store *store, int64_t now_ms);
int64_t store_time_ms(const struct store *store);

int store_db_count(const struct store *store);
/* What `number` names changes with store_swap(): do not keep the result across commands. */
struct db *store_db(struct store *store, int number);
void store_swap(struct store *store, int a, int b);
void store_flush(struct store *store);

enum eviction_policy store_policy(const struct store *store);
size_t store_maxmemory_bytes(const struct store *store);

struct random *store_random(struct store *store);

/* How many changes there have been; the `save` rules compare it with its value at the last save. */
uint64_t store_changes(const struct store *store);

/* While loading, writes pass every limit and nothing is evicted. */
void store_set_loading(struct store *store, bool loading);

/* While a forked child shares the heap, compaction rests and reads leave entries unwritten. The
 * pages copied since the fork count against maxrss. */
void store_set_forked(struct store *store, bool forked, size_t copied_bytes);

/* Told of changes, for WATCH and blocked clients. It must not call back into the store, except to
 * read with db_holds(). */
struct store_observer {
    /* A key was written, deleted, evicted or expired. */
    void (*key_changed)(void *context, int db, struct slice key);
    /* Every key of `db` is about to be replaced by those of `with`, or by nothing if it is NULL. */
    void (*db_replaced)(void *context, int db, const struct db *with);
    void *context;
};
/* NULL for none, which costs writes nothing. The observer is not copied. */
void store_observe(struct store *store, const struct store_observer *observer);

/* Upkeep: expiry, eviction, compaction and purging. Call store_tick() ten times a second, and while
 * store_has_work(), call store_work() between other events. Each call takes about a millisecond. */
void store_tick(struct store *store);
bool store_has_work(const struct store *store);
void store_work(struct store *store);

/* True while the store is making room under maxrss. Hold back commands that may grow memory: one
 * that runs anyway may have to finish that work in a single stall. */
bool store_writes_should_wait(struct store *store);

/* Whether client buffers may grow by `bytes` without endangering the process. Never evicts. */
bool store_has_room_for_buffers(struct store *store, size_t bytes);

/* A zmalloc gate for the store's thread, with the store as context. Some commands build a result
 * before they know its size; this fails their allocations before the process is in danger. */
bool store_may_allocate(void *context, enum zmalloc_purpose purpose, size_t bytes);

/* Runs a whole compaction pass now, worthwhile or not; but nothing moves during a load. */
void store_compact_now(struct store *store);

#endif
