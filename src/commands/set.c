/* The set commands. */
#include "commands/maps.h"
#include "commands/sample.h"
#include "commands/scan.h"
#include "commands/set_algebra.h"

static const struct member_view set_view = {.type = VALUE_SET, .scan = map_scan, .draw = map_draw};

static void run_sadd(struct call *call)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_SET))
        return;
    size_t added;
    if (maps_put(call, &edit, (struct member_list){call->argv + 2, call->argc - 2, false}, &added))
        reply_int(call->reply, (int64_t)added);
    edit_close(&edit, added);
}

static void reply_members(struct reply *reply, const void *set)
{
    reply_set(reply, map_length(set));
    map_each(set, maps_reply_member, reply);
}

static void run_smembers(struct call *call)
{
    const void *set;
    if (read_object(call, call->argv[1], VALUE_SET, &set))
        reply_members(call->reply, set);
}

static void run_smismember(struct call *call)
{
    const void *set;
    if (!read_object(call, call->argv[1], VALUE_SET, &set))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_int(call->reply, map_has(set, call->argv[i]));
}

/* Answers SMOVE between two different keys, and says whether the member left the source. */
static bool move_member(struct call *call, struct edit *source)
{
    struct edit target;
    if (!open_edit(call, &target, call->argv[2], VALUE_SET))
        return false;
    size_t added = 0;
    bool moved = false;
    if (!map_has(source->object, call->argv[3])) {
        reply_int(call->reply, 0);
    } else if (maps_put(call, &target, (struct member_list){call->argv + 3, 1, false}, &added)) {
        moved = map_remove(&source->object, call->argv[3]);
        reply_int(call->reply, 1);
    }
    edit_close(&target, added);
    return moved;
}

static void run_smove(struct call *call)
{
    struct edit source;
    if (!open_edit(call, &source, call->argv[1], VALUE_SET))
        return;
    bool moved = false;
    if (!source.object || slice_equal(call->argv[1], call->argv[2]))
        reply_int(call->reply, map_has(source.object, call->argv[3]));
    else
        moved = move_member(call, &source);
    edit_close(&source, moved);
}

struct pop {
    struct reply *reply;
    void **set;
    size_t taken;
};

/* Stops the draw, which is what allows it to change the set. */
static bool pop_drawn(void *context, const struct element *element)
{
    struct pop *pop = context;
    if (reply_try_reserve(pop->reply, element->member.len)) {
        reply_bulk(pop->reply, element->member);
        map_remove(pop->set, element->member);
        pop->taken++;
    }
    return false;
}

/* Returns the number of members taken. None is taken that the client could not be sent, so the
 * reply is short if the client's buffer cannot hold them all. */
static size_t pop_members(struct call *call, void **set, bool has_count, size_t count)
{
    size_t length = map_length(*set);
    if (has_count && count >= length) {
        reply_members(call->reply, *set);
        if (reply_failed(call->reply))
            return 0;
        value_free(VALUE_SET, *set);
        *set = NULL;
        return length;
    }
    if (length == 0) {
        reply_null(call->reply);
        return 0;
    }
    size_t mark = reply_mark(call->reply);
    struct pop pop = {call->reply, set, 0};
    for (size_t i = 0; i < count && pop.taken == i; i++)
        map_draw(*set, store_random(call->store), pop_drawn, &pop);
    if (pop.taken == 0 && count > 0)
        fail_write(call, "", WRITE_NO_MEMORY);
    else if (has_count)
        reply_insert_header(call->reply, mark, reply_set, pop.taken);
    return pop.taken;
}

static void run_spop(struct call *call)
{
    if (call->argc > 3) {
        fail_syntax(call);
        return;
    }
    bool has_count = call->argc == 3;
    int64_t count = 1;
    if (has_count &&
        !arg_int_between(call, 2, 0, INT64_MAX, &count, "value is out of range, must be positive"))
        return;
    struct edit edit;
    if (open_edit(call, &edit, call->argv[1], VALUE_SET))
        edit_close(&edit, pop_members(call, &edit.object, has_count, (size_t)count));
}

static void run_srem(struct call *call)
{
    maps_remove(call, VALUE_SET);
}

static void run_scard(struct call *call)
{
    maps_length(call, VALUE_SET);
}

static void run_sismember(struct call *call)
{
    maps_contains(call, VALUE_SET);
}

static void run_srandmember(struct call *call)
{
    sample_members(call, &set_view);
}

static void run_sscan(struct call *call)
{
    scan_members(call, &set_view);
}

static const struct command commands[] = {
    {.name = "sadd",
     .run = run_sadd,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member [member ...]",
     .complexity = "O(N) for N members",
     .summary = "Adds members, and answers how many are new."},
    {.name = "scard",
     .run = run_scard,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Counts the members."},
    {.name = "sdiff",
     .run = run_sdiff,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N members in all the sets",
     .summary = "Lists the members of the first set that no other has."},
    {.name = "sdiffstore",
     .run = run_sdiffstore,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, -1, 1},
     .syntax = "destination key [key ...]",
     .complexity = "O(N) for N members in all the sets",
     .summary = "Saves the result of SDIFF under a key."},
    {.name = "sinter",
     .run = run_sinter,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(K * N) for K sets, the smallest of N members",
     .summary = "Lists the members that all the sets have."},
    {.name = "sintercard",
     .run = run_sintercard,
     .arity = -3,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .complexity = "O(K * N) for K sets, the smallest of N members",
     .summary = "Counts the members that all the sets have, stopping at the limit."},
    {.name = "sinterstore",
     .run = run_sinterstore,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, -1, 1},
     .syntax = "destination key [key ...]",
     .complexity = "O(K * N) for K sets, the smallest of N members",
     .summary = "Saves the result of SINTER under a key."},
    {.name = "sismember",
     .run = run_sismember,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member",
     .complexity = "O(1)",
     .summary = "Tells whether a set has a member."},
    {.name = "smembers",
     .run = run_smembers,
     .arity = 2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(N) for a set of N members",
     .summary = "Lists the members."},
    {.name = "smismember",
     .run = run_smismember,
     .arity = -3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member [member ...]",
     .complexity = "O(N) for N members",
     .summary = "Tells for each of several members whether a set has it."},
    {.name = "smove",
     .run = run_smove,
     .arity = 4,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 2, 1},
     .syntax = "source destination member",
     .complexity = "O(1)",
     .summary = "Takes a member out of one set and adds it to another."},
    {.name = "spop",
     .run = run_spop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(N) for N members taken",
     .summary = "Takes members at random."},
    {.name = "srandmember",
     .run = run_srandmember,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(N) for N members returned",
     .summary = "Picks members at random. A negative count allows repeats."},
    {.name = "srem",
     .run = run_srem,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key member [member ...]",
     .complexity = "O(N) for N members",
     .summary = "Removes members, and answers how many there were."},
    {.name = "sscan",
     .run = run_sscan,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .complexity = "O(count) a call",
     .summary = "Walks a set a few members at a time."},
    {.name = "sunion",
     .run = run_sunion,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N members in all the sets",
     .summary = "Lists the members that any of the sets has."},
    {.name = "sunionstore",
     .run = run_sunionstore,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, -1, 1},
     .syntax = "destination key [key ...]",
     .complexity = "O(N) for N members in all the sets",
     .summary = "Saves the result of SUNION under a key."},
    {0},
};

const struct command_family set_family = {"set", commands};
