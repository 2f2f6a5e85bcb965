/* Commands that work on part of a string. */
#include "commands/args.h"

/* The string of a key that is about to be changed; *entry is NULL if it is missing. */
static bool find_for_change(struct call *call, const struct entry **entry)
{
    *entry = db_find(call->db, call->argv[1], LOOKUP_QUIET);
    if (*entry && entry_type(*entry) != VALUE_STRING) {
        fail_wrong_type(call);
        return false;
    }
    return true;
}

static size_t length_of(const struct entry *entry)
{
    return entry ? entry_string(entry).len : 0;
}

/* Writes `part` at `offset` of a string of `old_len` bytes, and answers with the new length. */
static void write_part(struct call *call, size_t old_len, uint64_t offset, struct slice part)
{
    uint64_t end = offset + part.len;
    if (end > string_limit_bytes(call)) {
        reply_error(call->reply, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
        return;
    }
    char *bytes;
    if (!write_succeeded(call, db_edit_string(call->db, call->argv[1], end, &bytes)))
        return;
    memcpy(bytes + offset, part.data, part.len);
    reply_int(call->reply, (int64_t)(end > old_len ? end : old_len));
}

static void run_append(struct call *call)
{
    const struct entry *entry;
    if (!find_for_change(call, &entry))
        return;
    struct slice part = call->argv[2];
    if (entry)
        write_part(call, length_of(entry), length_of(entry), part);
    else if (write_succeeded(call, db_set_string(call->db, call->argv[1], part, NO_EXPIRY)))
        reply_int(call->reply, (int64_t)part.len);
}

static void run_setrange(struct call *call)
{
    int64_t offset;
    if (!arg_int(call, 2, &offset, NULL))
        return;
    if (offset < 0) {
        reply_error(call->reply, "ERR offset is out of range");
        return;
    }
    const struct entry *entry;
    if (!find_for_change(call, &entry))
        return;
    if (call->argv[3].len == 0)
        reply_int(call->reply, (int64_t)length_of(entry));
    else
        write_part(call, length_of(entry), (uint64_t)offset, call->argv[3]);
}

/* A position that may count from the end, as one from the start. */
static int64_t from_start(int64_t position, int64_t len)
{
    if (position >= 0)
        return position;
    return position + len > 0 ? position + len : 0;
}

static struct slice part_between(struct slice text, int64_t first, int64_t last)
{
    const struct slice nothing = {"", 0};
    if (last < 0 && first < 0 && first > last)
        return nothing;
    int64_t len = (int64_t)text.len;
    first = from_start(first, len);
    last = from_start(last, len);
    if (last >= len)
        last = len - 1;
    return first > last ? nothing : (struct slice){text.data + first, (size_t)(last - first + 1)};
}

static void run_getrange(struct call *call)
{
    int64_t first;
    int64_t last;
    const struct entry *entry;
    if (arg_int(call, 2, &first, NULL) && arg_int(call, 3, &last, NULL) &&
        read_entry(call, call->argv[1], VALUE_STRING, &entry))
        reply_bulk(call->reply,
                   entry ? part_between(entry_string(entry), first, last) : slice_of(""));
}

static void run_strlen(struct call *call)
{
    const struct entry *entry;
    if (read_entry(call, call->argv[1], VALUE_STRING, &entry))
        reply_int(call->reply, (int64_t)length_of(entry));
}

static const struct command commands[] = {
    {.name = "append",
     .run = run_append,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key value",
     .complexity = "O(1), amortised",
     .summary = "Adds bytes to the end of a string and returns its length."},
    {.name = "setrange",
     .run = run_setrange,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key offset value",
     .complexity = "O(N) for N bytes written or padded",
     .summary = "Writes bytes into a string at an offset, padding with zeros."},
    {.name = "getrange",
     .run = run_getrange,
     .arity = 4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key start end",
     .complexity = "O(N) for N bytes returned",
     .summary = "Returns the bytes between two offsets, both included."},
    {.name = "substr",
     .run = run_getrange,
     .arity = 4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key start end",
     .complexity = "O(N) for N bytes returned",
     .summary = "The older name of GETRANGE."},
    {.name = "strlen",
     .run = run_strlen,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Returns a string's length in bytes."},
    {0},
};

const struct command_family substring_family = {"string", commands};
