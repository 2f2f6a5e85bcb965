#include "snapshot/writer.h"

#include <stdio.h>

#include "base/number.h"
#include "snapshot/rdb.h"
#include "store/db.h"

enum {
    SCAN_STEP_KEYS = 128 /* fetched into the cache together */
};

struct writer {
    struct output *output;
    struct store *store;
    bool with_idle_time;
    bool with_frequency;
};

static void write_aux(struct output *output, const char *name, struct slice value)
{
    output_fixed(output, 1, RDB_AUX);
    output_string(output, slice_of(name));
    output_string(output, value);
}

static void write_header(struct output *output, int64_t now_ms)
{
    char header[sizeof RDB_MAGIC + RDB_VERSION_DIGITS];
    snprintf(header, sizeof header, RDB_MAGIC "%0*d", RDB_VERSION_DIGITS, RDB_VERSION_WRITTEN);
    output_bytes(output, slice_of(header));
    write_aux(output, "zmemd-ver", slice_of(PACKAGE_VERSION));
    char digits[NUMBER_INT_SIZE];
    write_aux(output, "ctime", (struct slice){digits, number_format_int(digits, now_ms / 1000)});
}

static void write_entry(void *context, const struct entry *entry)
{
    const struct writer *writer = context;
    struct output *output = writer->output;
    int64_t expires_at_ms = entry_expires_at_ms(entry);
    if (expires_at_ms != NO_EXPIRY) {
        output_fixed(output, 1, RDB_EXPIRY_MS);
        output_fixed(output, RDB_TIME_BYTES, (uint64_t)expires_at_ms);
    }
    if (writer->with_idle_time) {
        output_fixed(output, 1, RDB_IDLE);
        output_length(output, (uint64_t)store_idle_seconds(writer->store, entry));
    } else if (writer->with_frequency) {
        output_fixed(output, 1, RDB_FREQUENCY);
        output_fixed(output, 1, (uint64_t)store_frequency(writer->store, entry));
    }
    output_type(output, entry);
    output_string(output, entry_key(entry));
    output_value(output, entry);
}

static void write_db(struct writer *writer, int number)
{
    struct output *output = writer->output;
    const struct db *db = store_db(writer->store, number);
    if (db_size(db) == 0)
        return;
    output_fixed(output, 1, RDB_SELECT_DB);
    output_length(output, (uint64_t)number);
    output_fixed(output, 1, RDB_DB_SIZE);
    output_length(output, db_size(db));
    output_length(output, db_expiring(db));
    uint64_t cursor = 0;
    do
        cursor = db_scan(db, cursor, SCAN_STEP_KEYS, write_entry, writer);
    while (cursor != 0 && !output_failed(output));
}

bool writer_write(struct output *output, struct store *store)
{
    enum eviction_policy policy = store_policy(store);
    struct writer writer = {
        .output = output,
        .store = store,
        .with_idle_time = policy == EVICT_ALLKEYS_LRU || policy == EVICT_VOLATILE_LRU,
        .with_frequency = store_tracks_frequency(store),
    };
    write_header(output, store_time_ms(store));
    for (int number = 0; number < store_db_count(store); number++)
        write_db(&writer, number);
    output_fixed(output, 1, RDB_END);
    return output_finish(output);
}
