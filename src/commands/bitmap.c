/* Strings as arrays of bits. */
#include "commands/bitmap.h"

#include "base/number.h"

bool arg_bit_offset(struct call *call, size_t at, unsigned field_bits, uint64_t *offset)
{
    struct slice text = call->argv[at];
    int64_t unit = 1;
    if (field_bits > 0 && text.len > 0 && text.data[0] == '#') {
        text = (struct slice){text.data + 1, text.len - 1};
        unit = field_bits;
    }
    int64_t bits;
    if (!number_parse_int(text, &bits) || __builtin_mul_overflow(bits, unit, &bits) || bits < 0 ||
        (uint64_t)bits / 8 >= string_limit_bytes(call)) {
        reply_error(call->reply, "ERR bit offset is not an integer or out of range");
        return false;
    }
    *offset = (uint64_t)bits;
    return true;
}

bool read_bitmap(struct call *call, struct slice key, struct slice *bitmap)
{
    const struct entry *entry;
    if (!read_entry(call, key, VALUE_STRING, &entry))
        return false;
    *bitmap = entry ? entry_string(entry) : slice_of("");
    return true;
}

bool find_bitmap_to_write(struct call *call, const struct entry **entry)
{
    *entry = db_find(call->db, call->argv[1], LOOKUP_TOUCH);
    if (*entry && entry_type(*entry) != VALUE_STRING) {
        fail_wrong_type(call);
        return false;
    }
    return true;
}

static void run_getbit(struct call *call)
{
    uint64_t offset;
    struct slice bitmap;
    if (arg_bit_offset(call, 2, 0, &offset) && read_bitmap(call, call->argv[1], &bitmap))
        reply_int(call->reply, bitmap_get(bitmap, offset));
}

static void run_setbit(struct call *call)
{
    uint64_t offset;
    int64_t bit;
    const struct entry *entry;
    if (!arg_bit_offset(call, 2, 0, &offset) ||
        !arg_int_between(call, 3, 0, 1, &bit, "bit is not an integer or out of range") ||
        !find_bitmap_to_write(call, &entry))
        return;
    bool old = entry && bitmap_get(entry_string(entry), offset);
    bool grows = !entry || offset / 8 >= entry_string(entry).len;
    char *bytes;
    if (!write_succeeded(call, db_open_string(call->db, call->argv[1], offset / 8 + 1, &bytes)))
        return;
    bitmap_set(bytes, offset, bit);
    db_note_changes(call->db, call->argv[1], grows || old != bit);
    reply_int(call->reply, old);
}

/* The bits from `begin` up to, but not including, `end`. */
struct bit_range {
    uint64_t begin;
    uint64_t end;
};

/* Reads the optional BYTE or BIT as the number of bits that an index counts. */
static bool arg_unit(struct call *call, size_t at, int64_t *unit_bits)
{
    *unit_bits = at < call->argc && slice_is(call->argv[at], "bit") ? 1 : 8;
    if (at < call->argc && *unit_bits == 8 && !slice_is(call->argv[at], "byte")) {
        fail_syntax(call);
        return false;
    }
    return true;
}

static int64_t from_start(int64_t index, int64_t total)
{
    if (index >= 0)
        return index;
    return index + total > 0 ? index + total : 0;
}

static struct bit_range resolve(struct slice bitmap, int64_t first, int64_t last, int64_t unit_bits)
{
    int64_t total = (int64_t)bitmap.len * 8 / unit_bits;
    first = from_start(first, total);
    last = from_start(last, total);
    if (last >= total)
        last = total - 1;
    if (first > last)
        return (struct bit_range){0, 0};
    return (struct bit_range){(uint64_t)(first * unit_bits), (uint64_t)((last + 1) * unit_bits)};
}

