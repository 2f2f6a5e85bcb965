/* Commands on keys of any type. */
#include "commands/args.h"
#include "commands/database.h"

static void run_del(struct call *call)
{
    int64_t deleted = 0;
    for (size_t at = 1; at < call->argc; at++)
        deleted += db_delete(call->db, call->argv[at]);
    reply_int(call->reply, deleted);
}

static void count_present(struct call *call, enum lookup_flags flags)
{
    int64_t present = 0;
    for (size_t at = 1; at < call->argc; at++)
        present += db_find(call->db, call->argv[at], flags) != NULL;
    reply_int(call->reply, present);
}

static void run_exists(struct call *call)
{
    count_present(call, LOOKUP_COUNT);
}

static void run_touch(struct call *call)
{
    count_present(call, LOOKUP_READ);
}

static void run_type(struct call *call)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_COUNT);
    reply_status(call->reply, entry ? value_type_name(entry_type(entry)) : "none");
}

static bool source_exists(struct call *call)
{
    if (db_find(call->db, call->argv[1], LOOKUP_TOUCH))
        return true;
    reply_error(call->reply, "ERR no such key");
    return false;
}

static bool move_to(struct call *call, struct db *to, struct slice new_key)
{
    return write_succeeded(call, db_move(call->db, call->argv[1], to, new_key));
}

static void run_rename(struct call *call)
{
    if (source_exists(call) &&
        (slice_equal(call->argv[1], call->argv[2]) || move_to(call, call->db, call->argv[2])))
        reply_ok(call->reply);
}

static void run_renamenx(struct call *call)
{
    if (!source_exists(call))
        return;
    if (db_find(call->db, call->argv[2], LOOKUP_TOUCH))
        reply_int(call->reply, 0);
    else if (move_to(call, call->db, call->argv[2]))
        reply_int(call->reply, 1);
}

static bool target_differs(struct call *call, const struct db *to, struct slice new_key)
{
    if (to != call->db || !slice_equal(call->argv[1], new_key))
        return true;
    reply_error(call->reply, "ERR source and destination objects are the same");
    return false;
}

static void run_move(struct call *call)
{
    int number;
    if (!arg_database(call, 2, &number))
        return;
    struct db *to = store_db(call->store, number);
    struct slice key = call->argv[1];
    if (!target_differs(call, to, key))
        return;
    if (!db_find(call->db, key, LOOKUP_TOUCH) || db_find(to, key, LOOKUP_TOUCH))
        reply_int(call->reply, 0);
    else if (move_to(call, to, key))
        reply_int(call->reply, 1);
}

static void run_copy(struct call *call)
{
    struct db *to = call->db;
    bool replace = false;
    for (size_t at = 3; at < call->argc; at++) {
        if (slice_is(call->argv[at], "replace")) {
            replace = true;
        } else if (slice_is(call->argv[at], "db") && at + 1 < call->argc) {
            int number;
            if (!arg_database(call, ++at, &number))
                return;
            to = store_db(call->store, number);
        } else {
            fail_syntax(call);
            return;
        }
    }
    struct slice key = call->argv[1];
    struct slice new_key = call->argv[2];
    if (!target_differs(call, to, new_key))
        return;
    if (!db_find(call->db, key, LOOKUP_READ) || (!replace && db_find(to, new_key, LOOKUP_TOUCH)))
        reply_int(call->reply, 0);
    else if (write_succeeded(call, db_copy(call->db, key, to, new_key)))
        reply_int(call->reply, 1);
}

static const struct command commands[] = {
    {.name = "del",
     .run = run_del,
     .arity = -2,
     .flags = CMD_WRITE,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N keys",
     .summary = "Removes keys and counts those that were there. Large values are freed in the "
                "background."},
    {.name = "unlink",
     .run = run_del,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N keys",
     .summary = "The same as DEL."},
    {.name = "exists",
     .run = run_exists,
     .arity = -2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N keys",
     .summary = "Counts how many of the keys are there."},
    {.name = "touch",
     .run = run_touch,
     .arity = -2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N keys",
     .summary = "Marks keys as just used, for eviction, and counts those that are there."},
    {.name = "type",
     .run = run_type,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Names the type of a key's value."},
    {.name = "rename",
     .run = run_rename,
     .arity = 3,
     .flags = CMD_WRITE,
     .keys = {1, 2, 1},
     .syntax = "key newkey",
     .complexity = "O(1), or O(N) for a string of N bytes",
     .summary = "Gives a value another key, replacing what that key held."},
    {.name = "renamenx",
     .run = run_renamenx,
     .arity = 3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 2, 1},
     .syntax = "key newkey",
     .complexity = "O(1), or O(N) for a string of N bytes",
     .summary = "Gives a value another key, unless that key is taken."},
    {.name = "move",
     .run = run_move,
     .arity = 3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key db",
     .complexity = "O(1), or O(N) for a string of N bytes",
     .summary = "Takes a key to another database, unless it is taken there."},
    {.name = "copy",
     .run = run_copy,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 2, 1},
     .syntax = "source destination [DB db] [REPLACE]",
     .complexity = "O(N) for N elements or bytes",
     .summary = "Duplicates a value, with its expiry time, under another key."},
    {0},
};

const struct command_family generic_family = {"generic", commands};
