/* What the sorted set commands share. */
#ifndef COMMANDS_ZSET_H
#define COMMANDS_ZSET_H

#include "commands/args.h"
#include "store/zset.h"

enum zset_layout {
    ZSET_NAMES,  /* member, member ... */
    ZSET_FLAT,   /* member, score, member, score ... */
    ZSET_NESTED, /* [member, score], [member, score] ... */
};

/* The members that have `count` ranks from `first` on, the last first if `reverse`. */
struct zset_span {
    size_t first;
    size_t count;
    bool reverse;
};

static inline enum zset_layout zset_usual_layout(const struct reply *reply, bool with_scores)
{
    if (!with_scores)
        return ZSET_NAMES;
    return reply->protocol == 3 ? ZSET_NESTED : ZSET_FLAT;
}

/* Writes the span as an array, or only the elements of one. */
void zset_reply_span(struct reply *reply, const void *zset, struct zset_span span,
                     enum zset_layout layout);
void zset_reply_elements(struct reply *reply, const void *zset, struct zset_span span,
                         enum zset_layout layout);

/* Takes a set made with zset_build(). If it is `complete`, stores it under argv[1] and replies with
 * its length; otherwise replies that memory ran out. */
void zset_store_result(struct call *call, void *result, bool complete);

#endif
