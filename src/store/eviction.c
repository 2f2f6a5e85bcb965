#include "store/eviction.h"

#include "store/keyspace.h"

enum {
    /* Neighbours in the index are unrelated keys, and their entries are fetched all at once, so a
     * sample this large costs little more than one cache miss. */
    SAMPLE_KEYS = 16,
    /* A sample can consist of spared keys alone only in a database of very few. */
    SAMPLE_ATTEMPTS = 64,
};

const char *const eviction_policy_names[EVICTION_POLICIES + 1] = {
    [EVICT_NOTHING] = "noeviction",
    [EVICT_ALLKEYS_LRU] = "allkeys-lru",
    [EVICT_ALLKEYS_LFU] = "allkeys-lfu",
    [EVICT_ALLKEYS_RANDOM] = "allkeys-random",
    [EVICT_VOLATILE_LRU] = "volatile-lru",
    [EVICT_VOLATILE_LFU] = "volatile-lfu",
    [EVICT_VOLATILE_RANDOM] = "volatile-random",
    [EVICT_VOLATILE_TTL] = "volatile-ttl",
};

static bool only_expiring(const struct store *store)
{
    return store->policy >= EVICT_VOLATILE_LRU;
}

static size_t candidates_in(const struct db *db)
{
    return only_expiring(db->store) ? db->expiring.keys : db->keys.count;
}

static size_t candidate_count(const struct store *store)
{
    size_t count = 0;
    for (int i = 0; store->policy != EVICT_NOTHING && i < store->db_count; i++)
        count += candidates_in(&store->db_list[i]);
    return count;
}

bool eviction_has_candidates(const struct store *store)
{
    return candidate_count(store) > 0;
}

size_t eviction_reach_bytes(const struct store *store)
{
    if (store->policy == EVICT_NOTHING)
        return 0;
    size_t bytes = 0;
    if (only_expiring(store)) {
        for (int i = 0; i < store->db_count; i++)
            bytes += store->db_list[i].expiring.bytes;
    } else {
        bytes = store->key_bytes +
                (store->index_bytes > INDEX_STEP_BYTES ? store->index_bytes - INDEX_STEP_BYTES : 0);
    }
    for (const struct edit *edit = store->edits; edit; edit = edit->outer) {
        if (!edit->is_new && (edit->entry->expires || !only_expiring(store))) {
            size_t spared = zmalloc_granted(entry_size(edit->entry)) + edit->bytes_before;
            bytes -= spared < bytes ? spared : bytes;
        }
    }
    return bytes;
}

/* The higher, the sooner it goes. */
static int64_t score(struct store *store, const struct entry *entry)
{
    switch (store->policy) {
    case EVICT_ALLKEYS_LRU:
    case EVICT_VOLATILE_LRU:
        return store_idle_seconds(store, entry);
    case EVICT_ALLKEYS_LFU:
    case EVICT_VOLATILE_LFU:
        return -store_frequency(store, entry);
    case EVICT_VOLATILE_TTL:
        return -entry_expires_at_ms(entry);
    default:
        return (int64_t)(random_next(&store->random) >> 1);
    }
}

/* Each database in proportion to its candidates. */
static struct db *choose_db(struct store *store, size_t candidates)
{
    size_t choice = random_below(&store->random, candidates);
    struct db *db = store->db_list;
    for (; choice >= candidates_in(db); db++)
        choice -= candidates_in(db);
    return db;
}

static bool evict_one(struct store *store)
{
    size_t candidates = candidate_count(store);
    struct db *victim_db = NULL;
    struct entry *victim = NULL;
    int64_t best = INT64_MIN;
    size_t seen = 0;
    /* A small database, or a segment with few expiring keys, gives a short sample: take more. */
    for (int attempt = 0; candidates > 0 && attempt < SAMPLE_ATTEMPTS; attempt++) {
        struct db *db = choose_db(store, candidates);
        void *sample[SAMPLE_KEYS];
        size_t count =
            index_sample(&db->keys, &store->random, only_expiring(store), sample, SAMPLE_KEYS);
        for (size_t i = 0; i < count; i++) {
            if (store_spares(store, sample[i]))
                continue;
            int64_t points =
                keyspace_has_expired(store, sample[i]) ? INT64_MAX : score(store, sample[i]);
            if (points > best) {
                best = points;
                victim = sample[i];
                victim_db = db;
            }
        }
        seen += count;
        if (victim && seen >= SAMPLE_KEYS)
            break;
    }
    if (!victim)
        return false;
    ++*(keyspace_has_expired(store, victim) ? &store->counters.expired_keys
                                            : &store->counters.evicted_keys);
    keyspace_delete(victim_db, index_hash(&victim_db->keys, entry_key(victim)), victim);
    return true;
}

bool eviction_free(struct store *store, size_t bytes, enum eviction_cause cause)
{
    size_t start_bytes = store_data_bytes(store);
    uint64_t evicted_before = store->counters.evicted_keys;
    bool going = true;
    while (going && store_data_bytes(store) + bytes > start_bytes)
        going = evict_one(store);
    if (cause == FOR_MAXRSS)
        store->counters.maxrss_evicted_keys += store->counters.evicted_keys - evicted_before;
    return going;
}
