/* The chain of page sources on its own, and then under jemalloc. */
#include <fcntl.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "zmalloc/page_chain.h"

#define MIB ((size_t)1 << 20)
#define PAGE ((size_t)sysconf(_SC_PAGESIZE))

static char folder[] = "/tmp/page-sources-XXXXXX";
static char error[256];
static struct page_chain chain;

static int enter_new_folder(void **state)
{
    (void)state;
    return !mkdtemp(folder) || chdir(folder) != 0;
}

static int remove_folder(void **state)
{
    (void)state;
    return chdir("/") != 0 || rmdir(folder) != 0;
}

static int close_chain(void **state)
{
    (void)state;
    if (chain.length)
        zmalloc_chain_close(&chain);
    unlink("heap");
    return 0;
}

static void open_chain(const char *text)
{
    if (!zmalloc_chain_open(&chain, text, error, sizeof error))
        fail_msg("%s: %s", text, error);
}

static const char *source_for(size_t size)
{
    char *pages = zmalloc_chain_take(&chain, size, PAGE);
    return pages ? zmalloc_chain_source_of(&chain, pages)->kind->name : "none";
}

static void test_a_bad_chain_is_refused_with_its_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "unknown page source \"\""},
        {"mmap,hugetbl", "unknown page source \"hugetbl\""},
        {"thp,mmap,thp", "thp is listed twice"},
        {"mmap:1", "takes no argument"},
        {"file", "needs a path"},
        {"file:", "needs a path"},
        {"file:absent", "cannot open absent: No such file"},
        {"file:heap:-1", "offset \"-1\""},
        {"file:heap:0:4xb", "limit \"4xb\""},
        {"file:heap:0:99999999999gb", "limit \"99999999999gb\""},
        {"file:heap:8mb:4mb", "must be above offset"},
        {"file:heap:100:8mb", "multiple of its page size"},
        {"file:heap:0:999999999gb", "too large"},
        {"file:heap", "give a larger LIMIT"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_false(zmalloc_chain_open(&chain, cases[i][0], error, sizeof error));
        if (!strstr(error, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error);
    }
}

static void test_a_source_that_failed_is_skipped(void **state)
{
    (void)state;
    open_chain("file:heap:0:4mb, mmap");
    assert_string_equal(source_for(2 * MIB), "file");
    assert_string_equal(source_for(3 * MIB), "mmap");
    assert_string_equal(source_for(MIB), "mmap");
    assert_int_equal(chain.sources[0].failures, 1);
    assert_int_equal(chain.sources[1].failures, 0);
}

static void test_when_all_have_failed_the_chain_is_tried_once_more(void **state)
{
    (void)state;
    open_chain("file:heap:0:4mb");
    assert_string_equal(source_for(5 * MIB), "none");
    assert_int_equal(chain.sources[0].failures, 2);
    assert_string_equal(source_for(4 * MIB), "file");
    assert_int_equal(chain.sources[0].failures, 2);
}

static void test_a_size_that_overflows_marks_no_source(void **state)
{
    (void)state;
    open_chain("sbrk,mmap");
    assert_null(zmalloc_chain_take(&chain, SIZE_MAX - PAGE + 1, PAGE));
    assert_null(zmalloc_chain_take(&chain, PAGE, SIZE_MAX / 2 + 1));
    assert_int_equal(chain.sources[0].failures, 0);
    assert_string_equal(source_for(PAGE), "sbrk");
}

static void test_pages_are_aligned_distinct_and_zero_from_every_source(void **state)
{
    static const char *const chains[] = {"mmap", "thp,mmap", "sbrk", "file:heap:0:128mb"};
    for (size_t i = 0; i < sizeof chains / sizeof *chains; i++) {
        open_chain(chains[i]);
        for (size_t alignment = PAGE; alignment <= 16 * MIB; alignment *= 2) {
            size_t size = alignment / 8 / PAGE * PAGE + 3 * PAGE;
            char *pages = zmalloc_chain_take(&chain, size, alignment);
            assert_non_null(pages);
            assert_int_equal((uintptr_t)pages % alignment, 0);
            for (int use = 0; use < 2; use++) {
                assert_true(zmalloc_chain_commit(&chain, pages, size));
                assert_true(pages[0] == 0 && memcmp(pages, pages + 1, size - 1) == 0);
                memset(pages, 1, size);
                if (use == 0 && !zmalloc_chain_decommit(&chain, pages, size))
                    break;
            }
        }
        close_chain(state);
    }
}

static char byte_at(int fd, size_t position)
{
    char byte;
    assert_int_equal(pread(fd, &byte, 1, (off_t)position), 1);
    return byte;
}

