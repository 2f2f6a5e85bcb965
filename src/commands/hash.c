/* The hash commands. */
#include <math.h>

#include "commands/maps.h"
#include "commands/sample.h"
#include "commands/scan.h"

static void reply_value(struct reply *reply, const struct element *element)
{
    reply_bulk(reply, element->value);
}

static const struct member_view hash_view = {
    .type = VALUE_HASH,
    .scan = map_scan,
    .draw = map_draw,
    .values_option = "withvalues",
    .reply_value = reply_value,
};

static bool set_fields(struct call *call, size_t *added)
{
    if (call->argc % 2 != 0) {
        fail_arity(call);
        return false;
    }
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_HASH))
        return false;
    struct member_list fields = {call->argv + 2, (call->argc - 2) / 2, true};
    bool written = maps_put(call, &edit, fields, added);
    edit_close(&edit, written ? fields.count : 0);
    return written;
}

static void run_hset(struct call *call)
{
    size_t added;
    if (set_fields(call, &added))
        reply_int(call->reply, (int64_t)added);
}

static void run_hmset(struct call *call)
{
    size_t added;
    if (set_fields(call, &added))
        reply_ok(call->reply);
}

/* Gives the field argv[2] a value, and closes the edit. */
static bool finish_with_value(struct call *call, struct edit *edit, struct slice value)
{
    struct slice words[] = {call->argv[2], value};
    size_t added;
    bool written = maps_put(call, edit, (struct member_list){words, 1, true}, &added);
    edit_close(edit, written);
    return written;
}

static void finish_with_error(struct call *call, struct edit *edit, const char *error)
{
    edit_close(edit, 0);
    reply_error(call->reply, "ERR %s", error);
}

static void run_hsetnx(struct call *call)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_HASH))
        return;
    if (map_has(edit.object, call->argv[2])) {
        edit_close(&edit, 0);
        reply_int(call->reply, 0);
    } else if (finish_with_value(call, &edit, call->argv[3])) {
        reply_int(call->reply, 1);
    }
}

static void run_hincrby(struct call *call)
{
    int64_t increment;
    struct edit edit;
    if (!arg_int(call, 3, &increment, NULL) || !open_edit(call, &edit, call->argv[1], VALUE_HASH))
        return;
    struct pack_digits digits;
    struct slice old;
    int64_t number = 0;
    char text[NUMBER_INT_SIZE];
    if (map_get(edit.object, call->argv[2], &old, &digits) && !number_parse_int(old, &number))
        finish_with_error(call, &edit, "hash value is not an integer");
    else if (__builtin_add_overflow(number, increment, &number))
        finish_with_error(call, &edit, "increment or decrement would overflow");
    else if (finish_with_value(call, &edit, (struct slice){text, number_format_int(text, number)}))
        reply_int(call->reply, number);
}

static void run_hincrbyfloat(struct call *call)
{
    long double increment;
    if (!number_parse_long_double(call->argv[3], &increment)) {
        reply_error(call->reply, "ERR value is not a valid float");
        return;
    }
    if (isinf(increment)) {
        reply_error(call->reply, "ERR value is NaN or Infinity");
        return;
    }
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_HASH))
        return;
    struct pack_digits digits;
    struct slice old;
    long double number = 0;
    if (map_get(edit.object, call->argv[2], &old, &digits) &&
        !number_parse_long_double(old, &number)) {
        finish_with_error(call, &edit, "hash value is not a float");
    } else if (!isfinite(number + increment)) {
        finish_with_error(call, &edit, "increment would produce NaN or Infinity");
    } else {
        char text[NUMBER_LONG_DOUBLE_SIZE];
        struct slice sum = {text, number_format_long_double(text, number + increment)};
        if (finish_with_value(call, &edit, sum))
            reply_bulk(call->reply, sum);
    }
}

static void reply_field(struct reply *reply, const void *hash, struct slice field)
{
    struct pack_digits digits;
    struct slice value;
    if (map_get(hash, field, &value, &digits))
        reply_bulk(reply, value);
    else
        reply_null(reply);
}

static void run_hget(struct call *call)
{
    const void *hash;
    if (read_object(call, call->argv[1], VALUE_HASH, &hash))
        reply_field(call->reply, hash, call->argv[2]);
}

static void run_hmget(struct call *call)
{
    const void *hash;
    if (!read_object(call, call->argv[1], VALUE_HASH, &hash))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_field(call->reply, hash, call->argv[i]);
}

