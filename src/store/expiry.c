#include "store/expiry.h"

#include "base/clock.h"
#include "store/keyspace.h"

enum {
    /* A slice that frees under one key in this many is the last of its tick. That holds the cost
     * of a trickle of deadlines to 1 % of a core, and the expired keys that linger to about 2 %. */
    WORTHWHILE_YIELD = 50
};

static bool is_due(const struct db *db)
{
    return db->expiring.keys > 0 && db->first_due_ms < db->store->now_ms;
}

void expiry_tick(struct store *store)
{
    struct expiry *expiry = &store->expiry;
    expiry->running = expiry->in_pass;
    for (int i = 0; i < store->db_count && !expiry->running; i++)
        expiry->running = is_due(&store->db_list[i]);
}

/* Sweeps one segment. Returns the number of keys deleted. */
static size_t sweep_segment(struct expiry *expiry, struct db *db, struct index_sweep *sweep)
{
    if (!expiry->in_pass) {
        /* From here on it collects the deadlines that writes set behind the cursor. */
        db->first_due_ms = INDEX_NEVER;
        expiry->earliest_ms = INDEX_NEVER;
    }
    struct index_batch due;
    sweep->earliest = expiry->earliest_ms;
    expiry->cursor = index_sweep(&db->keys, expiry->cursor, sweep, &due);
    expiry->earliest_ms = sweep->earliest;
    for (size_t i = 0; i < due.count; i++)
        keyspace_delete(db, index_hash(&db->keys, entry_key(due.items[i])), due.items[i]);
    db->store->counters.expired_keys += due.count;

    expiry->in_pass = expiry->cursor != 0;
    if (!expiry->in_pass && expiry->earliest_ms < db->first_due_ms)
        db->first_due_ms = expiry->earliest_ms;
    return due.count;
}

void expiry_work(struct store *store, int64_t until_ns)
{
    struct expiry *expiry = &store->expiry;
    struct index_sweep sweep = {.deadline_of = expiry_deadline_of, .now = store->now_ms - 1};
    size_t deleted = 0;
    for (int passed = 0; passed <= store->db_count;) {
        struct db *db = &store->db_list[expiry->db];
        if (expiry->in_pass || is_due(db)) {
            deleted += sweep_segment(expiry, db, &sweep);
            if (expiry->in_pass && clock_steady_ns() >= until_ns) {
                expiry->running = deleted * WORTHWHILE_YIELD >= sweep.examined;
                return;
            }
        }
        if (!expiry->in_pass) {
            expiry->db = (expiry->db + 1) % store->db_count;
            passed++;
        }
    }
    expiry->running = false;
}
