/* Sorted sets: members ordered by score, then by their bytes. A small one is packed
 * (zset_packed.h), any other is large (zset_large.h). Every function accepts the empty set, NULL.
 *
 * Ranges are given by rank, from 0; zset_rank_at() turns a score or a name into one. */
#ifndef STORE_ZSET_H
#define STORE_ZSET_H

#include "base/random.h"
#include "store/value.h"
#include "store/zset_place.h"
#include "store/zset_write.h"

size_t zset_length(const void *zset);
bool zset_score(const void *zset, struct slice member, double *score);
bool zset_rank(const void *zset, struct slice member, size_t *rank);
/* The number of members before the place. */
size_t zset_rank_at(const void *zset, const struct zset_place *place);

/* Visits the `count` members that have ranks from `first` on, the last first if `reverse`. Returns
 * false if `visit` stopped it. */
bool zset_walk(const void *zset, size_t first, size_t count, bool reverse, element_fn *visit,
               void *context);
/* As in struct member_view, on a set that is not empty. */
uint64_t zset_scan(const void *zset, uint64_t cursor, size_t want, element_fn *visit,
                   void *context);
void zset_draw(const void *zset, struct random *random, element_fn *visit, void *context);

/* Plans a write, and returns the most that it can add to the set's bytes. */
size_t zset_plan(const void *zset, struct zset_write *write);
/* Carries out what was just planned. False if memory ran out, and then nothing has changed. */
bool zset_apply(void **zset, struct zset_write *write);

/* Removal needs no memory. The names must not point into the set. */
bool zset_remove(void **zset, struct slice member);
void zset_remove_range(void **zset, size_t first, size_t count);

/* For the result of a union and the like, which is large while it is built. zset_build() adds a
 * member or replaces its score, and is false if memory ran out. zset_finish() packs what fits. */
bool zset_build(void **zset, struct slice member, double score);
void zset_finish(void **zset);

#endif