static void run_hstrlen(struct call *call)
{
    const void *hash;
    struct pack_digits digits;
    struct slice value;
    if (read_object(call, call->argv[1], VALUE_HASH, &hash))
        reply_int(call->reply,
                  map_get(hash, call->argv[2], &value, &digits) ? (int64_t)value.len : 0);
}

static void reply_whole(struct call *call, void (*header)(struct reply *reply, size_t count),
                        element_fn *reply_element)
{
    const void *hash;
    if (!read_object(call, call->argv[1], VALUE_HASH, &hash))
        return;
    header(call->reply, map_length(hash));
    map_each(hash, reply_element, call->reply);
}

static bool reply_only_value(void *reply, const struct element *element)
{
    reply_value(reply, element);
    return !reply_failed(reply);
}

static bool reply_pair(void *reply, const struct element *element)
{
    return maps_reply_member(reply, element) && reply_only_value(reply, element);
}

static void run_hgetall(struct call *call)
{
    reply_whole(call, reply_map, reply_pair);
}

static void run_hkeys(struct call *call)
{
    reply_whole(call, reply_array, maps_reply_member);
}

static void run_hvals(struct call *call)
{
    reply_whole(call, reply_array, reply_only_value);
}

static void run_hdel(struct call *call)
{
    maps_remove(call, VALUE_HASH);
}

static void run_hlen(struct call *call)
{
    maps_length(call, VALUE_HASH);
}

static void run_hexists(struct call *call)
{
    maps_contains(call, VALUE_HASH);
}

static void run_hrandfield(struct call *call)
{
    sample_members(call, &hash_view);
}

static void run_hscan(struct call *call)
{
    scan_members(call, &hash_view);
}

static const struct command commands[] = {
    {.name = "hdel",
     .run = run_hdel,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field [field ...]",
     .complexity = "O(N) for N fields",
     .summary = "Removes fields, and answers how many there were."},
    {.name = "hexists",
     .run = run_hexists,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field",
     .complexity = "O(1)",
     .summary = "Tells whether a hash has a field."},
    {.name = "hget",
     .run = run_hget,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field",
     .complexity = "O(1)",
     .summary = "Reads one field."},
    {.name = "hgetall",
     .run = run_hgetall,
     .arity = 2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(N) for a hash of N fields",
     .summary = "Reads every field with its value."},
    {.name = "hincrby",
     .run = run_hincrby,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field increment",
     .complexity = "O(1)",
     .summary = "Adds an integer to a field, which starts at 0."},
    {.name = "hincrbyfloat",
     .run = run_hincrbyfloat,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field increment",
     .complexity = "O(1)",
     .summary = "Adds a decimal number to a field, which starts at 0."},
    {.name = "hkeys",
     .run = run_hkeys,
     .arity = 2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(N) for a hash of N fields",
     .summary = "Lists the names of the fields."},
    {.name = "hlen",
     .run = run_hlen,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Counts the fields."},
    {.name = "hmget",
     .run = run_hmget,
     .arity = -3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field [field ...]",
     .complexity = "O(N) for N fields",
     .summary = "Reads several fields, with a null for each that is missing."},
    {.name = "hmset",
     .run = run_hmset,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field value [field value ...]",
     .complexity = "O(N) for N fields",
     .summary = "Like HSET, but answers OK."},
    {.name = "hrandfield",
     .run = run_hrandfield,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key [count [WITHVALUES]]",
     .complexity = "O(N) for N fields returned",
     .summary = "Picks fields at random. A negative count allows repeats."},
    {.name = "hscan",
     .run = run_hscan,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .complexity = "O(count) a call",
     .summary = "Walks a hash a few fields at a time."},
    {.name = "hset",
     .run = run_hset,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field value [field value ...]",
     .complexity = "O(N) for N fields",
     .summary = "Writes fields, and answers how many are new."},
    {.name = "hsetnx",
     .run = run_hsetnx,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field value",
     .complexity = "O(1)",
     .summary = "Writes a field unless it is there already."},
    {.name = "hstrlen",
     .run = run_hstrlen,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key field",
     .complexity = "O(1)",
     .summary = "Measures a field's value in bytes."},
    {.name = "hvals",
     .run = run_hvals,
     .arity = 2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(N) for a hash of N fields",
     .summary = "Lists the values of the fields."},
    {0},
};

const struct command_family hash_family = {"hash", commands};
