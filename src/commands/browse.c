/* Commands that find keys without being told their names. */
#include "commands/scan.h"

static void run_randomkey(struct call *call)
{
    const struct entry *entry = db_random(call->db);
    if (entry)
        reply_bulk(call->reply, entry_key(entry));
    else
        reply_null(call->reply);
}

static void offer_key(void *context, const struct entry *entry)
{
    struct scan *scan = context;
    if (!scan->type.data || slice_is(scan->type, value_type_name(entry_type(entry))))
        scan_offer(scan, entry_key(entry));
}

static void run_keys(struct call *call)
{
    enum {
        KEYS_PER_STEP = 4096 /* between looks at whether the reply is still wanted */
    };
    struct scan scan = {.pattern = call->argv[1], .reply = call->reply};
    size_t mark = reply_mark(call->reply);
    do {
        scan.cursor = db_scan(call->db, scan.cursor, KEYS_PER_STEP, offer_key, &scan);
    } while (scan.cursor != 0 && !reply_failed(call->reply));
    reply_insert_header(call->reply, mark, reply_array, scan.written);
}

static void run_scan(struct call *call)
{
    struct scan scan;
    if (scan_read_cursor(call, 1, &scan) && scan_read_options(call, 2, true, &scan))
        scan_finish(&scan, db_scan(call->db, scan.cursor, scan.count, offer_key, &scan));
}

static const struct command commands[] = {
    {.name = "randomkey",
     .run = run_randomkey,
     .arity = 1,
     .flags = CMD_READONLY,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Picks a key at random, or null if there is none."},
    {.name = "keys",
     .run = run_keys,
     .arity = 2,
     .flags = CMD_READONLY,
     .syntax = "pattern",
     .complexity = "O(N) for N keys in the database",
     .summary = "Lists every key that matches a pattern, in one step."},
    {.name = "scan",
     .run = run_scan,
     .arity = -2,
     .flags = CMD_READONLY,
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .complexity = "O(1) a call, O(N) for a walk over N keys",
     .summary = "Lists keys a few at a time. Start from cursor 0, and go on until it comes back."},
    {0},
};

const struct command_family browse_family = {"generic", commands};
