#include "store/compaction.h"

#include "base/clock.h"
#include "store/state.h"

enum {
    TICKS_PER_CHECK = 5,
    /* A pass starts for holes of a tenth of the data, and another follows while a fortieth is left
     * and the last gained a hundredth. A healthy heap has some holes, so there is a floor too. */
    START_FRACTION = 10,
    CONTINUE_FRACTION = 40,
    GAIN_FRACTION = 100,
    START_FLOOR_BYTES = 2 * 1024 * 1024,
    CONTINUE_FLOOR_BYTES = 1024 * 1024,
    GAIN_FLOOR_BYTES = 128 * 1024,
};

static size_t hole_bytes_now(void)
{
    struct zmalloc_slack slack;
    zmalloc_read_slack(&slack);
    return slack.slab_free_bytes;
}

static bool is_worthwhile(const struct store *store, size_t bytes, size_t fraction, size_t floor)
{
    return bytes >= floor && bytes >= store_data_bytes(store) / fraction;
}

size_t compaction_recoverable_bytes(struct store *store, size_t hole_bytes)
{
    struct compaction *compaction = &store->compaction;
    if (hole_bytes < compaction->stubborn_bytes)
        compaction->stubborn_bytes = hole_bytes;
    return hole_bytes - compaction->stubborn_bytes;
}

void compaction_start(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    /* A cached block keeps its slab alive. */
    zmalloc_flush_thread_cache();
    buffer_release(&compaction->large_keys);
    *compaction = (struct compaction){.enabled = compaction->enabled,
                                      .running = true,
                                      .holes_at_start_bytes = hole_bytes_now(),
                                      .stubborn_bytes = compaction->stubborn_bytes};
}

void compaction_tick(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    if (!compaction->enabled || compaction->running || store->forked || store->key_bytes == 0 ||
        ++compaction->ticks % TICKS_PER_CHECK != 0 || reclaim_is_busy(store))
        return;
    size_t recoverable = compaction_recoverable_bytes(store, hole_bytes_now());
    if (is_worthwhile(store, recoverable, START_FRACTION, START_FLOOR_BYTES))
        compaction_start(store);
}

/* One step through a collection. Returns the cursor for the next. */
static uint64_t relocate_object(struct entry *entry, uint64_t cursor)
{
    if (entry->type == VALUE_STRING)
        return 0;
    void *object = entry_object(entry);
    cursor = value_ops(entry_type(entry))->relocate(&object, cursor);
    if (object != entry_object(entry))
        entry_set_object(entry, object);
    return cursor;
}

static void step_large_key(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    struct slice key;
    const char *record = compaction->large_keys.data + compaction->large_done_bytes;
    memcpy(&key.len, record, sizeof key.len);
    key.data = record + sizeof key.len;
    const struct index *keys = &compaction->large_db->keys;
    struct entry *entry = index_find(keys, index_hash(keys, key), key);
    compaction->large_cursor =
        entry && !store_spares(store, entry) ? relocate_object(entry, compaction->large_cursor) : 0;
    if (compaction->large_cursor != 0)
        return;
    compaction->large_done_bytes += sizeof key.len + key.len;
    if (compaction->large_done_bytes == compaction->large_keys.len) {
        buffer_release(&compaction->large_keys);
        compaction->large_done_bytes = 0;
    }
}

static void step_keys(struct store *store, struct db *db)
{
    enum {
        ONE_STEP_ELEMENTS = 16
    };
    struct compaction *compaction = &store->compaction;
    struct index_batch batch;
    index_relocate(&db->keys, compaction->walk.cursor);
    walk_next(store, &compaction->walk, &batch);
    compaction->large_db = db;
    for (size_t i = 0; i < batch.count; i++) {
        if (store_spares(store, batch.items[i]))
            continue;
        struct entry *entry = zmalloc_relocate(batch.items[i], entry_size(batch.items[i]));
        struct slice key = entry_key(entry);
        if (entry != batch.items[i])
            index_replace(&db->keys, index_hash(&db->keys, key), batch.items[i], entry);
        if (entry->type == VALUE_STRING)
            continue;
        bool is_done = value_length(entry_type(entry), entry_object(entry)) <= ONE_STEP_ELEMENTS &&
                       relocate_object(entry, 0) == 0;
        if (!is_done && buffer_reserve(&compaction->large_keys, sizeof key.len + key.len)) {
            buffer_append(&compaction->large_keys, &key.len, sizeof key.len);
            buffer_append(&compaction->large_keys, key.data, key.len);
        }
    }
    store->counters.compaction_scanned_keys += batch.count;
}

/* False at the end of the pass. */
static bool step(struct store *store)
{
    struct compaction *compaction = &store->compaction;
    if (compaction->large_keys.len > 0) {
        step_large_key(store);
        return true;
    }
    struct db *db = walk_db(store, &compaction->walk);
    if (db)
        step_keys(store, db);
    return db != NULL;
}

static void finish_pass(struct store *store, size_t hole_bytes)
{
    struct compaction *compaction = &store->compaction;
    size_t gain = compaction->gain_bytes > 0 ? (size_t)compaction->gain_bytes : 0;
    compaction->running = false;
    store->counters.compaction_passes++;
    store->counters.compaction_recovered_bytes += gain;
    if (gain > 0)
        reclaim_purge(store);
    if (is_worthwhile(store, gain, GAIN_FRACTION, GAIN_FLOOR_BYTES)) {
        compaction->stubborn_bytes = 0;
        if (compaction->enabled &&
            is_worthwhile(store, hole_bytes, CONTINUE_FRACTION, CONTINUE_FLOOR_BYTES))
            compaction_start(store);
    } else {
        /* Holes made during the pass have not had their chance. */
        size_t at_start = compaction->holes_at_start_bytes;
        compaction->stubborn_bytes = hole_bytes < at_start ? hole_bytes : at_start;
    }
}

void compaction_work(struct store *store, int64_t until_ns)
{
    /* Measured slice by slice, the gain is not mixed up with what clients do in between. */
    int64_t started_ns = clock_steady_ns();
    size_t holes_before = hole_bytes_now();
    bool going;
    while ((going = step(store)) && clock_steady_ns() < until_ns)
        ;
    size_t holes_after = hole_bytes_now();
    store->compaction.gain_bytes += (int64_t)(holes_before - holes_after);
    store->counters.compaction_ns += (uint64_t)(clock_steady_ns() - started_ns);
    if (!going)
        finish_pass(store, holes_after);
}

void store_compact_now(struct store *store)
{
    if (store->loading)
        return;
    compaction_start(store);
    compaction_work(store, INT64_MAX);
}
