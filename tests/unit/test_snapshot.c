#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "snapshot/crc64.h"
#include "snapshot/folder.h"
#include "snapshot/reader.h"
#include "snapshot/saver.h"
#include "snapshot/writer.h"
#include "store/db.h"

enum {
    HEADER_BYTES = 9,
    SAMPLE_KEYS = 7,
    NOW_MS = 1000000,
};

struct fixture {
    size_t used_before;
    struct store *store;
    struct buffer file; /* a snapshot of the store */
    int fd;
    char dir[32];
};

static void add_collection(struct db *db, const char *key, enum value_type type)
{
    void *object = NULL;
    const struct element elements[] = {{slice_of("first"), slice_of("one"), 0},
                                       {slice_of("300"), slice_of(""), -2.5}};
    for (size_t i = 0; i < 2; i++)
        assert_int_equal(value_ops(type)->add(&object, &elements[i]), VALUE_ADDED);
    assert_int_equal(db_set_object(db, slice_of(key), type, object, NO_EXPIRY), WRITE_OK);
}

static int set_up(void **state)
{
    struct fixture *f = *state = test_calloc(1, sizeof *f);
    f->used_before = zmalloc_used_memory();
    f->store = store_create(&(struct store_settings){.databases = 16,
                                                     .policy = EVICT_ALLKEYS_LRU,
                                                     .prefix_separator = slice_of(":"),
                                                     .prefix_depth = 1},
                            NULL, NOW_MS);
    struct db *db = store_db(f->store, 0);
    db_set_string(db, slice_of("text"), slice_of("hello"), NO_EXPIRY);
    db_set_string(db, slice_of("number"), slice_of("-70000"), 2 * NOW_MS);
    db_set_string(db, slice_of("lzf"), slice_of("abababababababababababababababababababababab"),
                  NO_EXPIRY);
    add_collection(db, "list", VALUE_LIST);
    add_collection(db, "set", VALUE_SET);
    add_collection(store_db(f->store, 9), "zset", VALUE_ZSET);
    add_collection(store_db(f->store, 9), "hash", VALUE_HASH);
    assert_true(writer_write(&(struct output){.buffer = &f->file}, f->store));
    f->fd = memfd_create("snapshot", 0);
    strcpy(f->dir, "/tmp/zmemd-test-XXXXXX");
    return f->fd < 0 || !mkdtemp(f->dir);
}

/* Also checks that no memory and no temporary file is left. */
static int tear_down(void **state)
{
    struct fixture *f = *state;
    char path[64];
    snprintf(path, sizeof path, "%s/dump.rdb", f->dir);
    unlink(path);
    assert_int_equal(rmdir(f->dir), 0);
    close(f->fd);
    buffer_release(&f->file);
    store_destroy(f->store);
    assert_int_equal(zmalloc_used_memory(), f->used_before);
    test_free(f);
    return 0;
}

static bool always_go_on(void *context, struct input *input, size_t coming_bytes)
{
    (void)context;
    (void)input;
    (void)coming_bytes;
    return true;
}

/* Whether the first `len` bytes of the file load. */
static bool loads(struct fixture *f, size_t len)
{
    assert_int_equal(ftruncate(f->fd, 0), 0);
    assert_int_equal(pwrite(f->fd, f->file.data, len, 0), len);
    struct input input;
    struct reader_summary summary;
    input_from_file(&input, f->fd, len, (struct input_watcher){always_go_on, NULL});
    store_flush(f->store);
    bool ok = reader_read(&input, f->store, &summary);
    if (ok)
        assert_int_equal(summary.keys, SAMPLE_KEYS);
    else
        assert_true(input.problem[0] != '\0' && input.problem_offset <= len);
    input_release(&input);
    return ok;
}

static void test_the_checksum_has_its_check_value_however_it_is_split(void **state)
{
    (void)state;
    const char *text = "123456789";
    for (size_t cut = 0; cut <= strlen(text); cut++)
        assert_int_equal(
            crc64_update(crc64_update(0, (struct slice){text, cut}), slice_of(text + cut)),
            UINT64_C(0xe9c6d914c4b8d9ca));
}

