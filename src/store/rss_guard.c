#include "store/rss_guard.h"

#include "base/clock.h"
#include "store/eviction.h"
#include "store/state.h"

enum {
    /* Distances from maxrss, as fractions of it. Relief ends between the first two lines. */
    LOW_FRACTION = 16,
    RELIEVED_FRACTION = 24,
    HIGH_FRACTION = 64,
    /* With maxrss at 90 % of a cgroup's limit, buffers may take half of the remaining tenth. */
    OVERDRAFT_FRACTION = 18,
    /* Slack below this share of maxrss is not worth a purge, or a pass. */
    PURGE_FRACTION = 512,
    COMPACT_FRACTION = 64,
    CREDIT_MAX_BYTES = 16 * 1024 * 1024,
    SCRATCH_FROM_BYTES = 1024 * 1024,
    NAP_NS = 200 * 1000,
};

struct reading {
    size_t total_bytes; /* with client buffers */
    size_t load_bytes;
    size_t dirty_bytes;
    size_t recoverable_bytes; /* by compaction */
    size_t hole_bytes;
};

static size_t less(size_t a, size_t b)
{
    return a > b ? a - b : 0;
}

static size_t line(const struct store *store, size_t fraction)
{
    return store->maxrss_bytes - store->maxrss_bytes / fraction;
}

static size_t ceiling(const struct store *store)
{
    return store->maxrss_bytes + store->maxrss_bytes / OVERDRAFT_FRACTION;
}

static struct reading read_load(const struct store *store)
{
    size_t used[ZMALLOC_PURPOSES];
    zmalloc_used_by_purpose(used);
    size_t total = zmalloc_get_rss() + store->copied_bytes;
    return (struct reading){.total_bytes = total, .load_bytes = less(total, used[ZMALLOC_CLIENTS])};
}

static void read_slack(struct store *store, struct reading *reading)
{
    struct zmalloc_slack slack;
    zmalloc_read_slack(&slack);
    reading->dirty_bytes = slack.dirty_bytes;
    reading->hole_bytes = slack.slab_free_bytes;
    reading->recoverable_bytes = compaction_recoverable_bytes(store, slack.slab_free_bytes);
}

static bool should_compact(const struct store *store, const struct reading *reading)
{
    return !store->compaction.running && !store->forked &&
           reading->recoverable_bytes >= store->maxrss_bytes / COMPACT_FRACTION;
}

static void start_relief(struct store *store)
{
    store->guard = (struct rss_guard){.state = RSS_RELIEVING};
    store->counters.maxrss_reliefs++;
}

/* Measures, starts what the load calls for, and renews the credit. */
static struct reading assess(struct store *store)
{
    struct rss_guard *guard = &store->guard;
    struct reading reading = read_load(store);
    size_t load = reading.load_bytes;
    size_t next_line = line(store, LOW_FRACTION);
    guard->evicts_on_write = false;
    if (load > next_line) {
        read_slack(store, &reading);
        size_t spare = reading.dirty_bytes + reading.hole_bytes + store->copied_bytes +
                       store->reclaim.pending_bytes;
        guard->evicts_on_write = less(load, spare) > next_line && eviction_has_candidates(store);
        if (reading.dirty_bytes >= store->maxrss_bytes / PURGE_FRACTION)
            reclaim_purge(store);
        if (guard->state == RSS_CALM && should_compact(store, &reading))
            compaction_start(store);
        next_line = line(store, HIGH_FRACTION);
    }
    if (load <= line(store, HIGH_FRACTION)) {
        if (guard->state == RSS_STUCK)
            guard->state = RSS_CALM;
    } else if (guard->state == RSS_CALM) {
        start_relief(store);
    }
    if (guard->state != RSS_CALM)
        next_line = store->maxrss_bytes;
    /* The floor keeps the approach to a line from measuring on every write. */
    size_t room = less(next_line, load) / 2;
    size_t floor = less(store->maxrss_bytes, load) / 16;
    size_t most = less(ceiling(store), reading.total_bytes) / 2;
    room = room > floor ? room : floor;
    room = room < most ? room : most;
    guard->credit_bytes = room < CREDIT_MAX_BYTES ? room : CREDIT_MAX_BYTES;
    return reading;
}

