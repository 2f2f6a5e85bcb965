/* Commands that treat a string as a number. */
#include <math.h>

#include "base/number.h"
#include "commands/args.h"

/* The counter's text; a missing key counts as zero. */
static bool read_counter(struct call *call, struct slice *text)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_QUIET);
    if (entry && entry_type(entry) != VALUE_STRING) {
        fail_wrong_type(call);
        return false;
    }
    *text = entry ? entry_string(entry) : slice_of("0");
    return true;
}

static bool write_counter(struct call *call, struct slice text)
{
    return write_succeeded(call, db_set_string(call->db, call->argv[1], text, KEEP_EXPIRY));
}

static void add_integer(struct call *call, int64_t step)
{
    struct slice old;
    if (!read_counter(call, &old))
        return;
    int64_t value;
    char text[NUMBER_INT_SIZE];
    if (!number_parse_int(old, &value))
        reply_error(call->reply, "ERR value is not an integer or out of range");
    else if (__builtin_add_overflow(value, step, &value))
        reply_error(call->reply, "ERR increment or decrement would overflow");
    else if (write_counter(call, (struct slice){text, number_format_int(text, value)}))
        reply_int(call->reply, value);
}

static void run_incr(struct call *call)
{
    add_integer(call, 1);
}

static void run_decr(struct call *call)
{
    add_integer(call, -1);
}

static void run_incrby(struct call *call)
{
    int64_t step;
    if (arg_int(call, 2, &step, NULL))
        add_integer(call, step);
}

static void run_decrby(struct call *call)
{
    int64_t step;
    if (!arg_int(call, 2, &step, NULL))
        return;
    if (step == INT64_MIN)
        reply_error(call->reply, "ERR decrement would overflow");
    else
        add_integer(call, -step);
}

static void run_incrbyfloat(struct call *call)
{
    struct slice old;
    if (!read_counter(call, &old))
        return;
    long double value;
    long double step;
    if (!number_parse_long_double(old, &value) || !number_parse_long_double(call->argv[2], &step)) {
        reply_error(call->reply, "ERR value is not a valid float");
        return;
    }
    value += step;
    if (!isfinite(value)) {
        reply_error(call->reply, "ERR increment would produce NaN or Infinity");
        return;
    }
    char text[NUMBER_LONG_DOUBLE_SIZE];
    struct slice sum = {text, number_format_long_double(text, value)};
    if (write_counter(call, sum))
        reply_bulk(call->reply, sum);
}

static const struct command commands[] = {
    {.name = "incr",
     .run = run_incr,
     .arity = 2,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Adds one to a 64-bit counter, which starts at zero."},
    {.name = "decr",
     .run = run_decr,
     .arity = 2,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Takes one from a 64-bit counter, which starts at zero."},
    {.name = "incrby",
     .run = run_incrby,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key increment",
     .complexity = "O(1)",
     .summary = "Adds a whole number to a counter."},
    {.name = "decrby",
     .run = run_decrby,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key decrement",
     .complexity = "O(1)",
     .summary = "Takes a whole number from a counter."},
    {.name = "incrbyfloat",
     .run = run_incrbyfloat,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key increment",
     .complexity = "O(1)",
     .summary = "Adds a decimal number to a counter."},
    {0},
};

const struct command_family counter_family = {"string", commands};
