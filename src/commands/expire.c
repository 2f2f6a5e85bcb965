/* Commands that set, read and remove a key's expiry time. */
#include "commands/expire.h"

#include "commands/args.h"

enum {
    MS_PER_SECOND = 1000,
    QUOTED_OPTION_MAX = 64 * 1024, /* Redis repeats a bad option whole */
    /* What the TTL family answers in place of a time. */
    TTL_NO_KEY = -2,
    TTL_NO_EXPIRY = -1,
};

enum expire_condition {
    IF_NO_EXPIRY = 1 << 0,
    IF_ANY_EXPIRY = 1 << 1,
    IF_LATER = 1 << 2,
    IF_SOONER = 1 << 3,
};

static bool is_in_seconds(enum time_form form)
{
    return form == TIME_SECONDS_FROM_NOW || form == TIME_UNIX_SECONDS;
}

static int64_t origin_ms(const struct call *call, enum time_form form)
{
    return form == TIME_SECONDS_FROM_NOW || form == TIME_MS_FROM_NOW ? call->now_ms : 0;
}

static bool arg_expiry(struct call *call, size_t at, enum time_form form, int64_t least,
                       int64_t *expires_at_ms)
{
    int64_t time;
    if (!arg_int(call, at, &time, NULL))
        return false;
    if (time < least ||
        __builtin_mul_overflow(time, is_in_seconds(form) ? MS_PER_SECOND : 1, &time) ||
        __builtin_add_overflow(time, origin_ms(call, form), expires_at_ms)) {
        reply_error(call->reply, "ERR invalid expire time in '%s' command", call->command->name);
        return false;
    }
    return true;
}

bool arg_positive_expiry(struct call *call, size_t at, enum time_form form, int64_t *expires_at_ms)
{
    return arg_expiry(call, at, form, 1, expires_at_ms);
}

enum write_status expire_key_at(struct call *call, struct slice key, int64_t expires_at_ms)
{
    if (expires_at_ms > call->now_ms)
        return db_set_expiry(call->db, key, expires_at_ms);
    db_delete(call->db, key);
    return WRITE_OK;
}

static bool parse_conditions(struct call *call, unsigned *conditions)
{
    *conditions = 0;
    for (size_t at = 3; at < call->argc; at++) {
        struct slice word = call->argv[at];
        if (slice_is(word, "nx")) {
            *conditions |= IF_NO_EXPIRY;
        } else if (slice_is(word, "xx")) {
            *conditions |= IF_ANY_EXPIRY;
        } else if (slice_is(word, "gt")) {
            *conditions |= IF_LATER;
        } else if (slice_is(word, "lt")) {
            *conditions |= IF_SOONER;
        } else {
            reply_error(call->reply, "ERR Unsupported option %.*s",
                        slice_width(word, QUOTED_OPTION_MAX), word.data);
            return false;
        }
    }
    if ((*conditions & IF_NO_EXPIRY) && *conditions != IF_NO_EXPIRY) {
        reply_error(call->reply,
                    "ERR NX and XX, GT or LT options at the same time are not compatible");
        return false;
    }
    if ((*conditions & IF_LATER) && (*conditions & IF_SOONER)) {
        reply_error(call->reply, "ERR GT and LT options at the same time are not compatible");
        return false;
    }
    return true;
}

/* The conditions that hold. No expiry counts as later than any time. */
static unsigned conditions_met(int64_t old_ms, int64_t new_ms)
{
    if (old_ms == NO_EXPIRY)
        return IF_NO_EXPIRY | IF_SOONER;
    return IF_ANY_EXPIRY | (new_ms > old_ms ? IF_LATER : 0) | (new_ms < old_ms ? IF_SOONER : 0);
}

static void set_expiry(struct call *call, enum time_form form)
{
    unsigned conditions;
    int64_t expires_at_ms;
    if (!parse_conditions(call, &conditions) ||
        !arg_expiry(call, 2, form, INT64_MIN, &expires_at_ms))
        return;
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_TOUCH);
    if (!entry || (conditions & ~conditions_met(entry_expires_at_ms(entry), expires_at_ms)))
        reply_int(call->reply, 0);
    else if (write_succeeded(call, expire_key_at(call, call->argv[1], expires_at_ms)))
        reply_int(call->reply, 1);
}

static int64_t expiry_of(struct call *call, enum time_form form)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_COUNT);
    if (!entry)
        return TTL_NO_KEY;
    if (entry_expires_at_ms(entry) == NO_EXPIRY)
        return TTL_NO_EXPIRY;
    int64_t ms = entry_expires_at_ms(entry) - origin_ms(call, form);
    if (!is_in_seconds(form))
        return ms;
    return ms / MS_PER_SECOND + (ms % MS_PER_SECOND >= MS_PER_SECOND / 2);
}

static void run_expire(struct call *call)
{
    set_expiry(call, TIME_SECONDS_FROM_NOW);
}

static void run_pexpire(struct call *call)
{
    set_expiry(call, TIME_MS_FROM_NOW);
}

static void run_expireat(struct call *call)
{
    set_expiry(call, TIME_UNIX_SECONDS);
}

static void run_pexpireat(struct call *call)
{
    set_expiry(call, TIME_UNIX_MS);
}

static void run_ttl(struct call *call)
{
    reply_int(call->reply, expiry_of(call, TIME_SECONDS_FROM_NOW));
}

static void run_pttl(struct call *call)
{
    reply_int(call->reply, expiry_of(call, TIME_MS_FROM_NOW));
}

static void run_expiretime(struct call *call)
{
    reply_int(call->reply, expiry_of(call, TIME_UNIX_SECONDS));
}

static void run_pexpiretime(struct call *call)
{
    reply_int(call->reply, expiry_of(call, TIME_UNIX_MS));
}

static void run_persist(struct call *call)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_TOUCH);
    if (!entry || entry_expires_at_ms(entry) == NO_EXPIRY)
        reply_int(call->reply, 0);
    else if (write_succeeded(call, db_set_expiry(call->db, call->argv[1], NO_EXPIRY)))
        reply_int(call->reply, 1);
}

static const struct command commands[] = {
    {.name = "expire",
     .run = run_expire,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key seconds [NX|XX|GT|LT]",
     .complexity = "O(1)",
     .summary = "Has a key expire some seconds from now."},
    {.name = "pexpire",
     .run = run_pexpire,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key milliseconds [NX|XX|GT|LT]",
     .complexity = "O(1)",
     .summary = "Has a key expire some milliseconds from now."},
    {.name = "expireat",
     .run = run_expireat,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .complexity = "O(1)",
     .summary = "Has a key expire at a Unix time in seconds."},
    {.name = "pexpireat",
     .run = run_pexpireat,
     .arity = -3,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .complexity = "O(1)",
     .summary = "Has a key expire at a Unix time in milliseconds."},
    {.name = "ttl",
     .run = run_ttl,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary =
         "Returns the seconds that a key has left: -1 if it never expires, -2 if it is missing."},
    {.name = "pttl",
     .run = run_pttl,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "As TTL, in milliseconds."},
    {.name = "expiretime",
     .run = run_expiretime,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary =
         "Returns the Unix second at which a key expires: -1 for never, -2 if it is missing."},
    {.name = "pexpiretime",
     .run = run_pexpiretime,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "As EXPIRETIME, in milliseconds."},
    {.name = "persist",
     .run = run_persist,
     .arity = 2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Keeps a key from expiring."},
    {0},
};

const struct command_family expire_family = {"generic", commands};
