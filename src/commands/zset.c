/* Sorted set commands that name their members, and those that sample or scan them. */
#include "commands/zset.h"

#include <math.h>

#include "commands/sample.h"
#include "commands/scan.h"

struct writer {
    struct reply *reply;
    enum zset_layout layout;
};

static bool write_element(void *context, const struct element *element)
{
    const struct writer *writer = context;
    if (writer->layout == ZSET_NESTED)
        reply_array(writer->reply, 2);
    reply_bulk(writer->reply, element->member);
    if (writer->layout != ZSET_NAMES)
        reply_double(writer->reply, element->score);
    return !reply_failed(writer->reply);
}

void zset_reply_elements(struct reply *reply, const void *zset, struct zset_span span,
                         enum zset_layout layout)
{
    zset_walk(zset, span.first, span.count, span.reverse, write_element,
              &(struct writer){reply, layout});
}

void zset_reply_span(struct reply *reply, const void *zset, struct zset_span span,
                     enum zset_layout layout)
{
    reply_array(reply, span.count * (layout == ZSET_FLAT ? 2 : 1));
    zset_reply_elements(reply, zset, span, layout);
}

void zset_store_result(struct call *call, void *result, bool complete)
{
    enum write_status status = WRITE_NO_MEMORY;
    size_t length = zset_length(result);
    if (complete) {
        zset_finish(&result);
        status = db_set_object(call->db, call->argv[1], VALUE_ZSET, result, NO_EXPIRY);
    } else {
        value_free(VALUE_ZSET, result);
    }
    if (write_succeeded(call, status))
        reply_int(call->reply, (int64_t)length);
}

enum {
    /* ZADD's other options, above the bits of enum zset_rules. */
    ADD_COUNT_CHANGED = 1 << 8,
    ADD_INCREMENT = 1 << 9,

    PAIRS_ON_STACK = 16
};

static unsigned add_option(struct slice word)
{
    static const struct {
        const char *name;
        unsigned option;
    } options[] = {{"nx", ZSET_ONLY_NEW},  {"xx", ZSET_ONLY_OLD},     {"gt", ZSET_ONLY_GREATER},
                   {"lt", ZSET_ONLY_LESS}, {"ch", ADD_COUNT_CHANGED}, {"incr", ADD_INCREMENT}};
    if (word.len == 0 || word.data[0] <= '9')
        return 0; /* a score, as it nearly always is */
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        if (slice_is(word, options[i].name))
            return options[i].option;
    }
    return 0;
}

static const char *add_options_error(unsigned options, size_t words)
{
    unsigned exclusive = options & (ZSET_ONLY_NEW | ZSET_ONLY_GREATER | ZSET_ONLY_LESS);
    if (words < 2 || words % 2 != 0)
        return "syntax error";
    if (options & ZSET_ONLY_NEW && options & ZSET_ONLY_OLD)
        return "XX and NX options at the same time are not compatible";
    if (exclusive & (exclusive - 1))
        return "GT, LT, and/or NX options at the same time are not compatible";
    if (options & ADD_INCREMENT && words > 2)
        return "INCR option supports a single increment-element pair";
    return NULL;
}

static bool write_scores(struct call *call, struct edit *edit, struct zset_write *write)
{
    size_t growth = zset_plan(edit->object, write);
    enum write_status status = growth > 0 ? edit_reserve(edit, growth) : WRITE_OK;
    if (status == WRITE_OK && !zset_apply(&edit->object, write))
        status = WRITE_NO_MEMORY;
    return write_succeeded(call, status);
}

static void increment(struct call *call, struct edit *edit, struct zset_write *write)
{
    struct zset_pair *pair = write->pairs;
    double old;
    bool found = zset_score(edit->object, pair->member, &old);
    if (found)
        pair->score += old;
    if (isnan(pair->score) && !(write->rules & ZSET_ONLY_NEW))
        reply_error(call->reply, "ERR resulting score is not a number (NaN)");
    else if (!zset_rules_allow(write->rules, found ? &old : NULL, pair->score))
        reply_null(call->reply);
    else if (write_scores(call, edit, write))
        reply_double(call->reply, pair->score);
}

static void add_pairs(struct call *call, size_t first, struct zset_write *write)
{
    struct zset_pair *pair = write->pairs;
    for (size_t at = first; at < call->argc; at += 2, pair++) {
        pair->member = call->argv[at + 1];
        if (!arg_double(call, at, &pair->score, NULL))
            return;
    }
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_ZSET))
        return;
    if (write->rules & ADD_INCREMENT) {
        increment(call, &edit, write);
    } else if (write_scores(call, &edit, write)) {
        size_t also = write->rules & ADD_COUNT_CHANGED ? write->updated : 0;
        reply_int(call->reply, (int64_t)(write->added + also));
    }
    edit_close(&edit, write->added + write->updated);
}

