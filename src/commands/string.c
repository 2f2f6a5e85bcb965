/* Commands that read or replace a whole string. */
#include "commands/args.h"
#include "commands/expire.h"

/* The options of SET and GETEX. */
struct string_options {
    bool only_if_missing;
    bool only_if_present;
    bool answer_old_value;
    bool keyword_given; /* KEEPTTL for SET, PERSIST for GETEX */
    size_t time_at;     /* the argument that holds a time, or 0 */
    enum time_form time_form;
};

static bool find_time_form(struct slice word, enum time_form *form)
{
    static const char *const words[TIME_FORMS] = {
        [TIME_SECONDS_FROM_NOW] = "ex",
        [TIME_MS_FROM_NOW] = "px",
        [TIME_UNIX_SECONDS] = "exat",
        [TIME_UNIX_MS] = "pxat",
    };
    for (*form = 0; *form < TIME_FORMS; (*form)++)
        if (slice_is(word, words[*form]))
            return true;
    return false;
}

/* Takes the expiry option at *at, and steps to its last word. An option may be repeated, but no two
 * different ones go together. */
static bool take_expiry_option(const struct call *call, size_t *at, const char *keyword,
                               struct string_options *options)
{
    if (slice_is(call->argv[*at], keyword)) {
        options->keyword_given = true;
        return options->time_at == 0;
    }
    enum time_form form;
    if (!find_time_form(call->argv[*at], &form) || *at + 1 == call->argc ||
        options->keyword_given || (options->time_at != 0 && options->time_form != form))
        return false;
    options->time_form = form;
    options->time_at = ++*at;
    return true;
}

static bool parse_set_options(const struct call *call, struct string_options *options)
{
    for (size_t at = 3; at < call->argc; at++) {
        if (slice_is(call->argv[at], "nx"))
            options->only_if_missing = true;
        else if (slice_is(call->argv[at], "xx"))
            options->only_if_present = true;
        else if (slice_is(call->argv[at], "get"))
            options->answer_old_value = true;
        else if (!take_expiry_option(call, &at, "keepttl", options))
            return false;
    }
    return !(options->only_if_missing && options->only_if_present);
}

static void reply_string_or_null(struct call *call, const struct entry *entry)
{
    if (entry)
        reply_bulk(call->reply, entry_string(entry));
    else
        reply_null(call->reply);
}

/* A write may move or free the old value, so a command that answers with it does so first. If the
 * write is then refused, the error takes the answer's place. */
static void keep_answer_if_written(struct call *call, size_t mark, enum write_status status)
{
    if (status != WRITE_OK) {
        reply_rewind(call->reply, mark);
        write_succeeded(call, status);
    }
}

static void set_and_confirm(struct call *call, struct slice value, int64_t expires_at_ms)
{
    enum write_status status = db_set_string(call->db, call->argv[1], value, expires_at_ms);
    if (write_succeeded(call, status))
        reply_ok(call->reply);
}

static bool condition_holds(const struct string_options *options, const struct entry *entry)
{
    return entry ? !options->only_if_missing : !options->only_if_present;
}

static void exchange(struct call *call, const struct string_options *options, int64_t expires_at_ms)
{
    const struct entry *entry;
    if (!read_entry(call, call->argv[1], VALUE_STRING, &entry))
        return;
    size_t mark = reply_mark(call->reply);
    reply_string_or_null(call, entry);
    if (condition_holds(options, entry))
        keep_answer_if_written(
            call, mark, db_set_string(call->db, call->argv[1], call->argv[2], expires_at_ms));
}

static void set_with_options(struct call *call)
{
    struct string_options options = {0};
    if (!parse_set_options(call, &options)) {
        fail_syntax(call);
        return;
    }
    int64_t expires_at_ms = options.keyword_given ? KEEP_EXPIRY : NO_EXPIRY;
    if (options.time_at != 0 &&
        !arg_positive_expiry(call, options.time_at, options.time_form, &expires_at_ms))
        return;

    bool conditional = options.only_if_missing || options.only_if_present;
    if (options.answer_old_value)
        exchange(call, &options, expires_at_ms);
    else if (conditional &&
             !condition_holds(&options, db_find(call->db, call->argv[1], LOOKUP_TOUCH)))
        reply_null(call->reply);
    else
        set_and_confirm(call, call->argv[2], expires_at_ms);
}

static void run_set(struct call *call)
{
    if (call->argc == 3)
        set_and_confirm(call, call->argv[2], NO_EXPIRY);
    else
        set_with_options(call);
}

static void set_with_lifetime(struct call *call, enum time_form form)
{
    int64_t expires_at_ms;
    if (arg_positive_expiry(call, 2, form, &expires_at_ms))
        set_and_confirm(call, call->argv[3], expires_at_ms);
}

static void run_setex(struct call *call)
{
    set_with_lifetime(call, TIME_SECONDS_FROM_NOW);
}

static void run_psetex(struct call *call)
{
    set_with_lifetime(call, TIME_MS_FROM_NOW);
}

static void run_setnx(struct call *call)
{
    if (db_find(call->db, call->argv[1], LOOKUP_TOUCH))
        reply_int(call->reply, 0);
    else if (write_succeeded(call,
                             db_set_string(call->db, call->argv[1], call->argv[2], NO_EXPIRY)))
        reply_int(call->reply, 1);
}

