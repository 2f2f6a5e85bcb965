/* A write of scores to a sorted set, which succeeds whole or not at all. */
#ifndef STORE_ZSET_WRITE_H
#define STORE_ZSET_WRITE_H

#include "store/pack.h"

enum zset_rules {
    ZSET_ONLY_NEW = 1 << 0,
    ZSET_ONLY_OLD = 1 << 1,
    ZSET_ONLY_GREATER = 1 << 2, /* these two do not hold back a new member */
    ZSET_ONLY_LESS = 1 << 3,
};

struct zset_pair {
    struct slice member;
    double score; /* never NaN */

    bool is_new; /* found by planning */
    void *block; /* a new member's, allocated before anything changes */
};

/* The caller sets the first three fields, and zeroes the others. */
struct zset_write {
    struct zset_pair *pairs; /* applied in order; a member may come more than once */
    size_t count;
    unsigned rules;

    size_t added;
    size_t updated;

    /* Found by planning. */
    bool changes;
    bool outgrows_pack;
    size_t pack_more;
    struct pack_at first_at; /* where the search for the first pair ended */
};

/* Whether a member that has the score `*old`, or is new if `old` is NULL, may be given `score`. */
static inline bool zset_rules_allow(unsigned rules, const double *old, double score)
{
    if (!old)
        return !(rules & ZSET_ONLY_OLD);
    return !(rules & ZSET_ONLY_NEW) && !(rules & ZSET_ONLY_GREATER && score <= *old) &&
           !(rules & ZSET_ONLY_LESS && score >= *old);
}

/* Notes in the plan what a pair will do. Returns whether it may be written. */
static inline bool zset_plan_pair(struct zset_write *write, struct zset_pair *pair,
                                  const double *old)
{
    bool allowed = zset_rules_allow(write->rules, old, pair->score);
    pair->is_new = allowed && !old;
    write->changes |= allowed && (!old || *old != pair->score);
    return allowed;
}

/* Counts a pair that is being applied. Returns whether to write it. */
static inline bool zset_count_pair(struct zset_write *write, const struct zset_pair *pair,
                                   const double *old)
{
    if (!zset_rules_allow(write->rules, old, pair->score) || (old && *old == pair->score))
        return false;
    ++*(old ? &write->updated : &write->added);
    return true;
}

#endif