static void nap(void)
{
    nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
}

static void evict_round(struct store *store, int64_t until_ns)
{
    struct rss_guard *guard = &store->guard;
    do {
        size_t before = store_data_bytes(store);
        if (!eviction_free(store, 1, FOR_MAXRSS))
            guard->to_evict_bytes = 0;
        guard->to_evict_bytes = less(guard->to_evict_bytes, before - store_data_bytes(store));
    } while (guard->to_evict_bytes > 0 && clock_steady_ns() < until_ns);
}

/* One step towards freeing `excess_bytes`. False if there is nothing left to try. */
static bool relieve(struct store *store, struct reading *reading, size_t excess_bytes,
                    int64_t until_ns)
{
    struct rss_guard *guard = &store->guard;
    if (reclaim_is_busy(store)) {
        nap();
        return true;
    }
    if (guard->to_evict_bytes > 0) {
        evict_round(store, until_ns);
        guard->has_purged = false;
        return true;
    }
    read_slack(store, reading);
    if (!guard->has_purged && (!store->compaction.running ||
                               reading->dirty_bytes >= store->maxrss_bytes / PURGE_FRACTION)) {
        reclaim_purge(store);
        guard->has_purged = true;
        return true;
    }
    if (should_compact(store, reading))
        compaction_start(store);
    if (store->compaction.running) {
        compaction_work(store, until_ns);
        guard->has_purged = false;
        return true;
    }
    /* Keys are not given up for room that they cannot make. */
    if (eviction_reach_bytes(store) < excess_bytes)
        return false;
    size_t least = store->maxrss_bytes / COMPACT_FRACTION;
    guard->to_evict_bytes = excess_bytes > least ? excess_bytes : least;
    return true;
}

void rss_guard_work(struct store *store, int64_t until_ns)
{
    struct rss_guard *guard = &store->guard;
    /* Pages freed since the purge are clients' buffers, coming and going. They must not cost keys.
     */
    struct zmalloc_slack churn = {0};
    if (guard->has_purged && !reclaim_is_busy(store))
        zmalloc_read_slack(&churn);
    struct reading reading = read_load(store);
    size_t excess = less(reading.load_bytes, line(store, RELIEVED_FRACTION) + churn.dirty_bytes);
    if (excess == 0) {
        guard->state = RSS_CALM;
    } else if (store->forked) {
        /* Evicting or moving would only copy more pages. The saver gives the child up. */
        nap();
    } else if (!relieve(store, &reading, excess, until_ns)) {
        *guard =
            (struct rss_guard){.state = RSS_STUCK, .stuck_data_bytes = store_data_bytes(store)};
    }
}

static size_t shortfall(const struct store *store, const struct reading *reading, size_t bytes)
{
    size_t by_load = less(reading->load_bytes + bytes, store->maxrss_bytes);
    size_t by_total = less(reading->total_bytes + bytes, ceiling(store));
    return by_load > by_total ? by_load : by_total;
}

/* For a write too large for the room that upkeep keeps free: frees it now, in one stall. */
static bool make_room_now(struct store *store, struct reading reading, size_t bytes)
{
    struct rss_guard *guard = &store->guard;
    /* When stuck, all of it has been tried, and only deletes can change that. */
    bool may_try = !store->forked && guard->state != RSS_STUCK && bytes < store->maxrss_bytes;
    guard->has_purged = false;
    size_t excess;
    while ((excess = shortfall(store, &reading, bytes)) > 0) {
        if (!may_try || !relieve(store, &reading, excess, INT64_MAX)) {
            return false;
        }
        reading = read_load(store);
    }
    return true;
}

bool rss_guard_admit(struct store *store, size_t growth_bytes, size_t fresh_bytes)
{
    struct rss_guard *guard = &store->guard;
    if (store->maxrss_bytes == 0 || fresh_bytes == 0)
        return true;
    if (fresh_bytes > guard->credit_bytes) {
        struct reading reading = assess(store);
        if (shortfall(store, &reading, fresh_bytes) > 0) {
            guard->credit_bytes = 0;
            bool has_room = make_room_now(store, reading, fresh_bytes);
            store->counters.maxrss_refusals += !has_room;
            return has_room;
        }
    }
    rss_guard_spend(store, fresh_bytes);
    if (guard->evicts_on_write && eviction_reach_bytes(store) >= growth_bytes)
        eviction_free(store, growth_bytes, FOR_MAXRSS);
    return true;
}