static void run_getset(struct call *call)
{
    exchange(call, &(struct string_options){0}, NO_EXPIRY);
}

static void run_get(struct call *call)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_READ);
    if (entry && entry_type(entry) != VALUE_STRING)
        fail_wrong_type(call);
    else
        reply_string_or_null(call, entry);
}

static void run_getdel(struct call *call)
{
    const struct entry *entry;
    if (!read_entry(call, call->argv[1], VALUE_STRING, &entry))
        return;
    reply_string_or_null(call, entry);
    /* A value that could not be handed over is not thrown away. */
    if (entry && !reply_failed(call->reply))
        db_delete(call->db, call->argv[1]);
}

static void run_getex(struct call *call)
{
    struct string_options options = {0};
    for (size_t at = 2; at < call->argc; at++) {
        if (!take_expiry_option(call, &at, "persist", &options)) {
            fail_syntax(call);
            return;
        }
    }
    const struct entry *entry;
    if (!read_entry(call, call->argv[1], VALUE_STRING, &entry))
        return;
    if (!entry) {
        reply_null(call->reply);
        return;
    }
    int64_t expires_at_ms = NO_EXPIRY;
    if (options.time_at != 0 &&
        !arg_positive_expiry(call, options.time_at, options.time_form, &expires_at_ms))
        return;

    size_t mark = reply_mark(call->reply);
    reply_bulk(call->reply, entry_string(entry));
    if (options.time_at != 0)
        keep_answer_if_written(call, mark, expire_key_at(call, call->argv[1], expires_at_ms));
    else if (options.keyword_given && entry_expires_at_ms(entry) != NO_EXPIRY)
        keep_answer_if_written(call, mark, db_set_expiry(call->db, call->argv[1], NO_EXPIRY));
}

static void run_mget(struct call *call)
{
    /* Enough lookups in flight to hide their cache misses, and few enough to stay in the cache. */
    enum {
        PREFETCH_KEYS = 16
    };
    const struct slice *keys = call->argv + 1;
    size_t count = call->argc - 1;
    reply_array(call->reply, count);
    for (size_t i = 0; i < count; i++) {
        if (i % PREFETCH_KEYS == 0)
            db_prefetch(call->db, keys + i, count - i < PREFETCH_KEYS ? count - i : PREFETCH_KEYS);
        const struct entry *entry = db_find(call->db, keys[i], LOOKUP_READ);
        reply_string_or_null(call, entry && entry_type(entry) == VALUE_STRING ? entry : NULL);
    }
}

static bool has_whole_pairs(struct call *call)
{
    if (call->argc % 2 == 0)
        fail_arity(call);
    return call->argc % 2 != 0;
}

static bool set_pairs(struct call *call)
{
    return write_succeeded(call, db_set_strings(call->db, call->argv + 1, call->argc / 2));
}

static void run_mset(struct call *call)
{
    if (has_whole_pairs(call) && set_pairs(call))
        reply_ok(call->reply);
}

static void run_msetnx(struct call *call)
{
    if (!has_whole_pairs(call))
        return;
    for (size_t at = 1; at < call->argc; at += 2) {
        if (db_find(call->db, call->argv[at], LOOKUP_TOUCH)) {
            reply_int(call->reply, 0);
            return;
        }
    }
    if (set_pairs(call))
        reply_int(call->reply, 1);
}

static const struct command commands[] = {
    {.name = "get",
     .run = run_get,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Returns a key's string, or null if the key is missing."},
    {.name = "set",
     .run = run_set,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_BRIEF,
     .keys = {1, 1, 1},
     .syntax = "key value [NX|XX] [GET] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
               "unix-milliseconds|KEEPTTL]",
     .complexity = "O(1)",
     .summary = "Stores a string under a key, in place of a value of any type."},
    {.name = "setnx",
     .run = run_setnx,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key value",
     .complexity = "O(1)",
     .summary = "Stores a string unless the key is taken."},
    {.name = "setex",
     .run = run_setex,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key seconds value",
     .complexity = "O(1)",
     .summary = "Stores a string that lives for some seconds."},
    {.name = "psetex",
     .run = run_psetex,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key milliseconds value",
     .complexity = "O(1)",
     .summary = "Stores a string that lives for some milliseconds."},
    {.name = "getset",
     .run = run_getset,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key value",
     .complexity = "O(1)",
     .summary = "Stores a string and returns the one that it replaced."},
    {.name = "getdel",
     .run = run_getdel,
     .arity = 2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Takes a string out: returns it and removes its key."},
    {.name = "getex",
     .run = run_getex,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST]",
     .complexity = "O(1)",
     .summary = "Returns a string and changes when it expires."},
    {.name = "mget",
     .run = run_mget,
     .arity = -2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(N) for N keys",
     .summary = "Returns several strings, with null for each key that holds none."},
    {.name = "mset",
     .run = run_mset,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, -1, 2},
     .syntax = "key value [key value ...]",
     .complexity = "O(N) for N keys",
     .summary = "Stores several strings: all of them or, if memory is short, none."},
    {.name = "msetnx",
     .run = run_msetnx,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, -1, 2},
     .syntax = "key value [key value ...]",
     .complexity = "O(N) for N keys",
     .summary = "Stores several strings unless one of the keys is taken."},
    {0},
};

const struct command_family string_family = {"string", commands};
