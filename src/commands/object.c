/* OBJECT: how a key is held, and how it has been used. */
#include "base/number.h"
#include "commands/args.h"

enum {
    EMBSTR_MAX_BYTES = 44 /* the longest string that Redis calls "embstr" */
};

#define POLICY_SWITCH_NOTE                                                                    \
    "Please note that when switching between policies at runtime LRU and LFU data will take " \
    "some time to adjust."

/* NULL, and a null reply, if the key is missing. Looking at a key is not a use of it. */
static const struct entry *inspect(struct call *call)
{
    const struct entry *entry = db_find(call->db, call->argv[2], LOOKUP_COUNT);
    if (!entry)
        reply_null(call->reply);
    return entry;
}

/* Every string is held the same way. Tools expect the name that Redis would give it. */
static const char *string_encoding(const struct entry *entry)
{
    struct slice text = entry_string(entry);
    int64_t number;
    if (entry->edited || text.len > EMBSTR_MAX_BYTES)
        return "raw";
    return number_parse_int(text, &number) ? "int" : "embstr";
}

static void run_encoding(struct call *call)
{
    const struct entry *entry = inspect(call);
    if (!entry)
        return;
    const struct value_ops *ops = value_ops(entry_type(entry));
    reply_text(call->reply, ops ? ops->encoding(entry_object(entry)) : string_encoding(entry));
}

static void run_idletime(struct call *call)
{
    const struct entry *entry = inspect(call);
    if (!entry)
        return;
    if (store_tracks_frequency(call->store))
        reply_error(
            call->reply,
            "ERR An LFU maxmemory policy is selected, idle time not tracked. " POLICY_SWITCH_NOTE);
    else
        reply_int(call->reply, store_idle_seconds(call->store, entry));
}

static void run_freq(struct call *call)
{
    const struct entry *entry = inspect(call);
    if (!entry)
        return;
    if (store_tracks_frequency(call->store))
        reply_int(call->reply, store_frequency(call->store, entry));
    else
        reply_error(call->reply, "ERR An LFU maxmemory policy is not selected, access frequency "
                                 "not tracked. " POLICY_SWITCH_NOTE);
}

static void run_refcount(struct call *call)
{
    if (inspect(call))
        reply_int(call->reply, 1);
}

static const struct command object_subcommands[] = {
    {.name = "object|encoding",
     .run = run_encoding,
     .arity = 3,
     .flags = CMD_READONLY,
     .keys = {2, 2, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Names the form in which a value is held, in Redis's terms."},
    {.name = "object|idletime",
     .run = run_idletime,
     .arity = 3,
     .flags = CMD_READONLY,
     .keys = {2, 2, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Returns the seconds since a key was last used. Not under an LFU policy."},
    {.name = "object|freq",
     .run = run_freq,
     .arity = 3,
     .flags = CMD_READONLY,
     .keys = {2, 2, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary =
         "Returns how often a key is used, on a logarithmic scale. Only under an LFU policy."},
    {.name = "object|refcount",
     .run = run_refcount,
     .arity = 3,
     .flags = CMD_READONLY,
     .keys = {2, 2, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Returns 1 for any key that exists: values are never shared."},
    {0},
};

static const struct command commands[] = {
    {.name = "object",
     .arity = -2,
     .syntax = "subcommand key",
     .complexity = "O(1)",
     .summary = "Looks at a key without counting as a use of it.",
     .subcommands = object_subcommands},
    {0},
};

const struct command_family object_family = {"generic", commands};
