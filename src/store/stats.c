#include "store/stats.h"

#include "store/state.h"

static struct db_stats db_stats_of(const struct db *db)
{
    struct db_stats stats = {db->number, db->keys.count, db->expiring.keys, 0};
    if (stats.expiring > 0) {
        int64_t mean_at_ms = (int64_t)(db->expiry_sum_ms / stats.expiring);
        if (mean_at_ms > db->store->now_ms)
            stats.mean_ttl_ms = (uint64_t)(mean_at_ms - db->store->now_ms);
    }
    return stats;
}

void store_read_stats(const struct store *store, struct store_stats *stats)
{
    stats->counters = store->counters;
    stats->maxmemory_bytes = store->maxmemory_bytes;
    stats->maxrss_bytes = store->maxrss_bytes;
    stats->policy = store->policy;
    stats->data_bytes = store_data_bytes(store);
    stats->pending_free_keys = store->reclaim.pending_keys;
    stats->pending_free_bytes = store->reclaim.pending_bytes;
    stats->compaction_enabled = store->compaction.enabled;
    stats->compaction_running = store->compaction.running && !store->forked;
    stats->at_maxrss = store->guard.state == RSS_STUCK;

    struct usage total = {0, store->key_bytes};
    memset(stats->types, 0, sizeof stats->types);
    stats->db_count = 0;
    for (int i = 0; i < store->db_count; i++) {
        const struct db *db = store->dbs[i];
        if (db->keys.count == 0)
            continue;
        total.keys += db->keys.count;
        stats->dbs[stats->db_count++] = db_stats_of(db);
        for (int type = 0; type < VALUE_TYPES; type++) {
            stats->types[type].keys += db->types[type].keys;
            stats->types[type].bytes += db->types[type].bytes;
        }
    }
    prefixes_read_stats(store->prefixes, total, stats);
}

void store_reset_counters(struct store *store)
{
    store->counters = (struct store_counters){0};
}
