#include "snapshot/reader.h"

#include <inttypes.h>

#include "snapshot/collection.h"
#include "snapshot/rdb.h"
#include "store/db.h"

enum {
    /* Small strings are stored in batches, whose index misses overlap. */
    BATCH_KEYS = 16,
    /* A longer string is read straight into its entry, so that it is never in memory twice. */
    BATCHED_VALUE_MAX_BYTES = 4096,
    KEY_SHOWN_BYTES = 64,
};

/* What the records before a key say about it. */
struct attributes {
    int64_t expires_at_ms;
    int64_t idle_seconds;
    int frequency;
};

static const struct attributes no_attributes = {NO_EXPIRY, -1, -1};

struct batched {
    size_t key_len;
    size_t value_len;
    struct attributes attributes;
};

struct reader {
    struct input *input;
    struct store *store;
    struct db *db;
    struct reader_summary *summary;
    struct attributes next;
    struct buffer scratch;

    struct buffer texts; /* the batch's keys and values in turn, then the key being read */
    size_t batch_bytes;
    size_t batch_count;
    struct batched batch[BATCH_KEYS];
};

/* Counts the key if so. */
static bool has_expired(struct reader *reader, const struct attributes *attributes)
{
    bool expired = attributes->expires_at_ms != NO_EXPIRY &&
                   attributes->expires_at_ms <= store_time_ms(reader->store);
    reader->summary->expired_keys += expired;
    return expired;
}

/* Follows up the write of a key to a database that had `size_before` keys. */
static bool confirm(struct reader *reader, struct slice key, const struct attributes *attributes,
                    size_t size_before, enum write_status status)
{
    if (status != WRITE_OK)
        return input_fail(reader->input, "out of memory");
    if (db_size(reader->db) == size_before)
        return input_fail(reader->input, "it is corrupt: the key \"%.*s\" is there twice",
                          slice_width(key, KEY_SHOWN_BYTES), key.data);
    if (attributes->idle_seconds >= 0 || attributes->frequency >= 0)
        db_set_access(reader->db, key, attributes->idle_seconds, attributes->frequency);
    reader->summary->keys++;
    return true;
}

static bool store_string(struct reader *reader, struct slice key, struct slice value,
                         const struct attributes *attributes)
{
    size_t size_before = db_size(reader->db);
    return confirm(reader, key, attributes, size_before,
                   db_set_string(reader->db, key, value, attributes->expires_at_ms));
}

/* Leaves `texts` as it is, since the key being read may be in it. */
static bool store_batch(struct reader *reader)
{
    size_t count = reader->batch_count;
    if (count == 0)
        return true;
    struct slice keys[BATCH_KEYS];
    const char *text = buffer_slice(&reader->texts).data;
    for (size_t i = 0; i < count; i++) {
        keys[i] = (struct slice){text, reader->batch[i].key_len};
        text += reader->batch[i].key_len + reader->batch[i].value_len;
    }
    db_prefetch(reader->db, keys, count);
    reader->batch_count = 0;
    reader->batch_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        const struct batched *item = &reader->batch[i];
        struct slice value = {keys[i].data + keys[i].len, item->value_len};
        if (!has_expired(reader, &item->attributes) &&
            !store_string(reader, keys[i], value, &item->attributes))
            return false;
    }
    return true;
}

static bool read_long_string(struct reader *reader, struct slice key,
                             const struct string_head *head)
{
    if (has_expired(reader, &reader->next))
        return input_skip(reader->input, head->stored_len);
    if (!store_string(reader, key, slice_of(""), &reader->next))
        return false;
    char *bytes;
    if (db_edit_string(reader->db, key, head->len, &bytes) != WRITE_OK)
        return input_fail(reader->input, "out of memory for a string of %zu bytes", head->len);
    return input_string_body(reader->input, head, bytes);
}

static bool read_string(struct reader *reader, struct slice key)
{
    struct string_head head;
    if (!input_string_head(reader->input, &head))
        return false;
    if (head.len > BATCHED_VALUE_MAX_BYTES)
        return store_batch(reader) && read_long_string(reader, key, &head);
    if (!input_append_body(reader->input, &head, &reader->texts))
        return false;
    reader->batch[reader->batch_count++] = (struct batched){key.len, head.len, reader->next};
    reader->batch_bytes = reader->texts.len;
    bool full = reader->batch_count == BATCH_KEYS || reader->batch_bytes > INPUT_WINDOW_BYTES;
    return !full || store_batch(reader);
}

static bool read_collection(struct reader *reader, uint64_t type, struct slice key)
{
    struct collection collection;
    if (!collection_read(reader->input, type, &reader->scratch, &collection))
        return false;
    if (reader->scratch.capacity > INPUT_WINDOW_BYTES)
        buffer_release(&reader->scratch);
    /* Old versions of Redis could leave an empty collection behind; it is no key. */
    if (!collection.object || has_expired(reader, &reader->next)) {
        value_free(collection.type, collection.object);
        return true;
    }
    size_t size_before = db_size(reader->db);
    return confirm(reader, key, &reader->next, size_before,
                   db_set_object(reader->db, key, collection.type, collection.object,
                                 reader->next.expires_at_ms));
}

