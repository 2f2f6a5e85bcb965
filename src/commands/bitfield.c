/* BITFIELD: integers of any width at any bit offset of a string.
 *
 * The arguments are read twice: once to check them and size the string, once to run them. So a bad
 * argument or a refused write changes nothing, and no list of operations is allocated. */
#include "base/number.h"
#include "commands/bitmap.h"

enum action {
    ACTION_GET,
    ACTION_SET,
    ACTION_INCRBY,
    ACTION_OVERFLOW
};

enum overflow {
    OVERFLOW_WRAP,
    OVERFLOW_SAT,
    OVERFLOW_FAIL
};

struct operation {
    enum action action;
    enum overflow overflow; /* carries over from one operation to the next */
    bool is_signed;
    unsigned bits;
    uint64_t offset;
    int64_t operand;
};

enum {
    FIRST_OPERATION = 2
};

static bool arg_type(struct call *call, size_t at, struct operation *operation)
{
    struct slice text = call->argv[at];
    operation->is_signed = text.len > 0 && text.data[0] == 'i';
    int64_t bits;
    if (text.len == 0 || (!operation->is_signed && text.data[0] != 'u') ||
        !number_parse_int((struct slice){text.data + 1, text.len - 1}, &bits) || bits < 1 ||
        bits > (operation->is_signed ? 64 : 63)) {
        reply_error(call->reply, "ERR Invalid bitfield type. Use something like i16 u8. "
                                 "Note that u64 is not supported but i64 is.");
        return false;
    }
    operation->bits = (unsigned)bits;
    return true;
}

static bool arg_overflow(struct call *call, size_t at, enum overflow *overflow)
{
    static const char *const names[] = {"wrap", "sat", "fail"};
    for (*overflow = OVERFLOW_WRAP; *overflow <= OVERFLOW_FAIL; ++*overflow) {
        if (slice_is(call->argv[at], names[*overflow]))
            return true;
    }
    reply_error(call->reply, "ERR Invalid OVERFLOW type specified");
    return false;
}

/* Reads the operation at *next, and moves past it. */
static bool arg_operation(struct call *call, size_t *next, struct operation *operation)
{
    static const struct {
        const char *name;
        size_t words;
    } actions[] = {{"get", 3}, {"set", 4}, {"incrby", 4}, {"overflow", 2}};
    size_t at = *next;
    enum action action = ACTION_GET;
    while (action <= ACTION_OVERFLOW && !slice_is(call->argv[at], actions[action].name))
        action++;
    if (action > ACTION_OVERFLOW || call->argc - at < actions[action].words) {
        fail_syntax(call);
        return false;
    }
    *next += actions[action].words;
    operation->action = action;
    if (action == ACTION_OVERFLOW)
        return arg_overflow(call, at + 1, &operation->overflow);
    return arg_type(call, at + 1, operation) &&
           arg_bit_offset(call, at + 2, operation->bits, &operation->offset) &&
           (action == ACTION_GET || arg_int(call, at + 3, &operation->operand, NULL));
}

static __int128_t field_values(const struct operation *field)
{
    return (__int128_t)1 << field->bits;
}

static __int128_t field_min(const struct operation *field)
{
    return field->is_signed ? -field_values(field) / 2 : 0;
}

/* The value of the field that has the same low bits as `value`. */
static int64_t wrap(const struct operation *field, __int128_t value)
{
    return (int64_t)(((value - field_min(field)) & (field_values(field) - 1)) + field_min(field));
}

static int64_t read_field(struct slice bitmap, const struct operation *field)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < field->bits; i++)
        value = value << 1 | bitmap_get(bitmap, field->offset + i);
    return wrap(field, value);
}

/* Returns whether it counts as a change, as every write does in a bitmap that has just grown. */
static bool write_field(struct reply *reply, char *bytes, const struct operation *operation,
                        int64_t old, bool has_grown)
{
    __int128_t wanted = operation->operand;
    if (operation->action == ACTION_INCRBY)
        wanted += old;
    else if (!operation->is_signed)
        wanted = (uint64_t)operation->operand;

    int64_t value = wrap(operation, wanted);
    if (value != wanted && operation->overflow == OVERFLOW_FAIL) {
        reply_null(reply);
        return false;
    }
    if (value != wanted && operation->overflow == OVERFLOW_SAT)
        value = (int64_t)(field_min(operation) + (wanted < 0 ? 0 : field_values(operation) - 1));
    for (unsigned i = 0; i < operation->bits; i++)
        bitmap_set(bytes, operation->offset + i, (uint64_t)value >> (operation->bits - 1 - i) & 1);
    reply_int(reply, operation->action == ACTION_SET ? old : value);
    return has_grown || value != old;
}

/* Counts the replies, and the bytes that the writes reach: 0 if there are none. */
static bool check_operations(struct call *call, size_t *replies, size_t *written_len)
{
    struct operation operation = {0};
    for (size_t next = FIRST_OPERATION; next < call->argc;) {
        if (!arg_operation(call, &next, &operation))
            return false;
        *replies += operation.action != ACTION_OVERFLOW;
        size_t reach = (operation.offset + operation.bits + 7) / 8;
        bool writes = operation.action == ACTION_SET || operation.action == ACTION_INCRBY;
        if (writes && reach > *written_len)
            *written_len = reach;
    }
    return true;
}

static bool open_to_write(struct call *call, size_t len, struct slice *bitmap, char **bytes,
                          bool *has_grown)
{
    if (call->command->flags & CMD_READONLY) {
        reply_error(call->reply, "ERR BITFIELD_RO only supports the GET subcommand");
        return false;
    }
    const struct entry *entry;
    if (!find_bitmap_to_write(call, &entry))
        return false;
    *has_grown = !entry || entry_string(entry).len < len;
    if (!*has_grown)
        len = entry_string(entry).len;
    if (!write_succeeded(call, db_open_string(call->db, call->argv[1], len, bytes)))
        return false;
    *bitmap = (struct slice){*bytes, len};
    return true;
}

static void run_bitfield(struct call *call)
{
    size_t replies = 0;
    size_t written_len = 0;
    struct slice bitmap;
    char *bytes = NULL;
    bool has_grown = false;
    size_t changes = 0;
    if (!check_operations(call, &replies, &written_len) ||
        !(written_len > 0 ? open_to_write(call, written_len, &bitmap, &bytes, &has_grown)
                          : read_bitmap(call, call->argv[1], &bitmap)))
        return;
    reply_array(call->reply, replies);
    struct operation operation = {0};
    for (size_t next = FIRST_OPERATION;
         next < call->argc && arg_operation(call, &next, &operation);) {
        if (operation.action == ACTION_GET)
            reply_int(call->reply, read_field(bitmap, &operation));
        else if (operation.action != ACTION_OVERFLOW && bytes)
            changes += write_field(call->reply, bytes, &operation, read_field(bitmap, &operation),
                                   has_grown);
    }
    db_note_changes(call->db, call->argv[1], changes);
}

static const struct command commands[] = {
    {.name = "bitfield",
     .run = run_bitfield,
     .arity = -2,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key [GET type offset | SET type offset value | INCRBY type offset increment | "
               "OVERFLOW WRAP|SAT|FAIL] ...",
     .complexity = "O(1) for each operation",
     .summary = "Reads, writes and adds to integers of 1 to 64 bits inside a string."},
    {.name = "bitfield_ro",
     .run = run_bitfield,
     .arity = -2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [GET type offset] ...",
     .complexity = "O(1) for each operation",
     .summary = "BITFIELD with GET alone."},
    {0},
};

const struct command_family bitfield_family = {"bitmap", commands};
