#include <stdlib.h>

#include "store/index.h"
#include "store_fixture.h"

enum {
    ITEMS = 60000
};

struct item {
    uint64_t key;
    int64_t deadline;
    unsigned seen;
    bool present;
    bool stayed; /* present since the running scan began */
};

static struct item items[ITEMS];
static struct index table;
static struct random rng;

static struct slice key_of(const void *item)
{
    return (struct slice){item, sizeof(uint64_t)};
}

static uint64_t hash_of(const struct item *item)
{
    return index_hash(&table, key_of(item));
}

static int set_up(void **state)
{
    (void)state;
    rng.state = 1;
    for (size_t i = 0; i < ITEMS; i++)
        items[i] = (struct item){.key = i, .deadline = INDEX_NEVER};
    index_init(&table, key_of, ZMALLOC_INDEX);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    assert_int_equal(table.bytes, charged_to(ZMALLOC_INDEX));
    index_release(&table, ZMALLOC_INDEX);
    return charged_to(ZMALLOC_INDEX) != 0;
}

static void set_present(struct item *item, bool present)
{
    assert_ptr_equal(index_find(&table, hash_of(item), key_of(item)), item->present ? item : NULL);
    if (present && !item->present) {
        size_t most = table.bytes + index_growth(&table, hash_of(item)) + 64;
        index_insert(&table, hash_of(item), item);
        assert_true(table.bytes <= most);
    } else if (!present && item->present) {
        index_remove(&table, hash_of(item), item);
    }
    item->present = present;
    item->stayed &= present;
}

static void churn(size_t steps, unsigned percent_present)
{
    while (steps-- > 0)
        set_present(&items[random_below(&rng, ITEMS)], random_below(&rng, 100) < percent_present);
}

static void fill(size_t count)
{
    for (size_t i = 0; i < ITEMS; i++)
        set_present(&items[i], i < count);
}

static void test_it_agrees_with_a_model_while_growing_and_shrinking(void **state)
{
    (void)state;
    static const unsigned targets[] = {95, 3, 60, 0, 100};
    for (size_t i = 0; i < sizeof targets / sizeof *targets; i++)
        churn(200000, targets[i]);
    fill(0);
    assert_int_equal(table.count, 0);
    assert_int_equal(table.bytes, 0);
}

static void test_its_memory_follows_the_items_both_ways(void **state)
{
    (void)state;
    fill(ITEMS);
    assert_true(table.bytes <= (size_t)ITEMS * INDEX_ITEM_BYTES);
    fill(ITEMS / 100);
    assert_true(table.bytes <= (size_t)ITEMS / 100 * 2 * INDEX_ITEM_BYTES);
}

/* Scans to the end, with `steps` changes after each call. */
static void scan_while_churning(size_t want, size_t steps, unsigned percent_present)
{
    for (size_t i = 0; i < ITEMS; i++) {
        items[i].seen = 0;
        items[i].stayed = items[i].present;
    }
    uint64_t cursor = 0;
    do {
        struct index_batch batch;
        index_relocate(&table, cursor);
        cursor = index_scan(&table, cursor, want, &batch);
        assert_true(cursor < UINT64_C(1) << 53);
        for (size_t i = 0; i < batch.count; i++)
            ((struct item *)batch.items[i])->seen++;
        churn(steps, percent_present);
    } while (cursor != 0);
}

static void test_a_scan_of_an_unchanged_index_yields_each_item_once(void **state)
{
    (void)state;
    static const size_t counts[] = {1, 7, 500, ITEMS};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        fill(counts[i]);
        scan_while_churning(i % 2 ? 10 : 5000, 0, 0);
        for (size_t at = 0; at < ITEMS; at++)
            assert_int_equal(items[at].seen, items[at].present);
    }
}

static void test_a_scan_misses_nothing_across_splits_and_merges(void **state)
{
    (void)state;
    for (unsigned round = 0; round < 8; round++) {
        fill(round % 2 ? ITEMS : 2000);
        scan_while_churning(50, 300, round % 2 ? 0 : 100);
        size_t stayed = 0;
        for (size_t i = 0; i < ITEMS; i++) {
            assert_true(!items[i].stayed || items[i].seen > 0);
            stayed += items[i].stayed;
        }
        assert_true(stayed > 1000);
    }
}

static void test_a_scan_ends_although_the_index_keeps_swinging(void **state)
{
    (void)state;
    uint64_t cursor = 0;
    size_t calls = 0;
    fill(300);
    do {
        for (size_t i = 300; calls % 4 == 0 && i < 3000; i++)
            set_present(&items[i], calls % 8 == 0);
        struct index_batch batch;
        cursor = index_scan(&table, cursor, 10, &batch);
        for (size_t i = 0; i < batch.count; i++)
            ((struct item *)batch.items[i])->seen++;
        assert_true(++calls < 1000);
    } while (cursor != 0);
    for (size_t i = 0; i < 300; i++)
        assert_true(items[i].seen > 0);
}

static void test_any_number_is_safe_as_a_cursor(void **state)
{
    (void)state;
    fill(5000);
    for (int i = 0; i < 10000; i++) {
        struct index_batch batch;
        index_scan(&table, random_next(&rng), random_next(&rng) >> (i % 64), &batch);
        for (size_t at = 0; at < batch.count; at++)
            assert_true(((struct item *)batch.items[at])->present);
    }
}

static int64_t deadline_of(const void *item)
{
    return ((const struct item *)item)->deadline;
}

static void test_a_sweep_finds_just_what_is_due_and_reads_little_else(void **state)
{
    (void)state;
    for (size_t i = 0; i < ITEMS; i++) {
        set_present(&items[i], true);
        items[i].deadline = i % 10 == 0 ? (int64_t)i : INDEX_NEVER;
        index_set_deadline(&table, hash_of(&items[i]), &items[i], items[i].deadline);
    }
    for (int64_t now = 0; now < ITEMS; now += 7000) {
        struct index_sweep sweep = {deadline_of, now, INDEX_NEVER, 0};
        uint64_t cursor = 0;
        do {
            struct index_batch due;
            cursor = index_sweep(&table, cursor, &sweep, &due);
            for (size_t i = 0; i < due.count; i++)
                set_present(due.items[i], false);
        } while (cursor != 0);
        assert_int_equal(table.count, ITEMS - now / 10 - 1);
        assert_int_equal(sweep.earliest, now + 10);
        assert_true(sweep.examined <= ITEMS / 10);
    }
}

static void test_random_choices_are_nearly_uniform(void **state)
{
    (void)state;
    fill(3000);
    for (size_t i = 0; i < (size_t)3000 * 200; i++)
        ((struct item *)index_random(&table, &rng))->seen++;
    for (size_t i = 0; i < 3000; i++)
        assert_in_range(items[i].seen, 100, 320);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(test_it_agrees_with_a_model_while_growing_and_shrinking),
        TEST(test_its_memory_follows_the_items_both_ways),
        TEST(test_a_scan_of_an_unchanged_index_yields_each_item_once),
        TEST(test_a_scan_misses_nothing_across_splits_and_merges),
        TEST(test_a_scan_ends_although_the_index_keeps_swinging),
        TEST(test_any_number_is_safe_as_a_cursor),
        TEST(test_a_sweep_finds_just_what_is_due_and_reads_little_else),
        TEST(test_random_choices_are_nearly_uniform),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
