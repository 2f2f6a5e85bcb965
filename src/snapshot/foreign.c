#include "snapshot/foreign.h"

#include <inttypes.h>
#include <stdio.h>

#include "snapshot/rdb.h"

enum {
    STREAM_ID_BYTES = 16,
    /* A module's 64-bit id is a name of nine 6-bit letters, then a version. */
    MODULE_NAME_LETTERS = 9,
    MODULE_LETTER_BITS = 6,
};

enum module_field {
    MODULE_END,
    MODULE_SIGNED,
    MODULE_UNSIGNED,
    MODULE_FLOAT,
    MODULE_DOUBLE,
    MODULE_STRING
};

static void count(struct foreign_tally *tally, enum foreign_kind kind, struct slice name)
{
    uint64_t earlier = tally->counts[kind]++;
    if (earlier < FOREIGN_EXAMPLES)
        snprintf(tally->examples[kind][earlier], sizeof tally->examples[kind][earlier], "%.*s",
                 slice_width(name, FOREIGN_EXAMPLE_BYTES), name.data);
}

/* A count, then that many parts. */
static bool skip_each(struct input *input, uint64_t rdb_type,
                      bool (*skip_part)(struct input *input, uint64_t rdb_type))
{
    uint64_t parts;
    bool ok = input_length(input, &parts);
    for (; ok && parts > 0; parts--)
        ok = input_count_work(input, 0) && skip_part(input, rdb_type);
    return ok;
}

static bool skip_stream_node(struct input *input, uint64_t rdb_type)
{
    (void)rdb_type;
    return input_skip_strings(input, 2); /* the first id, and a listpack of entries */
}

static bool skip_stream_id(struct input *input, uint64_t rdb_type)
{
    (void)rdb_type;
    return input_skip(input, STREAM_ID_BYTES);
}

static bool skip_delivery(struct input *input, uint64_t rdb_type)
{
    return skip_stream_id(input, rdb_type) && input_skip(input, RDB_TIME_BYTES) &&
           input_skip_lengths(input, 1);
}

static bool skip_consumer(struct input *input, uint64_t rdb_type)
{
    uint64_t times = rdb_type == RDB_STREAM_3 ? 2 : 1; /* last seen, last active */
    return input_skip_strings(input, 1) && input_skip(input, times * RDB_TIME_BYTES) &&
           skip_each(input, rdb_type, skip_stream_id);
}

static bool skip_group(struct input *input, uint64_t rdb_type)
{
    size_t numbers = rdb_type == RDB_STREAM_1 ? 2 : 3; /* the last id's halves, entries read */
    return input_skip_strings(input, 1) && input_skip_lengths(input, numbers) &&
           skip_each(input, rdb_type, skip_delivery) && skip_each(input, rdb_type, skip_consumer);
}

static bool skip_stream(struct input *input, uint64_t rdb_type)
{
    /* The length and last id; later also the first id, the last deleted and the entries added. */
    size_t numbers = rdb_type == RDB_STREAM_1 ? 3 : 8;
    return skip_each(input, rdb_type, skip_stream_node) && input_skip_lengths(input, numbers) &&
           skip_each(input, rdb_type, skip_group);
}

static bool skip_expiring_field(struct input *input, uint64_t rdb_type)
{
    (void)rdb_type;
    return input_skip_lengths(input, 1) && input_skip_strings(input, 2);
}

static bool skip_expiring_hash(struct input *input, uint64_t rdb_type)
{
    bool has_first_expiry = rdb_type == RDB_EXPIRING_HASH || rdb_type == RDB_EXPIRING_HASH_LISTPACK;
    if (has_first_expiry && !input_skip(input, RDB_TIME_BYTES))
        return false;
    if (rdb_type == RDB_EXPIRING_HASH || rdb_type == RDB_EXPIRING_HASH_DRAFT)
        return skip_each(input, rdb_type, skip_expiring_field);
    return input_skip_strings(input, 1);
}

static bool skip_module_field(struct input *input, uint64_t field)
{
    switch (field) {
    case MODULE_SIGNED:
    case MODULE_UNSIGNED:
        return input_skip_lengths(input, 1);
    case MODULE_FLOAT:
        return input_skip(input, sizeof(float));
    case MODULE_DOUBLE:
        return input_skip(input, sizeof(double));
    case MODULE_STRING:
        return input_skip_strings(input, 1);
    default:
        return input_fail(input, "it is corrupt: a module's data has a field of an unknown kind");
    }
}