static void test_every_truncation_is_refused(void **state)
{
    struct fixture *f = *state;
    for (size_t len = 0; len < f->file.len; len++)
        assert_false(loads(f, len));
    assert_true(loads(f, f->file.len));
}

static void test_every_other_value_of_every_byte_past_the_header_is_refused(void **state)
{
    struct fixture *f = *state;
    for (size_t at = HEADER_BYTES; at < f->file.len; at++) {
        char original = f->file.data[at];
        for (int flip = 1; flip <= UINT8_MAX; flip++) {
            f->file.data[at] = (char)(original ^ flip);
            assert_false(loads(f, f->file.len));
        }
        f->file.data[at] = original;
    }
    assert_true(loads(f, f->file.len));
}

static void test_an_earlier_daemons_draft_cannot_replace_the_snapshot(void **state)
{
    struct fixture *f = *state;
    char error[SNAPSHOT_ERROR_SIZE];
    struct folder earlier;
    struct folder later;
    struct draft orphan;
    assert_true(folder_claim(&earlier, f->dir, "dump.rdb", error));
    assert_true(draft_open(&orphan, &earlier, false, error));
    assert_true(draft_write(&orphan, slice_of("stale")));
    assert_false(folder_claim(&later, f->dir, "dump.rdb", error));

    close(earlier.lock_fd); /* as the death of its daemon does */
    earlier.lock_fd = -1;
    assert_true(folder_claim(&later, f->dir, "dump.rdb", error));
    assert_false(draft_commit(&orphan));
    assert_int_equal(folder_open_snapshot(&later), -1);
    assert_int_equal(errno, ENOENT);

    draft_close(&orphan);
    folder_release(&earlier);
    folder_release(&later);
}

/* Takes so long that the next call is due as soon as the saver looks again. */
static bool count_slowly(void *calls)
{
    ++*(int *)calls;
    usleep((SAVER_HOOK_PERIOD_MS + 2) * 1000);
    return false; /* which stops only a load */
}

static void test_a_foreground_save_keeps_calling_its_hook_inside_one_value(void **state)
{
    struct fixture *f = *state;
    const size_t buffers = 4;
    char *bytes;
    assert_int_equal(db_edit_string(store_db(f->store, 0), slice_of("noise"),
                                    buffers * OUTPUT_BUFFER_BYTES, &bytes),
                     WRITE_OK);
    struct random random = {0};
    for (size_t i = 0; i < buffers * OUTPUT_BUFFER_BYTES; i++)
        bytes[i] = (char)random_next(&random);

    int calls = 0;
    char error[SNAPSHOT_ERROR_SIZE];
    struct saver *saver =
        saver_create(f->store, &(struct saver_settings){.dir = f->dir, .filename = "dump.rdb"},
                     &(struct saver_hooks){count_slowly, &calls}, error, sizeof error);
    assert_true(saver_save(saver, error, sizeof error));
    assert_true(calls >= (int)buffers);

    /* A load that was given up leaves part of the data, which must not be saved over the whole. */
    store_flush(f->store);
    assert_false(saver_load(saver, NULL, error, sizeof error));
    assert_false(saver_save(saver, error, sizeof error));
    assert_non_null(strstr(error, "not been loaded whole"));
    saver_destroy(saver);
}

int main(void)
{
#define WITH_FIXTURE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_checksum_has_its_check_value_however_it_is_split),
        WITH_FIXTURE(test_every_truncation_is_refused),
        WITH_FIXTURE(test_every_other_value_of_every_byte_past_the_header_is_refused),
        WITH_FIXTURE(test_an_earlier_daemons_draft_cannot_replace_the_snapshot),
        WITH_FIXTURE(test_a_foreground_save_keeps_calling_its_hook_inside_one_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
