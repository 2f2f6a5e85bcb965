/* Taking the lowest or the highest members of sorted sets, with or without waiting for them. */
#include "commands/blocking.h"
#include "commands/zset.h"

struct pop {
    bool highest;
    int64_t count;
    size_t first_key;
    size_t key_count;
    /* Writes the whole reply for members taken from `key`. */
    void (*reply)(struct reply *reply, struct slice key, const void *zset, struct zset_span span);
};

static void reply_one(struct reply *reply, struct slice key, const void *zset,
                      struct zset_span span)
{
    (void)key;
    zset_reply_span(reply, zset, span, ZSET_FLAT);
}

static void reply_several(struct reply *reply, struct slice key, const void *zset,
                          struct zset_span span)
{
    (void)key;
    zset_reply_span(reply, zset, span, zset_usual_layout(reply, true));
}

static void reply_key_and_one(struct reply *reply, struct slice key, const void *zset,
                              struct zset_span span)
{
    reply_array(reply, 3);
    reply_bulk(reply, key);
    zset_reply_elements(reply, zset, span, ZSET_FLAT);
}

static void reply_key_and_several(struct reply *reply, struct slice key, const void *zset,
                                  struct zset_span span)
{
    reply_array(reply, 2);
    reply_bulk(reply, key);
    zset_reply_span(reply, zset, span, ZSET_NESTED);
}

/* False, with no reply written, if there is no such key. */
static bool pop_from(struct call *call, struct slice key, const struct pop *pop)
{
    struct edit edit;
    if (!open_edit(call, &edit, key, VALUE_ZSET))
        return true;
    size_t length = zset_length(edit.object);
    size_t count = (size_t)pop->count < length ? (size_t)pop->count : length;
    struct zset_span span = {pop->highest ? length - count : 0, count, pop->highest};
    if (length > 0)
        pop->reply(call->reply, key, edit.object, span);
    if (reply_failed(call->reply))
        count = 0; /* the client will never see them, so they stay */
    zset_remove_range(&edit.object, span.first, count);
    edit_close(&edit, count);
    return length > 0;
}

static bool pop_from_any(struct call *call, const struct pop *pop)
{
    struct slice ready;
    if (blocked_key_is_ready(call, &ready))
        return pop_from(call, ready, pop);
    for (size_t i = 0; i < pop->key_count; i++) {
        if (pop_from(call, call->argv[pop->first_key + i], pop))
            return true;
    }
    return false;
}

static void pop_or_wait(struct call *call, const struct pop *pop, size_t timeout_at)
{
    int64_t timeout_ms;
    if (arg_timeout(call, timeout_at, &timeout_ms) && !pop_from_any(call, pop) &&
        !block_on_keys(call, pop->first_key, pop->key_count, VALUE_ZSET, timeout_ms))
        reply_null_array(call->reply);
}

static void pop_end(struct call *call, bool highest)
{
    bool has_count = call->argc > 2;
    struct pop pop = {
        .highest = highest, .count = 1, .reply = has_count ? reply_several : reply_one};
    if (call->argc > 3) {
        fail_syntax(call);
        return;
    }
    if (has_count && !arg_int_between(call, 2, 0, INT64_MAX, &pop.count,
                                      "value is out of range, must be positive"))
        return;
    if (!pop_from(call, call->argv[1], &pop))
        reply_array(call->reply, 0);
}

static void run_zpopmin(struct call *call)
{
    pop_end(call, false);
}

static void run_zpopmax(struct call *call)
{
    pop_end(call, true);
}

static void run_bzpopmin(struct call *call)
{
    pop_or_wait(call, &(struct pop){false, 1, 1, call->argc - 2, reply_key_and_one},
                call->argc - 1);
}

static void run_bzpopmax(struct call *call)
{
    pop_or_wait(call, &(struct pop){true, 1, 1, call->argc - 2, reply_key_and_one}, call->argc - 1);
}

/* Reads "numkeys key [key ...] MIN|MAX [COUNT count]" from argv[at] on. */
static bool arg_pop(struct call *call, size_t at, struct pop *pop)
{
    int64_t keys;
    if (!arg_int_between(call, at, 1, INT64_MAX, &keys, "numkeys should be greater than 0"))
        return false;
    *pop = (struct pop){false, 1, at + 1, (size_t)keys, reply_key_and_several};
    at += 1 + pop->key_count;
    pop->highest = at < call->argc && slice_is(call->argv[at], "max");
    bool has_end = pop->highest || (at < call->argc && slice_is(call->argv[at], "min"));
    at++;
    if (has_end && at + 1 < call->argc && slice_is(call->argv[at], "count")) {
        if (!arg_int_between(call, at + 1, 1, INT64_MAX, &pop->count,
                             "count should be greater than 0"))
            return false;
        at += 2;
    }
    if (!has_end || at != call->argc) {
        fail_syntax(call);
        return false;
    }
    return true;
}

static void run_zmpop(struct call *call)
{
    struct pop pop;
    if (arg_pop(call, 1, &pop) && !pop_from_any(call, &pop))
        reply_null_array(call->reply);
}

static void run_bzmpop(struct call *call)
{
    struct pop pop;
    if (arg_pop(call, 2, &pop))
        pop_or_wait(call, &pop, 1);
}

static const struct command commands[] = {
    {.name = "bzmpop",
     .run = run_bzmpop,
     .arity = -5,
     .flags = CMD_WRITE | CMD_BLOCKING | CMD_MOVABLE_KEYS,
     .syntax = "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     .complexity = "O(K + log N + M) for K keys and M members taken",
     .summary = "ZMPOP that waits while all the keys are missing."},
    {.name = "bzpopmax",
     .run = run_bzpopmax,
     .arity = -3,
     .flags = CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING | CMD_FAST,
     .keys = {1, -2, 1},
     .syntax = "key [key ...] timeout",
     .complexity = "O(log N)",
     .summary = "Takes the highest member of the first key that exists, and waits if none does."},
    {.name = "bzpopmin",
     .run = run_bzpopmin,
     .arity = -3,
     .flags = CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING | CMD_FAST,
     .keys = {1, -2, 1},
     .syntax = "key [key ...] timeout",
     .complexity = "O(log N)",
     .summary = "Takes the lowest member of the first key that exists, and waits if none does."},
    {.name = "zmpop",
     .run = run_zmpop,
     .arity = -4,
     .flags = CMD_WRITE | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] MIN|MAX [COUNT count]",
     .complexity = "O(K + log N + M) for K keys and M members taken",
     .summary = "Takes the lowest or the highest members of the first key that exists."},
    {.name = "zpopmax",
     .run = run_zpopmax,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(log N + M) for M members taken",
     .summary = "Takes the members with the highest scores."},
    {.name = "zpopmin",
     .run = run_zpopmin,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(log N + M) for M members taken",
     .summary = "Takes the members with the lowest scores."},
    {0},
};

const struct command_family zset_pop_family = {"sorted-set", commands};