static bool skip_module_fields(struct input *input)
{
    uint64_t field;
    while (input_length(input, &field)) {
        if (field == MODULE_END)
            return true;
        if (!input_count_work(input, 0) || !skip_module_field(input, field))
            break;
    }
    return false;
}

bool foreign_skip_value(struct input *input, uint64_t rdb_type, struct slice key,
                        struct foreign_tally *tally)
{
    switch (rdb_type) {
    case RDB_STREAM_1:
    case RDB_STREAM_2:
    case RDB_STREAM_3:
        count(tally, FOREIGN_STREAM, key);
        return skip_stream(input, rdb_type);
    case RDB_EXPIRING_HASH_DRAFT:
    case RDB_EXPIRING_HASH_LISTPACK_DRAFT:
    case RDB_EXPIRING_HASH:
    case RDB_EXPIRING_HASH_LISTPACK:
        count(tally, FOREIGN_EXPIRING_HASH, key);
        return skip_expiring_hash(input, rdb_type);
    case RDB_MODULE:
        count(tally, FOREIGN_MODULE_VALUE, key);
        return input_skip_lengths(input, 1) && skip_module_fields(input);
    case RDB_MODULE_DRAFT:
        return input_fail(input, "it is corrupt, or has a module value from before Redis 4.0, "
                                 "whose end only the module can find");
    default:
        return input_fail(input, "it is corrupt: there is no value type %" PRIu64, rdb_type);
    }
}

static bool skip_module_data(struct input *input, struct foreign_tally *tally)
{
    static const char letters[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    uint64_t id;
    if (!input_length(input, &id))
        return false;
    char name[MODULE_NAME_LETTERS];
    for (size_t i = 0; i < sizeof name; i++, id <<= MODULE_LETTER_BITS)
        name[i] = letters[id >> (64 - MODULE_LETTER_BITS)];
    count(tally, FOREIGN_MODULE_DATA, (struct slice){name, sizeof name});
    return skip_module_fields(input);
}

/* A library is its source, whose first line names it. The draft form is a name, an engine, perhaps
 * a description, and the source. */
static bool skip_functions(struct input *input, uint64_t opcode, struct foreign_tally *tally)
{
    struct buffer text = {0};
    bool ok = input_string(input, &text);
    struct slice name = buffer_slice(&text);
    const char *line_end = memchr(name.data, '\n', name.len);
    if (line_end)
        name.len = (size_t)(line_end - name.data);
    count(tally, FOREIGN_FUNCTIONS, name);
    buffer_release(&text);
    if (!ok || opcode == RDB_FUNCTION)
        return ok;
    uint64_t described;
    return input_skip_strings(input, 1) && input_length(input, &described) &&
           input_skip_strings(input, described ? 2 : 1);
}

bool foreign_skip_record(struct input *input, uint64_t opcode, struct foreign_tally *tally)
{
    return opcode == RDB_MODULE_AUX ? skip_module_data(input, tally)
                                    : skip_functions(input, opcode, tally);
}

bool foreign_describe(const struct foreign_tally *tally, enum foreign_kind kind,
                      char text[FOREIGN_TEXT_SIZE])
{
    static const char *const names[FOREIGN_KINDS][2] = {
        [FOREIGN_STREAM] = {"stream", "streams"},
        [FOREIGN_EXPIRING_HASH] = {"hash with field expiry", "hashes with field expiry"},
        [FOREIGN_MODULE_VALUE] = {"module value", "module values"},
        [FOREIGN_MODULE_DATA] = {"module data record", "module data records"},
        [FOREIGN_FUNCTIONS] = {"function library", "function libraries"},
    };
    uint64_t total = tally->counts[kind];
    if (total == 0)
        return false;
    int len = snprintf(text, FOREIGN_TEXT_SIZE, "%" PRIu64 " %s (", total, names[kind][total > 1]);
    for (size_t i = 0; i < total && i < FOREIGN_EXAMPLES; i++)
        len += snprintf(text + len, FOREIGN_TEXT_SIZE - (size_t)len, "%s\"%s\"", i > 0 ? ", " : "",
                        tally->examples[kind][i]);
    snprintf(text + len, FOREIGN_TEXT_SIZE - (size_t)len,
             total > FOREIGN_EXAMPLES ? ", ...)" : ")");
    return true;
}
