#include "snapshot/payload.h"

#include "snapshot/collection.h"
#include "snapshot/crc64.h"
#include "snapshot/output.h"
#include "snapshot/rdb.h"

enum {
    VERSION_BYTES = 2,
    FOOTER_BYTES = VERSION_BYTES + RDB_CHECKSUM_BYTES
};

bool payload_dump(const struct entry *entry, struct buffer *payload)
{
    struct output output = {.buffer = payload};
    output_type(&output, entry);
    output_value(&output, entry);
    output_fixed(&output, VERSION_BYTES, RDB_VERSION_WRITTEN);
    return output_finish(&output);
}

static bool has_good_footer(struct slice payload)
{
    if (payload.len < FOOTER_BYTES)
        return false;
    const char *footer = payload.data + payload.len - FOOTER_BYTES;
    struct slice summed = {payload.data, payload.len - RDB_CHECKSUM_BYTES};
    return rdb_little_endian(footer, VERSION_BYTES) <= RDB_VERSION_NEWEST &&
           rdb_little_endian(footer + VERSION_BYTES, RDB_CHECKSUM_BYTES) == crc64_update(0, summed);
}

struct admission {
    struct store *store;
    const struct collection *value;
    size_t admitted_bytes;
    enum write_status status;
};

/* A small payload can stand for a huge value, so the limits are asked as it grows. */
static bool admit(void *context, struct input *input, size_t coming_bytes)
{
    struct admission *admission = context;
    const struct collection *value = admission->value;
    size_t bytes = value_bytes(value->type, value->object) + coming_bytes;
    size_t maxmemory = store_maxmemory_bytes(admission->store);
    /* The store counts the value against maxmemory only once it has a key. */
    if (maxmemory > 0 && bytes > maxmemory) {
        admission->status = WRITE_OVER_MAXMEMORY;
    } else if (bytes > admission->admitted_bytes) {
        admission->status = store_make_room(admission->store, bytes - admission->admitted_bytes);
        admission->admitted_bytes = bytes;
    }
    return admission->status == WRITE_OK || input_fail(input, "there is no room");
}

/* A string is left in `text`. */
static bool read_value(struct input *input, struct buffer *text, struct collection *value)
{
    uint64_t type;
    if (!input_fixed(input, 1, &type))
        return false;
    if (type == RDB_STRING)
        return input_string(input, text);
    return collection_is_readable(type) && collection_read(input, type, text, value) &&
           value->object;
}

enum payload_status payload_restore(struct store *store, struct db *db, struct slice key,
                                    struct slice payload, int64_t expires_at_ms,
                                    enum write_status *refusal)
{
    *refusal = WRITE_OK;
    if (!has_good_footer(payload))
        return PAYLOAD_BAD_FOOTER;
    struct collection value = {VALUE_STRING, NULL};
    struct admission admission = {.store = store, .value = &value};
    struct input input;
    input_from_memory(&input, (struct slice){payload.data, payload.len - FOOTER_BYTES},
                      (struct input_watcher){admit, &admission});
    struct buffer text = {0};
    bool well_formed = read_value(&input, &text, &value) && input_remaining(&input) == 0;
    bool expired = expires_at_ms != NO_EXPIRY && expires_at_ms <= store_time_ms(store);

    if (!well_formed || expired) {
        if (value.object)
            value_free(value.type, value.object);
        if (well_formed)
            db_delete(db, key);
        *refusal = text.failed ? WRITE_NO_MEMORY : admission.status;
    } else if (value.type == VALUE_STRING) {
        *refusal = db_set_string(db, key, buffer_slice(&text), expires_at_ms);
    } else {
        *refusal = db_set_object(db, key, value.type, value.object, expires_at_ms);
    }
    buffer_release(&text);
    input_release(&input);
    if (*refusal != WRITE_OK)
        return PAYLOAD_REFUSED;
    return well_formed ? PAYLOAD_OK : PAYLOAD_BAD_DATA;
}
