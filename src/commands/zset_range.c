/* Sorted set commands that take a range of ranks, of scores or of names. */
#include <math.h>
#include <stdlib.h>

#include "base/number.h"
#include "commands/zset.h"

enum range_kind {
    RANGE_UNSTATED, /* until ZRANGE's options have been read */
    RANGE_RANKS,
    RANGE_SCORES,
    RANGE_NAMES
};

/* One end of a range. */
struct bound {
    int64_t rank;
    int infinity; /* -1 or 1 for the names "-" and "+" */
    struct zset_place place;
};

struct range {
    enum range_kind kind;
    bool reverse;
    bool with_scores;
    struct bound low, high;
    int64_t skip;  /* LIMIT's offset */
    int64_t limit; /* LIMIT's count; negative for all */
};

/* Looser than a score to be stored, as in Redis: whatever strtod() takes whole, but for NaN. */
static bool parse_score_bound(struct slice text, bool is_high, struct bound *bound)
{
    bool exclusive = text.len > 0 && text.data[0] == '(';
    char copy[NUMBER_LONG_DOUBLE_SIZE];
    if (text.len >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';
    char *end;
    double score = strtod(copy + exclusive, &end);
    bound->place =
        (struct zset_place){.by = ZSET_BY_SCORE, .score = score, .after = is_high != exclusive};
    return *end == '\0' && !isnan(score);
}

static bool parse_name_bound(struct slice text, bool is_high, struct bound *bound)
{
    if (text.len == 0)
        return false;
    char mark = text.data[0];
    if (mark == '-' || mark == '+') {
        bound->infinity = mark == '-' ? -1 : 1;
        return text.len == 1;
    }
    bound->place = (struct zset_place){.by = ZSET_BY_MEMBER,
                                       .member = {text.data + 1, text.len - 1},
                                       .after = is_high != (mark == '(')};
    return mark == '(' || mark == '[';
}

/* Reads argv[at] and the next. A reversed range of scores or names gives its high end first. */
static bool arg_bounds(struct call *call, size_t at, struct range *range)
{
    if (range->kind == RANGE_RANKS)
        return arg_int(call, at, &range->low.rank, NULL) &&
               arg_int(call, at + 1, &range->high.rank, NULL);
    bool by_score = range->kind == RANGE_SCORES;
    bool (*parse)(struct slice, bool, struct bound *) =
        by_score ? parse_score_bound : parse_name_bound;
    if (parse(call->argv[at + range->reverse], false, &range->low) &&
        parse(call->argv[at + !range->reverse], true, &range->high))
        return true;
    reply_error(call->reply, "ERR min or max %s",
                by_score ? "is not a float" : "not valid string range item");
    return false;
}

static struct zset_span span_of_ranks(const void *zset, const struct range *range)
{
    int64_t length = (int64_t)zset_length(zset);
    int64_t first = range->low.rank + (range->low.rank < 0 ? length : 0);
    int64_t last = range->high.rank + (range->high.rank < 0 ? length : 0);
    if (first < 0)
        first = 0;
    if (last >= length)
        last = length - 1;
    if (first > last)
        return (struct zset_span){0};
    return (struct zset_span){(size_t)(range->reverse ? length - 1 - last : first),
                              (size_t)(last - first + 1), range->reverse};
}

static size_t rank_of_bound(const void *zset, const struct bound *bound)
{
    if (bound->infinity != 0)
        return bound->infinity < 0 ? 0 : zset_length(zset);
    return zset_rank_at(zset, &bound->place);
}

static struct zset_span span_of(const void *zset, const struct range *range)
{
    if (range->kind == RANGE_RANKS)
        return span_of_ranks(zset, range);
    size_t begin = rank_of_bound(zset, &range->low);
    size_t end = rank_of_bound(zset, &range->high);
    /* As unsigned, a negative offset passes every member and a negative count is no limit. */
    size_t skip = (size_t)range->skip;
    if (begin >= end || skip >= end - begin)
        return (struct zset_span){0};
    size_t count = end - begin - skip;
    if (count > (size_t)range->limit)
        count = (size_t)range->limit;
    return (struct zset_span){range->reverse ? end - skip - count : begin + skip, count,
                              range->reverse};
}

static bool settle_options(struct call *call, struct range *range)
{
    if (range->kind == RANGE_UNSTATED)
        range->kind = RANGE_RANKS;
    if (range->kind == RANGE_RANKS && range->limit != -1) {
        reply_error(call->reply, "ERR syntax error, LIMIT is only supported in combination with "
                                 "either BYSCORE or BYLEX");
        return false;
    }
    if (range->kind == RANGE_NAMES && range->with_scores) {
        reply_error(call->reply,
                    "ERR syntax error, WITHSCORES not supported in combination with BYLEX");
        return false;
    }
    return true;
}

/* Only a command whose name states no kind takes REV, BYSCORE and BYLEX. */
static bool arg_options(struct call *call, size_t first, struct range *range)
{
    bool stores = call->command->flags & CMD_WRITE;
    bool may_reverse = range->kind == RANGE_UNSTATED;
    for (size_t at = first; at < call->argc; at++) {
        struct slice word = call->argv[at];
        if (!stores && slice_is(word, "withscores")) {
            range->with_scores = true;
        } else if (slice_is(word, "limit") && at + 2 < call->argc) {
            if (!arg_int(call, at + 1, &range->skip, NULL) ||
                !arg_int(call, at + 2, &range->limit, NULL))
                return false;
            at += 2;
        } else if (may_reverse && !range->reverse && slice_is(word, "rev")) {
            range->reverse = true;
        } else if (range->kind == RANGE_UNSTATED && slice_is(word, "byscore")) {
            range->kind = RANGE_SCORES;
        } else if (range->kind == RANGE_UNSTATED && slice_is(word, "bylex")) {
            range->kind = RANGE_NAMES;
        } else {
            fail_syntax(call);
            return false;
        }
    }
    return settle_options(call, range);
}

/* Reads "key bound bound [option ...]" from argv[at] on, and looks the key up. */
static bool read_range(struct call *call, size_t at, struct range *range, const void **zset)
{
    range->limit = -1;
    return arg_options(call, at + 3, range) && arg_bounds(call, at + 1, range) &&
           read_object(call, call->argv[at], VALUE_ZSET, zset);
}

static void reply_range(struct call *call, enum range_kind kind, bool reverse)
{
    struct range range = {.kind = kind, .reverse = reverse};
    const void *zset;
    if (read_range(call, 1, &range, &zset))
        zset_reply_span(call->reply, zset, span_of(zset, &range),
                        zset_usual_layout(call->reply, range.with_scores));
}

static void run_zrange(struct call *call)
{
    reply_range(call, RANGE_UNSTATED, false);
}

static void run_zrevrange(struct call *call)
{
    reply_range(call, RANGE_RANKS, true);
}

static void run_zrangebyscore(struct call *call)
{
    reply_range(call, RANGE_SCORES, false);
}

static void run_zrevrangebyscore(struct call *call)
{
    reply_range(call, RANGE_SCORES, true);
}

static void run_zrangebylex(struct call *call)
{
    reply_range(call, RANGE_NAMES, false);
}

static void run_zrevrangebylex(struct call *call)
{
    reply_range(call, RANGE_NAMES, true);
}

static bool copy_element(void *result, const struct element *element)
{
    return zset_build(result, element->member, element->score);
}

static void run_zrangestore(struct call *call)
{
    struct range range = {.kind = RANGE_UNSTATED};
    const void *zset;
    if (!read_range(call, 2, &range, &zset))
        return;
    struct zset_span span = span_of(zset, &range);
    void *result = NULL;
    bool complete = zset_walk(zset, span.first, span.count, false, copy_element, (void *)&result);
    zset_store_result(call, result, complete);
}

static void count_range(struct call *call, enum range_kind kind)
{
    struct range range = {.kind = kind};
    const void *zset;
    if (read_range(call, 1, &range, &zset))
        reply_int(call->reply, (int64_t)span_of(zset, &range).count);
}

static void run_zcount(struct call *call)
{
    count_range(call, RANGE_SCORES);
}

static void run_zlexcount(struct call *call)
{
    count_range(call, RANGE_NAMES);
}

static void remove_range(struct call *call, enum range_kind kind)
{
    struct range range = {.kind = kind, .limit = -1};
    struct edit edit;
    if (!arg_bounds(call, 2, &range) || !open_edit(call, &edit, call->argv[1], VALUE_ZSET))
        return;
    struct zset_span span = span_of(edit.object, &range);
    zset_remove_range(&edit.object, span.first, span.count);
    edit_close(&edit, span.count);
    reply_int(call->reply, (int64_t)span.count);
}

static void run_zremrangebyrank(struct call *call)
{
    remove_range(call, RANGE_RANKS);
}

static void run_zremrangebyscore(struct call *call)
{
    remove_range(call, RANGE_SCORES);
}

static void run_zremrangebylex(struct call *call)
{
    remove_range(call, RANGE_NAMES);
}

static const struct command commands[] = {
    {.name = "zcount",
     .run = run_zcount,
     .arity = 4,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key min max",
     .complexity = "O(log N)",
     .summary = "Counts the members between two scores."},
    {.name = "zlexcount",
     .run = run_zlexcount,
     .arity = 4,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key min max",
     .complexity = "O(log N)",
     .summary = "Counts the members between two names, where all scores are equal."},
    {.name = "zrange",
     .run = run_zrange,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "Lists the members between two ranks, scores or names, in either direction."},
    {.name = "zrangebylex",
     .run = run_zrangebylex,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key min max [LIMIT offset count]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "ZRANGE with BYLEX."},
    {.name = "zrangebyscore",
     .run = run_zrangebyscore,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "ZRANGE with BYSCORE."},
    {.name = "zrangestore",
     .run = run_zrangestore,
     .arity = -5,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 2, 1},
     .syntax = "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .complexity = "O(log N + M log M) for M members stored",
     .summary = "Stores what ZRANGE would list as a sorted set."},
    {.name = "zremrangebylex",
     .run = run_zremrangebylex,
     .arity = 4,
     .flags = CMD_WRITE,
     .keys = {1, 1, 1},
     .syntax = "key min max",
     .complexity = "O(log N + M) for M members removed",
     .summary = "Removes the members between two names, where all scores are equal."},
    {.name = "zremrangebyrank",
     .run = run_zremrangebyrank,
     .arity = 4,
     .flags = CMD_WRITE,
     .keys = {1, 1, 1},
     .syntax = "key start stop",
     .complexity = "O(log N + M) for M members removed",
     .summary = "Removes the members between two ranks."},
    {.name = "zremrangebyscore",
     .run = run_zremrangebyscore,
     .arity = 4,
     .flags = CMD_WRITE,
     .keys = {1, 1, 1},
     .syntax = "key min max",
     .complexity = "O(log N + M) for M members removed",
     .summary = "Removes the members between two scores."},
    {.name = "zrevrange",
     .run = run_zrevrange,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key start stop [WITHSCORES]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "ZRANGE with REV."},
    {.name = "zrevrangebylex",
     .run = run_zrevrangebylex,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key max min [LIMIT offset count]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "ZRANGE with BYLEX and REV."},
    {.name = "zrevrangebyscore",
     .run = run_zrevrangebyscore,
     .arity = -4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .complexity = "O(log N + M) for M members returned",
     .summary = "ZRANGE with BYSCORE and REV."},
    {0},
};

const struct command_family zset_range_family = {"sorted-set", commands};
