/* Keeps the process under maxrss.
 *
 * The load is RSS, plus pages copied since a fork, less client buffers: those are the server's to
 * limit, and must not cost a key. As it rises:
 *
 *   15/16 of maxrss   Freed pages are purged and holes compacted. If the data alone is this large,
 *                     each write evicts its own size, and reuses the holes that this leaves.
 *   63/64             Writes wait while the guard purges, compacts, and evicts if it may.
 *   maxrss            Writes that allocate are refused.
 *
 * Reading RSS takes a system call, so writes draw on a credit of half the distance to the next
 * line, and only the write that exhausts it measures again. */
#ifndef STORE_RSS_GUARD_H
#define STORE_RSS_GUARD_H

#include "store/store.h"

enum rss_state {
    RSS_CALM,
    RSS_RELIEVING, /* writes wait */
    RSS_STUCK      /* nothing more can be freed */
};

struct rss_guard {
    enum rss_state state;
    size_t credit_bytes;
    bool evicts_on_write;
    bool has_purged;         /* since anything else was last done */
    size_t to_evict_bytes;   /* what is left of the current round of eviction */
    size_t stuck_data_bytes; /* the most data held since it got stuck */
};

/* See limits_admit(). Counts a refusal. */
bool rss_guard_admit(struct store *store, size_t growth_bytes, size_t fresh_bytes);

/* See store_could_fit(). Counts a refusal. */
bool rss_guard_could_fit(struct store *store, size_t bytes);

/* For a block that replaces one of about its size. Never evicts, and refuses only what would take
 * the process well past the limit. Counts a refusal. */
bool rss_guard_allows_copy(struct store *store, size_t bytes);

/* Notes memory that was allocated without asking. */
void rss_guard_spend(struct store *store, size_t bytes);

void rss_guard_tick(struct store *store);
void rss_guard_work(struct store *store, int64_t until_ns);

#endif
