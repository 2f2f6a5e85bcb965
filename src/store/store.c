#include "store/store.h"

#include "base/clock.h"
#include "store/limits.h"
#include "store/state.h"

enum {
    SLICE_NS = 800 * 1000 /* the step that passes it still ends within about a millisecond */
};

static void note_limits(struct store *store)
{
    store->has_limits = !store->loading && (store->maxmemory_bytes > 0 || store->maxrss_bytes > 0 ||
                                            prefixes_have_quotas(store->prefixes));
}

void store_configure(struct store *store, const struct store_settings *settings)
{
    if (settings->maxrss_bytes != store->maxrss_bytes || settings->policy != store->policy)
        store->guard = (struct rss_guard){.state = RSS_CALM};
    store->maxmemory_bytes = settings->maxmemory_bytes;
    store->maxrss_bytes = settings->maxrss_bytes;
    store->policy = settings->policy;
    store->tracks_frequency =
        settings->policy == EVICT_ALLKEYS_LFU || settings->policy == EVICT_VOLATILE_LFU;
    store->compaction.enabled = settings->compaction && zmalloc_can_relocate();
    store->compaction.running &= store->compaction.enabled;
    prefixes_configure(store->prefixes, settings);
    store->recount.reviewed_changes = UINT64_MAX;
    note_limits(store);
    store_tick(store);
}

struct store *store_create(const struct store_settings *settings,
                           const struct store_background *background, int64_t now_ms)
{
    struct store *store = zcalloc(sizeof *store);
    store->now_ms = now_ms;
    if (background)
        store->reclaim.background = *background;
    random_secret(&store->random, sizeof store->random);
    store->prefixes = prefixes_create(settings);
    store->db_count = settings->databases;
    store->db_list = zcalloc((size_t)store->db_count * sizeof(struct db));
    store->dbs = zcalloc((size_t)store->db_count * sizeof(struct db *));
    for (int i = 0; i < store->db_count; i++) {
        struct db *db = store->dbs[i] = &store->db_list[i];
        *db = (struct db){.store = store, .number = i, .first_due_ms = INDEX_NEVER};
        index_init(&db->keys, entry_key_of, ZMALLOC_INDEX);
    }
    store_configure(store, settings);
    return store;
}

void store_destroy(struct store *store)
{
    store->observer = NULL;
    store->reclaim.background.submit = NULL;
    store_flush(store);
    prefixes_destroy(store->prefixes);
    buffer_release(&store->compaction.large_keys);
    zfree(store->dbs);
    zfree(store->db_list);
    zfree(store);
}

void store_set_time(struct store *store, int64_t now_ms)
{
    store->now_ms = now_ms;
}

int64_t store_time_ms(const struct store *store)
{
    return store->now_ms;
}

int store_db_count(const struct store *store)
{
    return store->db_count;
}

struct db *store_db(struct store *store, int number)
{
    return store->dbs[number];
}

void store_swap(struct store *store, int a, int b)
{
    struct db *was_a = store->dbs[a];
    struct db *was_b = store->dbs[b];
    store->changes++;
    if (a == b)
        return;
    if (store->observer) {
        store->observer->db_replaced(store->observer->context, a, was_b);
        store->observer->db_replaced(store->observer->context, b, was_a);
    }
    store->dbs[was_b->number = a] = was_b;
    store->dbs[was_a->number = b] = was_a;
}

void store_flush(struct store *store)
{
    for (int i = 0; i < store->db_count; i++)
        db_flush(store->dbs[i]);
}

enum eviction_policy store_policy(const struct store *store)
{
    return store->policy;
}

size_t store_maxmemory_bytes(const struct store *store)
{
    return store->maxmemory_bytes;
}

struct random *store_random(struct store *store)
{
    return &store->random;
}

uint64_t store_changes(const struct store *store)
{
    return store->changes;
}

void store_set_loading(struct store *store, bool loading)
{
    store->loading = loading;
    note_limits(store);
}

void store_set_forked(struct store *store, bool forked, size_t copied_bytes)
{
    store->forked = forked;
    store->copied_bytes = forked ? copied_bytes : 0;
}

void store_observe(struct store *store, const struct store_observer *observer)
{
    store->observer = observer;
}

void store_tick(struct store *store)
{
    if (store->loading)
        return;
    expiry_tick(store);
    limits_tick(store);
    reclaim_tick(store);
    rss_guard_tick(store);
    compaction_tick(store);
    recount_tick(store);
}

enum chore {
    CHORE_EXPIRY,
    CHORE_EVICTION,
    CHORE_RELIEF,
    CHORE_COMPACTION,
    CHORE_RECOUNT,
    CHORES
};

/* A bit for each chore that has something to do. */
static unsigned pending_chores(const struct store *store)
{
    if (store->loading)
        return 0;
    bool relieving = store->guard.state == RSS_RELIEVING;
    /* Relief runs compaction itself, in its turn. */
    bool compacting = store->compaction.running && !store->forked && !relieving;
    return (unsigned)store->expiry.running << CHORE_EXPIRY |
           (unsigned)store->over_maxmemory << CHORE_EVICTION | (unsigned)relieving << CHORE_RELIEF |
           (unsigned)compacting << CHORE_COMPACTION |
           (unsigned)(store->recount.running && !store->forked) << CHORE_RECOUNT;
}

bool store_has_work(const struct store *store)
{
    return pending_chores(store) != 0;
}

void store_work(struct store *store)
{
    static void (*const chores[CHORES])(struct store *, int64_t until_ns) = {
        [CHORE_EXPIRY] = expiry_work,    [CHORE_EVICTION] = limits_work,
        [CHORE_RELIEF] = rss_guard_work, [CHORE_COMPACTION] = compaction_work,
        [CHORE_RECOUNT] = recount_work,
    };
    unsigned pending = pending_chores(store);
    if (!pending)
        return;
    do
        store->next_chore = (store->next_chore + 1) % CHORES;
    while (!(pending >> store->next_chore & 1));
    chores[store->next_chore](store, clock_steady_ns() + SLICE_NS);
}
