/* A place in a sorted set's order, between two members: what a range begins or ends at. */
#ifndef STORE_ZSET_PLACE_H
#define STORE_ZSET_PLACE_H

#include "base/slice.h"

enum zset_by {
    ZSET_BY_SCORE,
    ZSET_BY_MEMBER, /* meaningful where all scores are equal */
    ZSET_BY_BOTH    /* the order of the set itself */
};

struct zset_place {
    enum zset_by by;
    double score;
    struct slice member;
    bool after; /* it lies after the members that compare equal, not before them */
};

/* 1 or -1 if a member with this score lies before or after the place; 0 if its name decides. */
static inline int zset_place_by_score(const struct zset_place *place, double score)
{
    if (place->by == ZSET_BY_MEMBER)
        return 0;
    if (score != place->score)
        return score < place->score ? 1 : -1;
    if (place->by == ZSET_BY_BOTH)
        return 0;
    return place->after ? 1 : -1;
}

static inline bool zset_place_follows(const struct zset_place *place, double score,
                                      struct slice member)
{
    int side = zset_place_by_score(place, score);
    return side != 0 ? side > 0 : slice_compare(member, place->member) < (int)place->after;
}

#endif
