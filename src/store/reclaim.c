#include "store/reclaim.h"

#include "store/state.h"

enum {
    /* Less than this is freed in about the time that handing it over takes. */
    BACKGROUND_FROM_BYTES = 128 * 1024,
    PURGE_FROM_BYTES = 4 * 1024 * 1024,
};

struct garbage {
    struct reclaim *reclaim;
    struct entry *entry; /* or NULL, and then `keys` holds them */
    struct index keys;
    size_t count;
    size_t bytes;
};

static void submit(struct reclaim *reclaim, void (*job)(void *argument), void *argument)
{
    if (reclaim->background.submit)
        reclaim->background.submit(reclaim->background.context, job, argument);
    else
        job(argument);
}

static void free_keys(struct index *keys)
{
    struct index_batch batch;
    uint64_t cursor = 0;
    do {
        cursor = index_scan(keys, cursor, INDEX_BATCH_MAX, &batch);
        for (size_t i = 0; i < batch.count; i++)
            entry_free(batch.items[i], ZMALLOC_OTHER);
    } while (cursor != 0);
    index_release(keys, ZMALLOC_OTHER);
}

static void free_garbage(void *argument)
{
    struct garbage garbage = *(struct garbage *)argument;
    zfree_sized(argument, sizeof garbage);
    if (garbage.entry)
        entry_free(garbage.entry, ZMALLOC_OTHER);
    else
        free_keys(&garbage.keys);
    /* This thread will never reuse the blocks that it has cached. */
    zmalloc_flush_thread_cache();
    if (garbage.bytes >= PURGE_FROM_BYTES)
        zmalloc_purge();
    garbage.reclaim->pending_keys -= garbage.count;
    garbage.reclaim->pending_bytes -= garbage.bytes;
}

static void hand_over(struct store *store, struct garbage garbage)
{
    struct garbage *job = zmalloc(sizeof *job);
    *job = garbage;
    job->reclaim = &store->reclaim;
    store->reclaim.pending_keys += garbage.count;
    store->reclaim.pending_bytes += garbage.bytes;
    store->counters.background_frees += garbage.count;
    submit(&store->reclaim, free_garbage, job);
}

void reclaim_entry(struct store *store, struct entry *entry, size_t bytes)
{
    if (bytes < BACKGROUND_FROM_BYTES) {
        entry_free(entry, ZMALLOC_KEYS);
        return;
    }
    zmalloc_recharge(ZMALLOC_KEYS, ZMALLOC_OTHER, bytes);
    hand_over(store, (struct garbage){.entry = entry, .count = 1, .bytes = bytes});
}

void reclaim_keys(struct store *store, const struct index *keys, size_t key_bytes)
{
    struct garbage garbage = {
        .keys = *keys, .count = keys->count, .bytes = key_bytes + keys->bytes};
    zmalloc_recharge(ZMALLOC_KEYS, ZMALLOC_OTHER, key_bytes);
    zmalloc_recharge(ZMALLOC_INDEX, ZMALLOC_OTHER, keys->bytes);
    if (garbage.bytes < BACKGROUND_FROM_BYTES)
        free_keys(&garbage.keys);
    else
        hand_over(store, garbage);
}

static void purge(void *argument)
{
    struct reclaim *reclaim = argument;
    zmalloc_purge();
    reclaim->purging = false;
}

void reclaim_purge(struct store *store)
{
    if (atomic_exchange(&store->reclaim.purging, true))
        return;
    store->reclaim.high_bytes = store_data_bytes(store);
    store->counters.purges++;
    zmalloc_flush_thread_cache();
    submit(&store->reclaim, purge, &store->reclaim);
}

bool reclaim_is_busy(const struct store *store)
{
    return store->reclaim.pending_bytes > 0 || store->reclaim.purging;
}

void reclaim_tick(struct store *store)
{
    struct reclaim *reclaim = &store->reclaim;
    size_t data = store_data_bytes(store);
    if (data > reclaim->high_bytes)
        reclaim->high_bytes = data;
    size_t fall = reclaim->high_bytes - data;
    if (fall >= PURGE_FROM_BYTES && fall >= data / 8 && !reclaim_is_busy(store))
        reclaim_purge(store);
}
