/* A store for a test, and a recount of its figures that shares no code with the counting. */
#ifndef TESTS_STORE_FIXTURE_H
#define TESTS_STORE_FIXTURE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "store/db.h"
#include "store/stats.h"

#define START_MS INT64_C(1800000000000)

static inline struct store_settings plain_settings(void)
{
    return (struct store_settings){
        .databases = 4, .prefix_separator = {":", 1}, .prefix_depth = 1, .prefix_top = 100};
}

static inline size_t charged_to(enum zmalloc_purpose purpose)
{
    size_t bytes[ZMALLOC_PURPOSES];
    zmalloc_used_by_purpose(bytes);
    return bytes[purpose];
}

/* Valid until the next call. */
static inline const struct store_stats *stats_of(const struct store *store)
{
    static struct store_stats stats;
    store_read_stats(store, &stats);
    return &stats;
}

static inline void finish_upkeep(struct store *store)
{
    store_tick(store);
    while (store_has_work(store))
        store_work(store);
}

static inline void visit_all(struct store *store, entry_fn *visit, void *context)
{
    for (int db = 0; db < store_db_count(store); db++)
        assert_int_equal(db_scan(store_db(store, db), 0, SIZE_MAX, visit, context), 0);
}

static inline void add_usage(void *context, const struct entry *entry)
{
    struct usage *usage = context;
    usage->keys++;
    usage->bytes += entry_bytes(entry);
}

/* No key has expired unseen. */
static inline void assert_figures_add_up(struct store *store)
{
    struct usage found = {0};
    visit_all(store, add_usage, &found);
    const struct store_stats *stats = stats_of(store);
    struct usage by_prefix = stats->other_prefixes;
    for (size_t i = 0; i < stats->prefix_count; i++) {
        by_prefix.keys += stats->prefixes[i].usage.keys;
        by_prefix.bytes += stats->prefixes[i].usage.bytes;
    }
    assert_true(stats->other_prefixes.keys <= found.keys);
    assert_int_equal(by_prefix.keys, found.keys);
    assert_int_equal(by_prefix.bytes, found.bytes);
    assert_int_equal(charged_to(ZMALLOC_KEYS), found.bytes);
    assert_int_equal(stats->data_bytes, found.bytes + charged_to(ZMALLOC_INDEX));
}

/* Sets the key "prefix:number" to `len` bytes. */
static inline enum write_status set_numbered(struct db *db, const char *prefix, size_t number,
                                             size_t len, int64_t expires_at_ms)
{
    static const char filler[64 * 1024];
    char key[64];
    snprintf(key, sizeof key, "%s:%zu", prefix, number);
    return db_set_string(db, slice_of(key), (struct slice){filler, len}, expires_at_ms);
}

#endif
