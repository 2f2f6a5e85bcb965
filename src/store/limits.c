#include "store/limits.h"

#include "base/clock.h"
#include "store/eviction.h"
#include "store/state.h"

static bool could_fit_maxmemory(const struct store *store, size_t growth_bytes)
{
    size_t wanted = store_data_bytes(store) + growth_bytes;
    return store->maxmemory_bytes == 0 || growth_bytes == 0 || wanted <= store->maxmemory_bytes ||
           wanted - eviction_reach_bytes(store) <= store->maxmemory_bytes;
}

static bool fit_maxmemory(struct store *store, size_t growth_bytes)
{
    size_t limit = store->maxmemory_bytes;
    size_t data = store_data_bytes(store);
    if (limit == 0 || growth_bytes == 0 || data + growth_bytes <= limit)
        return true;
    if (!could_fit_maxmemory(store, growth_bytes))
        return false;
    /* Above a limit that was just lowered, a write pays for itself and upkeep does the rest. */
    size_t excess = data + growth_bytes - limit;
    return eviction_free(store, excess < growth_bytes ? excess : growth_bytes, FOR_MAXMEMORY);
}

enum write_status limits_admit(struct store *store, size_t growth_bytes, size_t fresh_bytes)
{
    if (!store->has_limits)
        return WRITE_OK;
    if (!fit_maxmemory(store, growth_bytes)) {
        store->counters.maxmemory_refusals++;
        return WRITE_OVER_MAXMEMORY;
    }
    return rss_guard_admit(store, growth_bytes, fresh_bytes) ? WRITE_OK : WRITE_OVER_MAXRSS;
}

enum write_status store_make_room(struct store *store, size_t bytes)
{
    return limits_admit(store, bytes, bytes);
}

enum write_status store_could_fit(struct store *store, size_t bytes)
{
    if (!store->has_limits)
        return WRITE_OK;
    if (!could_fit_maxmemory(store, bytes)) {
        store->counters.maxmemory_refusals++;
        return WRITE_OVER_MAXMEMORY;
    }
    return rss_guard_could_fit(store, bytes) ? WRITE_OK : WRITE_OVER_MAXRSS;
}

bool limits_claim_quota(struct store *store, struct slice key, int64_t bytes)
{
    if (store->loading || prefixes_claim(store->prefixes, key, bytes))
        return true;
    store->counters.quota_refusals++;
    return false;
}

enum write_status limits_admit_key(const struct edit *edit, int64_t growth_bytes,
                                   size_t fresh_bytes)
{
    struct store *store = edit->db->store;
    prefixes_start_claim(store->prefixes);
    if (!limits_claim_quota(store, edit->key, growth_bytes))
        return WRITE_OVER_QUOTA;
    size_t index_bytes = edit->is_new ? index_growth(&edit->db->keys, edit->hash) : 0;
    return limits_admit(store, (growth_bytes > 0 ? (size_t)growth_bytes : 0) + index_bytes,
                        fresh_bytes + index_bytes);
}

const char *store_refused_prefix(const struct store *store)
{
    return prefixes_refused(store->prefixes);
}

void limits_tick(struct store *store)
{
    store->over_maxmemory = store->maxmemory_bytes > 0 &&
                            store_data_bytes(store) > store->maxmemory_bytes &&
                            eviction_has_candidates(store);
}

void limits_work(struct store *store, int64_t until_ns)
{
    for (limits_tick(store); store->over_maxmemory; limits_tick(store)) {
        eviction_free(store, 1, FOR_MAXMEMORY);
        if (clock_steady_ns() >= until_ns)
            return;
    }
}
