#include "store/recount.h"

#include "base/clock.h"
#include "store/state.h"

enum {
    /* Endless churn of prefixes then costs 2 % of a core. */
    REST_FACTOR = 50
};

void recount_tick(struct store *store)
{
    struct recount *recount = &store->recount;
    /* A recount writes to entries, which after a fork copies their pages. */
    if (recount->running || store->forked || recount->reviewed_changes == store->changes)
        return;
    enum recount_need need = prefixes_review(store->prefixes);
    if (need == RECOUNT_NOT_NEEDED) {
        recount->reviewed_changes = store->changes;
    } else if (need == RECOUNT_URGENT || clock_steady_ns() >= recount->rests_until_ns) {
        *recount = (struct recount){.running = true, .reviewed_changes = UINT64_MAX};
        prefixes_start_recount(store->prefixes);
    }
}

void recount_work(struct store *store, int64_t until_ns)
{
    struct recount *recount = &store->recount;
    int64_t started_ns = clock_steady_ns();
    int64_t now_ns = started_ns;
    struct db *db;
    while ((db = walk_db(store, &recount->walk)) && now_ns < until_ns) {
        struct index_batch batch;
        walk_next(store, &recount->walk, &batch);
        for (size_t i = 0; i < batch.count; i++)
            prefixes_recount(store->prefixes, db, batch.items[i]);
        now_ns = clock_steady_ns();
    }
    recount->spent_ns += now_ns - started_ns;
    if (db)
        return;
    prefixes_end_recount(store->prefixes);
    recount->running = false;
    recount->rests_until_ns = now_ns + recount->spent_ns * REST_FACTOR;
    store->counters.prefix_recounts++;
}
