#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "store/prefix_name.h"
#include "store_fixture.h"

static struct store *store;
static struct db *db;

static int set_up(void **state)
{
    (void)state;
    struct store_settings settings = plain_settings();
    store = store_create(&settings, NULL, START_MS);
    db = store_db(store, 0);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    assert_figures_add_up(store);
    struct store_settings no_quotas = plain_settings();
    store_configure(store, &no_quotas);
    store_flush(store);
    assert_int_equal(stats_of(store)->prefix_count, 0);
    store_destroy(store);
    return zmalloc_used_memory() != 0;
}

static struct usage exported(const char *name)
{
    const struct store_stats *stats = stats_of(store);
    for (size_t i = 0; i < stats->prefix_count; i++) {
        if (strcmp(stats->prefixes[i].name, name) == 0)
            return stats->prefixes[i].usage;
    }
    return (struct usage){0};
}

/* Recounts rest between passes, so this waits in real time. */
static void await_keys(const char *name, size_t keys)
{
    int64_t give_up_ms = clock_steady_ms() + 60000;
    for (finish_upkeep(store); exported(name).keys != keys; finish_upkeep(store)) {
        assert_true(clock_steady_ms() < give_up_ms);
        usleep(10000);
    }
}

static void flood(const char *stem, size_t prefixes, size_t len)
{
    for (size_t i = 0; i < prefixes; i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "%s%zu", stem, i);
        assert_int_equal(set_numbered(db, prefix, 0, len, NO_EXPIRY), WRITE_OK);
    }
}

static void test_a_prefix_ends_at_the_nth_separator_or_the_last(void **state)
{
    (void)state;
    static const struct {
        const char *key, *separator;
        int depth;
        const char *prefix;
    } cases[] = {
        {"a:b:c", ":", 1, "a"}, {"a:b:c", ":", 2, "a:b"}, {"a:b:c", ":", 5, "a:b"},
        {":a", ":", 1, ""},     {"abc", ":", 1, NULL},    {"a:b::c::d", "::", 1, "a:b"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct slice prefix;
        bool found = prefix_of_key(slice_of(cases[i].key), slice_of(cases[i].separator),
                                   cases[i].depth, &prefix);
        assert_int_equal(found, cases[i].prefix != NULL);
        assert_true(!cases[i].prefix || slice_equal(prefix, slice_of(cases[i].prefix)));
    }
}

static void test_names_escape_all_that_could_break_a_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"user", "user"},
        {"\xff\n\",=()\\%", "%FF%0A%22%2C%3D%28%29%5C%25"},
        {"\xe7\x94\xa8\xe6\x88\xb7", "\xe7\x94\xa8\xe6\x88\xb7"},
        {"\xe7\x94", "%E7%94"},
        {"\xc0\xaf\xed\xa0\x80", "%C0%AF%ED%A0%80"},
        {"\xc2\x85\xe2\x80\xa8", "%C2%85%E2%80%A8"},
        {"", "(empty)"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char name[PREFIX_NAME_SIZE];
        prefix_name(slice_of(cases[i][0]), name);
        assert_string_equal(name, cases[i][1]);
    }
}

static void test_a_newcomer_after_a_flood_ends_up_exact(void **state)
{
    (void)state;
    flood("once", 10000, 10);
    for (size_t i = 0; i < 1000; i++)
        set_numbered(db, "new", i, 10, NO_EXPIRY);
    assert_in_range(exported("new").keys, 990, 1000);
    await_keys("new", 1000);
    assert_true(stats_of(store)->prefixes_tracked <= 4096);
}

static void test_a_flood_of_ever_larger_prefixes_does_not_lock_a_newcomer_out(void **state)
{
    (void)state;
    flood("first", 3072, 10);
    size_t len = 10;
    for (size_t round = 0; round < 14; round++) {
        char stem[16];
        snprintf(stem, sizeof stem, "r%zu-", round);
        len += len / 2;
        flood(stem, 100, len);
    }
    assert_int_equal(stats_of(store)->prefixes_tracked, 4096);
    for (size_t i = 0; i < 1000; i++)
        set_numbered(db, "new", i, 100, NO_EXPIRY);
    await_keys("new", 1000);
}

static void test_an_untracked_prefix_gets_a_row_once_the_flood_is_gone(void **state)
{
    (void)state;
    flood("once", 5000, 1000);
    set_numbered(store_db(store, 1), "quiet", 0, 1, NO_EXPIRY);
    assert_int_equal(exported("quiet").keys, 0);
    db_flush(db);
    await_keys("quiet", 1);
}

static void test_a_quota_set_on_an_untracked_prefix_counts_its_earlier_keys(void **state)
{
    (void)state;
    flood("once", 5000, 1000);
    for (size_t i = 0; i < 5; i++)
        set_numbered(db, "late", i, 100, NO_EXPIRY);
    struct store_settings settings = plain_settings();
    settings.quotas = &(struct prefix_quota){slice_of("late"), 600};
    settings.quota_count = 1;
    store_configure(store, &settings);
    finish_upkeep(store);
    assert_int_equal(set_numbered(db, "late", 5, 100, NO_EXPIRY), WRITE_OVER_QUOTA);
    assert_string_equal(store_refused_prefix(store), "late");
}

enum {
    RANDOM_PREFIXES = 8000
};

static void count_by_number(void *context, const struct entry *entry)
{
    add_usage((struct usage *)context + strtoul(entry_key(entry).data, NULL, 10), entry);
}

static void test_no_row_ever_holds_more_than_its_prefix_has(void **state)
{
    (void)state;
    struct random rng = {7};
    for (size_t step = 1; step <= 200000; step++) {
        char prefix[16];
        char key[32];
        size_t number = random_below(&rng, 4);
        snprintf(prefix, sizeof prefix, "%u", (unsigned)random_below(&rng, RANDOM_PREFIXES));
        snprintf(key, sizeof key, "%s:%zu", prefix, number);
        struct db *some = store_db(store, (int)random_below(&rng, 2));
        if (random_below(&rng, 3) == 0)
            db_delete(some, slice_of(key));
        else
            set_numbered(some, prefix, number, random_below(&rng, 20 + step / 200), NO_EXPIRY);
        if (step % 500 == 0)
            step % 5000 == 0 ? store_tick(store) : store_work(store);
        if (step % 70000 == 0) {
            store_swap(store, 0, 1);
            db_flush(some);
        }
        if (step % 20000 != 0)
            continue;
        static struct usage truth[RANDOM_PREFIXES];
        memset(truth, 0, sizeof truth);
        visit_all(store, count_by_number, truth);
        const struct store_stats *stats = stats_of(store);
        for (size_t i = 0; i < stats->prefix_count; i++) {
            const struct usage *real = &truth[strtoul(stats->prefixes[i].name, NULL, 10)];
            assert_in_range(stats->prefixes[i].usage.keys, 1, real->keys);
            assert_in_range(stats->prefixes[i].usage.bytes, 1, real->bytes);
        }
        assert_figures_add_up(store);
    }
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_prefix_ends_at_the_nth_separator_or_the_last),
        cmocka_unit_test(test_names_escape_all_that_could_break_a_line),
        TEST(test_a_newcomer_after_a_flood_ends_up_exact),
        TEST(test_a_flood_of_ever_larger_prefixes_does_not_lock_a_newcomer_out),
        TEST(test_an_untracked_prefix_gets_a_row_once_the_flood_is_gone),
        TEST(test_a_quota_set_on_an_untracked_prefix_counts_its_earlier_keys),
        TEST(test_no_row_ever_holds_more_than_its_prefix_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