static uint64_t load_word(const char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static int64_t count_bits(struct slice bitmap, struct bit_range range)
{
    int64_t count = 0;
    uint64_t at = range.begin;
    for (; at < range.end && at % 8 != 0; at++)
        count += bitmap_get(bitmap, at);
    for (; range.end - at >= 64; at += 64)
        count += __builtin_popcountll(load_word(bitmap.data + at / 8));
    for (; at < range.end; at++)
        count += bitmap_get(bitmap, at);
    return count;
}

/* The offset of the first such bit, or the end of the range. */
static uint64_t find_bit(struct slice bitmap, struct bit_range range, bool bit)
{
    uint64_t without = bit ? 0 : UINT64_MAX;
    uint64_t at = range.begin;
    while (at < range.end) {
        if (at % 8 == 0 && range.end - at >= 64 && load_word(bitmap.data + at / 8) == without)
            at += 64;
        else if (bitmap_get(bitmap, at) == bit)
            break;
        else
            at++;
    }
    return at;
}

static void run_bitcount(struct call *call)
{
    const struct entry *entry;
    if (!read_entry(call, call->argv[1], VALUE_STRING, &entry))
        return;
    if (!entry) {
        reply_int(call->reply, 0);
        return;
    }
    if (call->argc == 3 || call->argc > 5) {
        fail_syntax(call);
        return;
    }
    int64_t first = 0;
    int64_t last = -1;
    int64_t unit_bits;
    if (call->argc > 2 && (!arg_int(call, 2, &first, NULL) || !arg_int(call, 3, &last, NULL)))
        return;
    struct slice bitmap = entry_string(entry);
    if (first < 0 && first > last)
        reply_int(call->reply, 0);
    else if (arg_unit(call, 4, &unit_bits))
        reply_int(call->reply, count_bits(bitmap, resolve(bitmap, first, last, unit_bits)));
}

static void run_bitpos(struct call *call)
{
    int64_t bit;
    const struct entry *entry;
    if (!arg_int(call, 2, &bit, NULL) ||
        !arg_int_between(call, 2, 0, 1, &bit, "The bit argument must be 1 or 0.") ||
        !read_entry(call, call->argv[1], VALUE_STRING, &entry))
        return;
    if (!entry) {
        reply_int(call->reply, bit ? -1 : 0);
        return;
    }
    if (call->argc > 6) {
        fail_syntax(call);
        return;
    }
    int64_t first = 0;
    int64_t last = -1;
    int64_t unit_bits;
    bool has_last = call->argc > 4;
    if ((call->argc > 3 && !arg_int(call, 3, &first, NULL)) || !arg_unit(call, 5, &unit_bits) ||
        (has_last && !arg_int(call, 4, &last, NULL)))
        return;
    struct bit_range range = resolve(entry_string(entry), first, last, unit_bits);
    uint64_t at = find_bit(entry_string(entry), range, bit);
    /* A range with no stated end runs on into the zeros past the string. */
    bool found = at < range.end || (!bit && !has_last && range.begin < range.end);
    reply_int(call->reply, found ? (int64_t)at : -1);
}

enum bit_operation {
    BIT_AND,
    BIT_OR,
    BIT_XOR,
    BIT_NOT,
    BIT_OPERATIONS
};

enum {
    BITOP_FIRST_SOURCE = 3
};

static uint64_t combine_word(enum bit_operation operation, uint64_t result, uint64_t source)
{
    switch (operation) {
    case BIT_AND:
        return result & source;
    case BIT_OR:
        return result | source;
    case BIT_XOR:
        return result ^ source;
    default:
        return ~source;
    }
}

static void combine(enum bit_operation operation, char *result, struct slice source)
{
    size_t at = 0;
    for (; source.len - at >= sizeof(uint64_t); at += sizeof(uint64_t)) {
        uint64_t word =
            combine_word(operation, load_word(result + at), load_word(source.data + at));
        memcpy(result + at, &word, sizeof word);
    }
    for (; at < source.len; at++)
        result[at] = (char)combine_word(operation, (uint8_t)result[at], (uint8_t)source.data[at]);
}

/* The sources are known to be strings of at most `len` bytes. */
static enum write_status store_combined(struct call *call, enum bit_operation operation, size_t len)
{
    char *result = ztrycalloc(len);
    if (!result)
        return WRITE_NO_MEMORY;
    size_t shortest = len;
    for (size_t i = BITOP_FIRST_SOURCE; i < call->argc; i++) {
        const struct entry *entry = db_find(call->db, call->argv[i], LOOKUP_QUIET);
        struct slice source = entry ? entry_string(entry) : slice_of("");
        combine(i == BITOP_FIRST_SOURCE && operation == BIT_AND ? BIT_OR : operation, result,
                source);
        if (source.len < shortest)
            shortest = source.len;
    }
    if (operation == BIT_AND)
        memset(result + shortest, 0, len - shortest);
    enum write_status status =
        db_set_string(call->db, call->argv[2], (struct slice){result, len}, NO_EXPIRY);
    zfree_sized(result, len);
    /* Bits that happen to spell a number are still "raw" to OBJECT ENCODING. */
    char *bytes;
    if (status == WRITE_OK)
        db_open_string(call->db, call->argv[2], len, &bytes);
    return status;
}

static void run_bitop(struct call *call)
{
    static const char *const names[BIT_OPERATIONS] = {"and", "or", "xor", "not"};
    enum bit_operation operation = BIT_AND;
    while (operation < BIT_OPERATIONS && !slice_is(call->argv[1], names[operation]))
        operation++;
    if (operation == BIT_OPERATIONS) {
        fail_syntax(call);
        return;
    }
    if (operation == BIT_NOT && call->argc != BITOP_FIRST_SOURCE + 1) {
        reply_error(call->reply, "ERR BITOP NOT must be called with a single source key.");
        return;
    }
    size_t len = 0;
    for (size_t i = BITOP_FIRST_SOURCE; i < call->argc; i++) {
        struct slice source;
        if (!read_bitmap(call, call->argv[i], &source))
            return;
        if (source.len > len)
            len = source.len;
    }
    if (len == 0)
        db_delete(call->db, call->argv[2]);
    else if (!write_succeeded(call, store_combined(call, operation, len)))
        return;
    reply_int(call->reply, (int64_t)len);
}

static const struct command commands[] = {
    {.name = "bitcount",
     .run = run_bitcount,
     .arity = -2,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key [start end [BYTE|BIT]]",
     .complexity = "O(N)",
     .summary = "Counts the 1 bits of a string, or of a range of it."},
    {.name = "bitop",
     .run = run_bitop,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {2, -1, 1},
     .syntax = "AND|OR|XOR|NOT destination key [key ...]",
     .complexity = "O(N)",
     .summary =
         "Combines strings bit by bit, padding short ones with zeros, and stores the result."},
    {.name = "bitpos",
     .run = run_bitpos,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key bit [start [end [BYTE|BIT]]]",
     .complexity = "O(N)",
     .summary = "Gives the offset of the first 0 or the first 1."},
    {.name = "getbit",
     .run = run_getbit,
     .arity = 3,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key offset",
     .complexity = "O(1)",
     .summary = "Reads one bit; those past the end are 0."},
    {.name = "setbit",
     .run = run_setbit,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key offset bit",
     .complexity = "O(1)",
     .summary = "Writes one bit, growing the string to reach it, and gives the old bit."},
    {0},
};

const struct command_family bitmap_family = {"bitmap", commands};
