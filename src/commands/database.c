/* Commands on whole databases. */
#include "commands/database.h"

#include <limits.h>

#include "commands/args.h"
#include "commands/host.h"
#include "snapshot/saver.h"

static bool database_exists(struct call *call, int64_t number)
{
    if (number >= 0 && number < store_db_count(call->store))
        return true;
    reply_error(call->reply, "ERR DB index is out of range");
    return false;
}

bool arg_database(struct call *call, size_t at, int *number)
{
    int64_t value;
    if (!arg_int_between(call, at, INT_MIN, INT_MAX, &value, NULL) || !database_exists(call, value))
        return false;
    *number = (int)value;
    return true;
}

static void run_dbsize(struct call *call)
{
    reply_int(call->reply, (int64_t)db_size(call->db));
}

/* Both modes do the same: the store decides by size what the background thread frees. */
static bool check_flush_mode(struct call *call)
{
    if (call->argc == 1 ||
        (call->argc == 2 && (slice_is(call->argv[1], "sync") || slice_is(call->argv[1], "async"))))
        return true;
    fail_syntax(call);
    return false;
}

static void run_flushdb(struct call *call)
{
    if (!check_flush_mode(call))
        return;
    db_flush(call->db);
    reply_ok(call->reply);
}

static void run_flushall(struct call *call)
{
    if (!check_flush_mode(call))
        return;
    store_flush(call->store);
    saver_after_flushall(call->host->saver);
    reply_ok(call->reply);
}

static void run_swapdb(struct call *call)
{
    int64_t first;
    int64_t second;
    if (!arg_int_between(call, 1, INT_MIN, INT_MAX, &first, "invalid first DB index") ||
        !arg_int_between(call, 2, INT_MIN, INT_MAX, &second, "invalid second DB index") ||
        !database_exists(call, first) || !database_exists(call, second))
        return;
    if (first != second)
        store_swap(call->store, (int)first, (int)second);
    reply_ok(call->reply);
}

static const struct command commands[] = {
    {.name = "dbsize",
     .run = run_dbsize,
     .arity = 1,
     .flags = CMD_READONLY | CMD_FAST,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Counts the keys of the selected database."},
    {.name = "flushdb",
     .run = run_flushdb,
     .arity = -1,
     .flags = CMD_WRITE,
     .syntax = "[ASYNC|SYNC]",
     .complexity = "O(N) for N keys, in the background when N is large",
     .summary = "Empties the selected database."},
    {.name = "flushall",
     .run = run_flushall,
     .arity = -1,
     .flags = CMD_WRITE,
     .syntax = "[ASYNC|SYNC]",
     .complexity = "O(N) for N keys, in the background when N is large",
     .summary = "Empties every database, and the snapshot too if there are save rules."},
    {.name = "swapdb",
     .run = run_swapdb,
     .arity = 3,
     .flags = CMD_WRITE | CMD_FAST,
     .syntax = "index1 index2",
     .complexity = "O(N) for N keys that are watched or waited for",
     .summary = "Exchanges the contents of two databases, for every client."},
    {0},
};

const struct command_family database_family = {"server", commands};