bool rss_guard_could_fit(struct store *store, size_t bytes)
{
    if (store->maxrss_bytes == 0 || bytes <= store->guard.credit_bytes)
        return true;
    struct reading reading = assess(store);
    size_t spare = eviction_reach_bytes(store);
    if (store->guard.state != RSS_STUCK) {
        read_slack(store, &reading);
        spare += reading.dirty_bytes + reading.recoverable_bytes;
    }
    bool fits = shortfall(store, &reading, bytes) <= spare;
    store->counters.maxrss_refusals += !fits;
    return fits;
}

bool rss_guard_allows_copy(struct store *store, size_t bytes)
{
    if (store->maxrss_bytes == 0 || store->loading)
        return true;
    if (bytes > store->guard.credit_bytes && assess(store).total_bytes + bytes > ceiling(store)) {
        store->counters.maxrss_refusals++;
        return false;
    }
    rss_guard_spend(store, bytes);
    return true;
}

void rss_guard_spend(struct store *store, size_t bytes)
{
    store->guard.credit_bytes = less(store->guard.credit_bytes, bytes);
}

/* Whether enough has changed since the guard got stuck for relief to be worth another try. */
static bool may_be_unstuck(const struct store *store)
{
    return store->guard.state == RSS_STUCK &&
           store_data_bytes(store) + store->maxrss_bytes / HIGH_FRACTION <
               store->guard.stuck_data_bytes;
}

void rss_guard_tick(struct store *store)
{
    struct rss_guard *guard = &store->guard;
    if (store->maxrss_bytes == 0)
        return;
    struct reading reading = assess(store);
    if (guard->state != RSS_STUCK)
        return;
    if (store_data_bytes(store) > guard->stuck_data_bytes)
        guard->stuck_data_bytes = store_data_bytes(store);
    size_t excess = less(reading.load_bytes, line(store, RELIEVED_FRACTION));
    if (may_be_unstuck(store) || should_compact(store, &reading) ||
        eviction_reach_bytes(store) > excess)
        start_relief(store);
}

bool store_writes_should_wait(struct store *store)
{
    if (store->guard.state == RSS_CALM)
        return false;
    if (may_be_unstuck(store))
        start_relief(store);
    return store->guard.state == RSS_RELIEVING;
}

static bool fits_after_purge(const struct store *store, size_t bytes, size_t limit_bytes)
{
    if (read_load(store).total_bytes + bytes <= limit_bytes)
        return true;
    zmalloc_purge();
    return read_load(store).total_bytes + bytes <= limit_bytes;
}

bool store_has_room_for_buffers(struct store *store, size_t bytes)
{
    if (store->maxrss_bytes == 0 || store->loading)
        return true;
    /* Short of the ceiling, so that buffers never leave a small write without room. */
    size_t limit = ceiling(store) - store->maxrss_bytes / HIGH_FRACTION;
    if (bytes > store->guard.credit_bytes && assess(store).total_bytes + bytes > limit &&
        !fits_after_purge(store, bytes, limit))
        return false;
    rss_guard_spend(store, bytes);
    return true;
}

bool store_may_allocate(void *context, enum zmalloc_purpose purpose, size_t bytes)
{
    struct store *store = context;
    /* INFO and new connections must work however short memory is. */
    if (store->maxrss_bytes == 0 || store->loading ||
        (purpose != ZMALLOC_KEYS && bytes < SCRATCH_FROM_BYTES))
        return true;
    /* The small blocks since the last call count too. The store may be in the middle of any change,
     * so this only measures. */
    size_t spent = bytes + ZMALLOC_GROWTH_STEP;
    if (spent > store->guard.credit_bytes && !fits_after_purge(store, bytes, ceiling(store))) {
        store->counters.maxrss_refusals++;
        return false;
    }
    rss_guard_spend(store, spent);
    return true;
}