static bool read_key(struct reader *reader, uint64_t type)
{
    reader->texts.len = reader->batch_bytes;
    if (!input_string(reader->input, &reader->texts))
        return false;
    struct slice key = {buffer_slice(&reader->texts).data + reader->batch_bytes,
                        reader->texts.len - reader->batch_bytes};
    bool ok;
    if (type == RDB_STRING)
        ok = read_string(reader, key);
    else if (collection_is_readable(type))
        ok = read_collection(reader, type, key);
    else
        ok = foreign_skip_value(reader->input, type, key, &reader->summary->skipped);
    reader->next = no_attributes;
    return ok;
}

static bool select_db(struct reader *reader)
{
    uint64_t number;
    if (!store_batch(reader) || !input_length(reader->input, &number))
        return false;
    int count = store_db_count(reader->store);
    if (number >= (uint64_t)count)
        return input_fail(reader->input,
                          "it uses database %" PRIu64 " and the option \"databases\" is only %d",
                          number, count);
    reader->db = store_db(reader->store, (int)number);
    return true;
}

static bool read_attribute(struct reader *reader, uint64_t opcode)
{
    uint64_t value;
    bool ok;
    if (opcode == RDB_EXPIRY_MS) {
        ok = input_fixed(reader->input, RDB_TIME_BYTES, &value);
        reader->next.expires_at_ms = (int64_t)value;
    } else if (opcode == RDB_EXPIRY_S) {
        ok = input_fixed(reader->input, sizeof(uint32_t), &value);
        reader->next.expires_at_ms = (int64_t)value * 1000;
    } else if (opcode == RDB_IDLE) {
        ok = input_length(reader->input, &value);
        reader->next.idle_seconds = value < INT32_MAX ? (int64_t)value : INT32_MAX;
    } else {
        ok = input_fixed(reader->input, 1, &value);
        reader->next.frequency = (int)value;
    }
    return ok;
}

static bool read_record(struct reader *reader, uint64_t lead)
{
    switch (lead) {
    case RDB_EXPIRY_MS:
    case RDB_EXPIRY_S:
    case RDB_IDLE:
    case RDB_FREQUENCY:
        return read_attribute(reader, lead);
    case RDB_SELECT_DB:
        return select_db(reader);
    case RDB_DB_SIZE: /* keys, and keys that expire: the index needs no hint */
        return input_skip_lengths(reader->input, 2);
    case RDB_SLOT_INFO: /* a cluster slot, and the same two for it */
        return input_skip_lengths(reader->input, 3);
    case RDB_AUX:
        return input_skip_strings(reader->input, 2);
    case RDB_FUNCTION:
    case RDB_FUNCTION_DRAFT:
    case RDB_MODULE_AUX:
        return foreign_skip_record(reader->input, lead, &reader->summary->skipped);
    default:
        return read_key(reader, lead);
    }
}

static bool read_records(struct reader *reader)
{
    uint64_t lead;
    while (input_fixed(reader->input, 1, &lead)) {
        if (lead == RDB_END)
            return store_batch(reader);
        if (!read_record(reader, lead))
            break;
    }
    return false;
}

static bool read_header(struct input *input, int *version)
{
    const size_t magic_len = strlen(RDB_MAGIC);
    const char *header = input_take(input, magic_len + RDB_VERSION_DIGITS);
    if (!header)
        return false;
    bool known = memcmp(header, RDB_MAGIC, magic_len) == 0;
    for (size_t i = 0; known && i < RDB_VERSION_DIGITS; i++) {
        char digit = header[magic_len + i];
        known = digit >= '0' && digit <= '9';
        *version = *version * 10 + (digit - '0');
    }
    if (!known)
        return input_fail(input, "it does not start with \"" RDB_MAGIC "\" and a version, as an "
                                 "RDB file does");
    if (*version < 1 || *version > RDB_VERSION_NEWEST)
        return input_fail(input, "it is RDB version %d, and zmemd reads versions 1 to %d", *version,
                          RDB_VERSION_NEWEST);
    return true;
}

static bool read_trailer(struct input *input, struct reader_summary *summary)
{
    if (summary->version >= RDB_VERSION_WITH_CHECKSUM) {
        uint64_t computed = input_checksum(input);
        uint64_t stored;
        if (!input_fixed(input, RDB_CHECKSUM_BYTES, &stored))
            return false;
        summary->checksummed = stored != 0; /* Redis writes 0 under "rdbchecksum no" */
        if (summary->checksummed && stored != computed)
            return input_fail(input, "it is corrupt: the checksum does not match the content");
    }
    /* They may be an append-only file's later writes, which must not be dropped in silence. */
    return input_remaining(input) == 0 ||
           input_fail(input, "%" PRIu64 " bytes follow the end of the snapshot",
                      input_remaining(input));
}

bool reader_read(struct input *input, struct store *store, struct reader_summary *summary)
{
    *summary = (struct reader_summary){0};
    struct reader reader = {.input = input,
                            .store = store,
                            .db = store_db(store, 0),
                            .summary = summary,
                            .next = no_attributes};
    bool ok = read_header(input, &summary->version) && read_records(&reader) &&
              read_trailer(input, summary);
    buffer_release(&reader.texts);
    buffer_release(&reader.scratch);
    return ok;
}
