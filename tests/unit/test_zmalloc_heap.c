/* The allocator's figures against the kernel's, purging and relocation. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "zmalloc/zmalloc.h"

#define MIB ((size_t)1 << 20)

enum {
    BLOCKS = 100000,
    MAX_PASSES = 6,
};

static struct {
    unsigned char *p;
    size_t size;
} blocks[BLOCKS];

static void fill(size_t smallest, size_t largest)
{
    unsigned seed = 1;
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i].size = smallest + (size_t)rand_r(&seed) % (largest - smallest + 1);
        blocks[i].p = memset(zmalloc(blocks[i].size), (unsigned char)i, blocks[i].size);
    }
}

static void drop(size_t i)
{
    zfree_sized(blocks[i].p, blocks[i].size);
    blocks[i].p = NULL;
}

static void scatter(void)
{
    unsigned seed = 2;
    fill(50, 900);
    for (size_t i = 0; i < BLOCKS; i++) {
        if (rand_r(&seed) % 5 != 0)
            drop(i);
    }
}

static int drop_all(void **state)
{
    (void)state;
    for (size_t i = 0; i < BLOCKS; i++)
        drop(i);
    zmalloc_flush_thread_cache();
    return 0;
}

static size_t holes(void)
{
    struct zmalloc_slack slack;
    zmalloc_flush_thread_cache();
    zmalloc_read_slack(&slack);
    return slack.slab_free_bytes;
}

/* In an order unrelated to addresses, as a walk of a hash table is. */
static size_t relocate_all(void)
{
    size_t moves = 0;
    for (size_t step = 0; step < BLOCKS; step++) {
        size_t i = step * 7919 % BLOCKS;
        if (!blocks[i].p)
            continue;
        unsigned char *moved = zmalloc_relocate(blocks[i].p, blocks[i].size);
        assert_true(moved[0] == (unsigned char)i && moved[blocks[i].size - 1] == (unsigned char)i);
        moves += moved != blocks[i].p;
        blocks[i].p = moved;
    }
    return moves;
}

static void assert_passes_recover_the_holes(void)
{
    if (!zmalloc_can_relocate()) {
        assert_int_equal(relocate_all(), 0);
        return;
    }
    struct zmalloc_counters before, after;
    zmalloc_read_counters(&before);
    size_t holes_before = holes();
    assert_true(holes_before > before.used_bytes / 2);
    int passes = 0;
    for (size_t moves; (moves = relocate_all()) > 0;) {
        print_message("%zu moves left %zu of %zu bytes of holes\n", moves, holes(), holes_before);
        assert_true(++passes <= MAX_PASSES);
    }
    assert_true(holes() < before.used_bytes / 20 + MIB / 2);
    zmalloc_read_counters(&after);
    assert_memory_equal(&before, &after, sizeof before);
}

static void test_relocation_recovers_scattered_holes_and_then_stops(void **state)
{
    (void)state;
    scatter();
    assert_passes_recover_the_holes();
}

static void test_relocation_recovers_equally_sparse_slabs(void **state)
{
    (void)state;
    fill(256, 256);
    for (size_t i = 0; i < BLOCKS; i += 2)
        drop(i);
    assert_passes_recover_the_holes();
}

static void test_the_allocators_parts_explain_anonymous_rss(void **state)
{
    (void)state;
    struct zmalloc_allocator heap;
    struct zmalloc_process process;
    scatter();
    zmalloc_flush_thread_cache();
    zmalloc_read_allocator(&heap);
    zmalloc_read_process(&process);
    if (heap.dirty_bytes == ZMALLOC_UNKNOWN)
        skip();
    assert_in_range(heap.allocated_bytes, zmalloc_used_memory(), zmalloc_used_memory() + 5 * MIB);
    size_t parts =
        heap.allocated_bytes + heap.slab_free_bytes + heap.dirty_bytes + heap.metadata_bytes;
    assert_in_range(process.anon_bytes - sizeof blocks, parts - 6 * MIB, parts + 2 * MIB);
}

static void test_rss_falls_after_a_purge(void **state)
{
    struct zmalloc_allocator heap;
    zmalloc_read_allocator(&heap);
    if (heap.mapped_bytes == ZMALLOC_UNKNOWN)
        skip();
    fill(500, 500);
    size_t full = zmalloc_get_rss();
    drop_all(state);
    zmalloc_purge();
    assert_true(zmalloc_get_rss() < full - 40 * MIB);
}

static void test_rss_falls_by_itself_with_background_purging(void **state)
{
    if (!zmalloc_start_background_purging())
        skip();
    fill(500, 500);
    size_t full = zmalloc_get_rss();
    drop_all(state);
    for (int waits = 0; zmalloc_get_rss() > full - 40 * MIB; waits++) {
        assert_true(waits < 1000);
        usleep(20000);
    }
}

static void add_length(void *length, const char *text)
{
    zfree(zstrdup(text));
    *(size_t *)length += strlen(text);
}

static void test_the_allocators_report_reaches_a_writer_that_allocates(void **state)
{
    (void)state;
    size_t length = 0;
    zmalloc_dump_allocator(add_length, &length);
    assert_true(length > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(test_relocation_recovers_scattered_holes_and_then_stops,
                                  drop_all),
        cmocka_unit_test_teardown(test_relocation_recovers_equally_sparse_slabs, drop_all),
        cmocka_unit_test_teardown(test_the_allocators_parts_explain_anonymous_rss, drop_all),
        cmocka_unit_test(test_rss_falls_after_a_purge),
        cmocka_unit_test(test_rss_falls_by_itself_with_background_purging),
        cmocka_unit_test(test_the_allocators_report_reaches_a_writer_that_allocates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
