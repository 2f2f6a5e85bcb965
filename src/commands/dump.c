/* DUMP and RESTORE: single values in Redis's serialised form. */
#include "commands/args.h"
#include "snapshot/payload.h"

enum {
    FREQUENCY_MAX = 255
};

static void dump_command(struct call *call)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_READ);
    if (!entry) {
        reply_null(call->reply);
        return;
    }
    struct buffer payload = {.purpose = ZMALLOC_CLIENTS,
                             .limit_bytes = call->reply->out->limit_bytes};
    if (payload_dump(entry, &payload))
        reply_bulk(call->reply, buffer_slice(&payload));
    else
        reply_error(call->reply, "OOM the payload does not fit in memory, or in maxmemory-clients");
    buffer_release(&payload);
}

struct restore_options {
    bool replace;
    bool absolute_ttl;
    int64_t idle_seconds; /* these two are -1 unless given */
    int64_t frequency;
};

/* Unlike arg_int_between(), it has one error for a non-number and another for the range. */
static bool arg_up_to(struct call *call, size_t at, int64_t max, int64_t *value, const char *error)
{
    return arg_int(call, at, value, NULL) && arg_int_between(call, at, 0, max, value, error);
}

static bool parse_options(struct call *call, struct restore_options *options)
{
    *options = (struct restore_options){.idle_seconds = -1, .frequency = -1};
    bool ok = true;
    for (size_t at = 4; ok && at < call->argc; at++) {
        struct slice word = call->argv[at];
        bool has_value = at + 1 < call->argc;
        if (slice_is(word, "replace")) {
            options->replace = true;
        } else if (slice_is(word, "absttl")) {
            options->absolute_ttl = true;
        } else if (slice_is(word, "idletime") && has_value && options->frequency < 0) {
            ok = arg_up_to(call, ++at, INT64_MAX, &options->idle_seconds,
                           "Invalid IDLETIME value, must be >= 0");
        } else if (slice_is(word, "freq") && has_value && options->idle_seconds < 0) {
            ok = arg_up_to(call, ++at, FREQUENCY_MAX, &options->frequency,
                           "Invalid FREQ value, must be >= 0 and <= 255");
        } else {
            fail_syntax(call);
            ok = false;
        }
    }
    return ok;
}

static bool parse_expiry(struct call *call, bool absolute, int64_t *expires_at_ms)
{
    int64_t ttl_ms;
    if (!arg_up_to(call, 2, INT64_MAX, &ttl_ms, "Invalid TTL value, must be >= 0"))
        return false;
    if (!absolute && ttl_ms > INT64_MAX - call->now_ms) {
        reply_error(call->reply, "ERR invalid expire time in 'restore' command");
        return false;
    }
    *expires_at_ms = ttl_ms == 0 ? NO_EXPIRY : ttl_ms + (absolute ? 0 : call->now_ms);
    return true;
}

static void restore_command(struct call *call)
{
    struct slice key = call->argv[1];
    struct restore_options options;
    int64_t expires_at_ms;
    if (!parse_options(call, &options))
        return;
    if (!options.replace && db_find(call->db, key, LOOKUP_TOUCH)) {
        reply_error(call->reply, "BUSYKEY Target key name already exists.");
        return;
    }
    if (!parse_expiry(call, options.absolute_ttl, &expires_at_ms))
        return;

    enum write_status refusal;
    enum payload_status status =
        payload_restore(call->store, call->db, key, call->argv[3], expires_at_ms, &refusal);
    if (status == PAYLOAD_BAD_FOOTER) {
        reply_error(call->reply, "ERR DUMP payload version or checksum are wrong");
    } else if (status == PAYLOAD_BAD_DATA) {
        reply_error(call->reply, "ERR Bad data format");
    } else if (write_succeeded(call, refusal)) {
        if (db_holds(call->db, key))
            db_set_access(call->db, key, options.idle_seconds, (int)options.frequency);
        reply_ok(call->reply);
    }
}

static const struct command commands[] = {
    {.name = "dump",
     .run = dump_command,
     .arity = 2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(N) in the size of the value",
     .summary = "Gives a value as a payload that RESTORE takes, here or in Redis 5 and later."},
    {.name = "restore",
     .run = restore_command,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds | FREQ frequency]",
     .complexity = "O(N) in the size of the value; O(N log N) for a sorted set",
     .summary = "Makes a key from a payload of DUMP. The ttl is in milliseconds, or 0 for none."},
    {0},
};

const struct command_family dump_family = {.group = "generic", .commands = commands};
