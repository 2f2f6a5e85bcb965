/* The packed form of a sorted set: member, score, member, score ... in order. The functions are
 * those of zset.h. */
#ifndef STORE_ZSET_PACKED_H
#define STORE_ZSET_PACKED_H

#include "store/pack.h"
#include "store/zset.h"

/* Redis's defaults for zset-max-listpack-entries and zset-max-listpack-value. */
enum {
    ZSET_PACKED_MEMBERS_MAX = 128,
    ZSET_PACKED_NAME_MAX = 64
};

static inline size_t zset_packed_length(const struct pack *pack)
{
    return pack_count(pack) / 2;
}

bool zset_packed_score(const struct pack *pack, struct slice member, double *score);
bool zset_packed_rank(const struct pack *pack, struct slice member, size_t *rank);
size_t zset_packed_rank_at(const struct pack *pack, const struct zset_place *place);
bool zset_packed_walk(const struct pack *pack, size_t first, size_t count, bool reverse,
                      element_fn *visit, void *context);
void zset_packed_draw(const struct pack *pack, struct random *random, element_fn *visit,
                      void *context);

void zset_packed_plan(const struct pack *pack, struct zset_write *write);
/* For a write that does not outgrow the pack. */
bool zset_packed_apply(struct pack **pack, struct zset_write *write);
/* Adds a member that sorts after all the others. False if memory ran out. */
bool zset_packed_append(struct pack **pack, struct slice member, double score);

bool zset_packed_remove(struct pack **pack, struct slice member);
void zset_packed_remove_range(struct pack **pack, size_t first, size_t count);

#endif
