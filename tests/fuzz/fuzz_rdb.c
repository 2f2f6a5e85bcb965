/* Fuzzes the reading of snapshots and RESTORE payloads. Whatever is accepted must come back the
 * same from being written and read again, and no input may leave memory behind.
 *
 * An input is a mode byte and then a file or payload, to which the right checksum is added. In the
 * mode, bit 0 chooses a file. If the next three bits are all set, the file is padded so that the
 * reader's window ends inside its records, at a place that the top four bits choose. */
#include <sys/mman.h>
#include <unistd.h>

#include "base/keyhash.h"
#include "fuzz.h"
#include "snapshot/payload.h"
#include "snapshot/rdb.h"
#include "snapshot/reader.h"
#include "snapshot/writer.h"

enum {
    MODE_FILE = 0x01,
    MODE_PADDED = 0x0e,
    HEADER_BYTES = 9,
    PADDING_RECORD_BYTES = 7, /* all of an aux record but its value */
    DATABASES = 4,
};

static const int64_t now_ms = 1700000000000;

static bool always_go_on(void *context, struct input *input, size_t coming_bytes)
{
    (void)context;
    (void)input;
    (void)coming_bytes;
    return true;
}

static uint64_t mix(uint64_t digest, uint64_t value)
{
    return random_next(&(struct random){digest ^ value});
}

struct digest {
    uint64_t sum;
    bool ordered;
};

static bool digest_element(void *context, const struct element *element)
{
    struct digest *digest = context;
    uint64_t hash = keyhash_stable(element->member);
    if (element->value.len > 0)
        hash = mix(mix(hash, 0), keyhash_stable(element->value));
    hash = mix(hash, keyhash_stable((struct slice){(const char *)&element->score, sizeof(double)}));
    digest->sum = digest->ordered ? mix(digest->sum, hash) : digest->sum + hash;
    return true;
}

static void digest_entry(void *context, const struct entry *entry)
{
    enum value_type type = entry_type(entry);
    struct digest value = {.ordered = type == VALUE_LIST || type == VALUE_ZSET};
    if (type == VALUE_STRING)
        value.sum = keyhash_stable(entry_string(entry));
    else
        value_ops(type)->each(entry_object(entry), digest_element, &value);
    uint64_t key = mix(keyhash_stable(entry_key(entry)), (uint64_t)entry_expires_at_ms(entry));
    *(uint64_t *)context += mix(mix(key, type), value.sum);
}

static uint64_t digest_store(struct store *store)
{
    uint64_t digest = 0;
    for (int number = 0; number < DATABASES; number++) {
        uint64_t cursor = 0;
        do
            cursor = db_scan(store_db(store, number), cursor, 100, digest_entry, &digest);
        while (cursor != 0);
        digest = mix(digest, 0);
    }
    return digest;
}

static bool load(struct store *store, struct slice file)
{
    int fd = memfd_create("snapshot", 0);
    REQUIRE(fd >= 0 && write(fd, file.data, file.len) == (ssize_t)file.len);
    struct input input;
    struct reader_summary summary;
    input_from_file(&input, fd, file.len, (struct input_watcher){always_go_on, NULL});
    store_flush(store);
    store_set_loading(store, true);
    bool ok = reader_read(&input, store, &summary);
    store_set_loading(store, false);
    REQUIRE(ok || (input.problem[0] != '\0' && input.problem_offset <= file.len));
    for (enum foreign_kind kind = 0; kind < FOREIGN_KINDS; kind++) {
        char text[FOREIGN_TEXT_SIZE];
        REQUIRE(!foreign_describe(&summary.skipped, kind, text) || text[strlen(text) - 1] == ')');
    }
    input_release(&input);
    close(fd);
    return ok;
}

static bool restore(struct store *store, struct slice payload)
{
    enum write_status refusal;
    return payload_restore(store, store_db(store, 0), slice_of("key"), payload, NO_EXPIRY,
                           &refusal) == PAYLOAD_OK;
}

static void check_round_trip(struct store *store, bool as_file)
{
    uint64_t before = digest_store(store);
    struct buffer written = {0};
    if (as_file) {
        REQUIRE(writer_write(&(struct output){.buffer = &written}, store));
        REQUIRE(load(store, buffer_slice(&written)));
    } else {
        const struct entry *entry = db_find(store_db(store, 0), slice_of("key"), LOOKUP_QUIET);
        REQUIRE(entry && payload_dump(entry, &written));
        REQUIRE(restore(store, buffer_slice(&written)));
    }
    REQUIRE(digest_store(store) == before);
    buffer_release(&written);
}

static void assemble(struct buffer *bytes, unsigned mode, struct slice rest)
{
    static const char zeros[INPUT_WINDOW_BYTES];
    struct output output = {.buffer = bytes};
    if (mode & MODE_FILE && (mode & MODE_PADDED) == MODE_PADDED && rest.len >= HEADER_BYTES) {
        size_t padding = sizeof zeros - HEADER_BYTES - PADDING_RECORD_BYTES - (mode >> 4);
        output_bytes(&output, (struct slice){rest.data, HEADER_BYTES});
        output_fixed(&output, 1, RDB_AUX);
        output_length(&output, 0);
        output_length(&output, padding);
        output_bytes(&output, (struct slice){zeros, padding});
        rest = (struct slice){rest.data + HEADER_BYTES, rest.len - HEADER_BYTES};
    }
    output_bytes(&output, rest);
    REQUIRE(output_finish(&output));
    /* With no spare capacity, ASan sees a read past the end. */
    REQUIRE(buffer_resize(bytes, bytes->len));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    size_t used_before = zmalloc_used_memory();
    struct store_settings settings = {.databases = DATABASES,
                                      .policy = EVICT_ALLKEYS_LRU,
                                      .prefix_separator = slice_of(":"),
                                      .prefix_depth = 1,
                                      .prefix_top = 4};
    struct store *store = store_create(&settings, NULL, now_ms);
    struct buffer bytes = {0};
    assemble(&bytes, data[0], (struct slice){(const char *)data + 1, size - 1});

    bool as_file = data[0] & MODE_FILE;
    if (as_file ? load(store, buffer_slice(&bytes)) : restore(store, buffer_slice(&bytes)))
        check_round_trip(store, as_file);

    buffer_release(&bytes);
    store_destroy(store);
    REQUIRE(zmalloc_used_memory() == used_before);
    return 0;
}