static void test_a_file_is_written_only_between_offset_and_limit(void **state)
{
    (void)state;
    int fd = open("heap", O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
    char *old = memset(malloc(6 * MIB), 'o', 6 * MIB);
    assert_int_equal(write(fd, old, 6 * MIB), 6 * MIB);
    free(old);

    open_chain("file:heap:0x100000:5mb");
    char *pages = zmalloc_chain_take(&chain, 4 * MIB, PAGE);
    assert_true(zmalloc_chain_commit(&chain, pages, 4 * MIB));
    assert_null(memchr(pages, 'o', 4 * MIB));
    memset(pages, 'n', 4 * MIB);
    assert_string_equal(source_for(PAGE), "none");
    assert_true(byte_at(fd, MIB - 1) == 'o' && byte_at(fd, MIB) == 'n');
    assert_true(byte_at(fd, 5 * MIB - 1) == 'n' && byte_at(fd, 5 * MIB) == 'o');
    close(fd);
}

static void test_two_chains_cannot_share_a_range_of_a_file(void **state)
{
    (void)state;
    struct page_chain other;
    open_chain("file:heap:0:4mb");
    assert_false(zmalloc_chain_open(&other, "file:heap:2mb:8mb", error, sizeof error));
    assert_non_null(strstr(error, "another process"));
    assert_true(zmalloc_chain_open(&other, "file:heap:4mb:8mb", error, sizeof error));
    zmalloc_chain_close(&other);
}

/* A process sets its sources once, so each chain gets a child, where cmocka's checks do not work.
 */
#define CHECK(condition)                                            \
    do {                                                            \
        if (!(condition)) {                                         \
            fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
            _exit(1);                                               \
        }                                                           \
    } while (0)

enum {
    BLOCKS = 48000,
    BLOCK_BYTES = 1024
};
static char *blocks[BLOCKS];

static size_t bytes_from_sources(void)
{
    struct zmalloc_page_source sources[ZMALLOC_MAX_PAGE_SOURCES];
    size_t bytes = 0;
    for (size_t i = zmalloc_read_page_sources(sources); i > 0; i--)
        bytes += sources[i - 1].bytes;
    return bytes;
}

static void check_that_the_kernel_agrees(void)
{
    struct zmalloc_allocator heap;
    struct zmalloc_process process;
    zmalloc_read_allocator(&heap);
    zmalloc_read_process(&process);
    size_t held = heap.allocated_bytes + heap.slab_free_bytes + heap.dirty_bytes;
    size_t in_ram = process.anon_bytes + process.heap_file_bytes + process.hugetlb_bytes;
    CHECK(labs((long)(held + heap.metadata_bytes - in_ram)) < (long)(6 * MIB));
    CHECK(labs((long)(held - bytes_from_sources())) < (long)MIB);
}

static void *fill_blocks(void *unused)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = zcalloc(BLOCK_BYTES);
        CHECK(blocks[i][0] == 0);
        memset(blocks[i], 1, BLOCK_BYTES);
    }
    return unused;
}

static void fill_compact_and_empty(void)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, fill_blocks, NULL) == 0 && pthread_join(thread, NULL) == 0);
    char *large = memset(zmalloc(20 * MIB), 1, 20 * MIB);
    CHECK(bytes_from_sources() >= zmalloc_used_memory());
    check_that_the_kernel_agrees();

    zfree(large);
    for (size_t i = 0; i < BLOCKS; i += 2)
        zfree(blocks[i]);
    zmalloc_flush_thread_cache();
    for (size_t i = 1; i < BLOCKS; i += 2)
        blocks[i] = zmalloc_relocate(blocks[i], BLOCK_BYTES);
    zmalloc_purge();
    CHECK(bytes_from_sources() >= zmalloc_used_memory());

    for (size_t i = 1; i < BLOCKS; i += 2)
        zfree(blocks[i]);
    zmalloc_flush_thread_cache();
    zmalloc_purge();
    struct zmalloc_allocator heap;
    zmalloc_read_allocator(&heap);
    CHECK(bytes_from_sources() - heap.unpurgeable_bytes < MIB);
    check_that_the_kernel_agrees();
}

static void use_the_heap_twice(void)
{
    fill_compact_and_empty();
    fill_compact_and_empty();
}

static void run_on(const char *text, bool fork_is_safe, void (*body)(void))
{
    pid_t child = fork();
    if (child == 0) {
        CHECK(zmalloc_set_page_sources(text, error, sizeof error));
        CHECK(zmalloc_fork_is_safe() == fork_is_safe);
        body();
        _exit(0);
    }
    int status;
    waitpid(child, &status, 0);
    if (status != 0)
        fail_msg("on %s", text);
}

static void test_the_figures_add_up_on_every_source(void **state)
{
    (void)state;
    run_on("mmap", true, use_the_heap_twice);
    run_on("sbrk", true, use_the_heap_twice);
    run_on("thp,mmap", true, use_the_heap_twice);
    run_on("hugetlb,mmap", false, use_the_heap_twice);
    run_on("file:heap:0:24mb,mmap", false, use_the_heap_twice);
}

static void exhaust_and_recover(void)
{
    size_t count = 0;
    while ((blocks[count] = ztrymalloc(BLOCK_BYTES)))
        CHECK(++count < BLOCKS);
    CHECK(count * BLOCK_BYTES > 15 * MIB && count * BLOCK_BYTES <= 16 * MIB);
    while (count > 0)
        zfree(blocks[--count]);
    zmalloc_flush_thread_cache();
    CHECK(ztrymalloc(MIB));
    CHECK(!zmalloc_set_page_sources("sbrk", error, sizeof error));
}

static void test_allocation_fails_at_the_end_of_the_chain_and_recovers(void **state)
{
    (void)state;
    run_on("file:heap:0:16mb", false, exhaust_and_recover);
}

#define chain_test(test) cmocka_unit_test_teardown(test, close_chain)

int main(void)
{
    const struct CMUnitTest tests[] = {
        chain_test(test_a_bad_chain_is_refused_with_its_cause),
        chain_test(test_the_figures_add_up_on_every_source),
        chain_test(test_allocation_fails_at_the_end_of_the_chain_and_recovers),
        chain_test(test_a_source_that_failed_is_skipped),
        chain_test(test_when_all_have_failed_the_chain_is_tried_once_more),
        chain_test(test_a_size_that_overflows_marks_no_source),
        chain_test(test_pages_are_aligned_distinct_and_zero_from_every_source),
        chain_test(test_a_file_is_written_only_between_offset_and_limit),
        chain_test(test_two_chains_cannot_share_a_range_of_a_file),
    };
    return cmocka_run_group_tests(tests, enter_new_folder, remove_folder);
}