static void add(struct call *call, unsigned options)
{
    size_t first = 2;
    for (unsigned option; first < call->argc && (option = add_option(call->argv[first])); first++)
        options |= option;
    const char *error = add_options_error(options, call->argc - first);
    if (error) {
        reply_error(call->reply, "ERR %s", error);
        return;
    }
    struct zset_pair few[PAIRS_ON_STACK];
    struct zset_write write = {.pairs = few, .count = (call->argc - first) / 2, .rules = options};
    size_t size = write.count * sizeof *few;
    if (write.count > PAIRS_ON_STACK)
        write.pairs = ztrymalloc_for(ZMALLOC_CLIENTS, size);
    if (!write.pairs) {
        write_succeeded(call, WRITE_NO_MEMORY);
        return;
    }
    add_pairs(call, first, &write);
    if (write.pairs != few)
        zfree_for(ZMALLOC_CLIENTS, write.pairs, size);
}

static void run_zadd(struct call *call)
{
    add(call, 0);
}

static void run_zincrby(struct call *call)
{
    add(call, ADD_INCREMENT);
}

static void run_zrem(struct call *call)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_ZSET))
        return;
    size_t removed = 0;
    for (size_t i = 2; i < call->argc; i++)
        removed += zset_remove(&edit.object, call->argv[i]);
    edit_close(&edit, removed);
    reply_int(call->reply, (int64_t)removed);
}

static void run_zcard(struct call *call)
{
    const void *zset;
    if (read_object(call, call->argv[1], VALUE_ZSET, &zset))
        reply_int(call->reply, (int64_t)zset_length(zset));
}

static void reply_scores(struct call *call, bool as_array)
{
    const void *zset;
    if (!read_object(call, call->argv[1], VALUE_ZSET, &zset))
        return;
    if (as_array)
        reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++) {
        double score;
        if (zset_score(zset, call->argv[i], &score))
            reply_double(call->reply, score);
        else
            reply_null(call->reply);
    }
}

static void run_zscore(struct call *call)
{
    reply_scores(call, false);
}

static void run_zmscore(struct call *call)
{
    reply_scores(call, true);
}

static void reply_rank(struct call *call, bool reverse)
{
    const void *zset;
    size_t rank;
    if (!read_object(call, call->argv[1], VALUE_ZSET, &zset))
        return;
    if (zset_rank(zset, call->argv[2], &rank))
        reply_int(call->reply, (int64_t)(reverse ? zset_length(zset) - 1 - rank : rank));
    else
        reply_null(call->reply);
}

static void run_zrank(struct call *call)
{
    reply_rank(call, false);
}

static void run_zrevrank(struct call *call)
{
    reply_rank(call, true);
}

static void reply_score(struct reply *reply, const struct element *element)
{
    reply_double(reply, element->score);
}

static const struct member_view view = {.type = VALUE_ZSET,
                                        .scan = zset_scan,
                                        .draw = zset_draw,
                                        .values_option = "withscores",
                                        .reply_value = reply_score};

static void run_zscan(struct call *call)
{
    scan_members(call, &view);
}

static void run_zrandmember(struct call *call)
{
    sample_members(call, &view);
}

static const struct command commands[] = {
    {.name = "zadd",
     .run = run_zadd,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .complexity = "O(log N) for each member",
     .summary = "Adds members with their scores, or gives existing members new scores."},
    {.name = "zcard",
     .run = run_zcard,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Counts the members."},
    {.name = "zincrby",
     .run = run_zincrby,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key increment member",
     .complexity = "O(log N)",
     .summary = "Adds a number to a member's score, which starts at zero."},
    {.name = "zmscore",
     .run = run_zmscore,
     .arity = -3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member [member ...]",
     .complexity = "O(1) for each member",
     .summary = "Gives the score of each member, or null where there is none."},
    {.name = "zrandmember",
     .run = run_zrandmember,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key [count [WITHSCORES]]",
     .complexity = "O(M) for M members returned",
     .summary = "Picks members at random; a negative count allows repeats."},
    {.name = "zrank",
     .run = run_zrank,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member",
     .complexity = "O(log N)",
     .summary = "Counts the members that sort before a member."},
    {.name = "zrem",
     .run = run_zrem,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member [member ...]",
     .complexity = "O(log N) for each member",
     .summary = "Removes members by name."},
    {.name = "zrevrank",
     .run = run_zrevrank,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member",
     .complexity = "O(log N)",
     .summary = "Counts the members that sort after a member."},
    {.name = "zscan",
     .run = run_zscan,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .complexity = "O(1) a call, O(N) in all",
     .summary = "Walks the members and their scores, a few at a time."},
    {.name = "zscore",
     .run = run_zscore,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member",
     .complexity = "O(1)",
     .summary = "Gives one member's score."},
    {0},
};

const struct command_family zset_family = {"sorted-set", commands};
