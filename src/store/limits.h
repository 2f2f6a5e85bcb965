/* Deciding whether a write may grow memory: quotas, then maxmemory, then maxrss. */
#ifndef STORE_LIMITS_H
#define STORE_LIMITS_H

#include "store/edit.h"

/* `growth_bytes` is what keys and index gain; `fresh_bytes` is what the write is about to allocate,
 * before it frees anything. May evict any key that has no open edit. */
enum write_status limits_admit(struct store *store, size_t growth_bytes, size_t fresh_bytes);

/* The same for the key of an open edit, with its quota and, if it is new, its place in the index.
 */
enum write_status limits_admit_key(const struct edit *edit, int64_t growth_bytes,
                                   size_t fresh_bytes);

/* prefixes_claim(), counting a refusal. */
bool limits_claim_quota(struct store *store, struct slice key, int64_t bytes);

/* Upkeep: evicting down to a maxmemory that was lowered. */
void limits_tick(struct store *store);
void limits_work(struct store *store, int64_t until_ns);

#endif
