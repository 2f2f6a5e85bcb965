/* Entries, expiry and the limits that need no real RSS. */
#include "store/edit.h"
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
    store_destroy(store);
    return zmalloc_used_memory() != 0;
}

static void limit_to(size_t bytes, enum eviction_policy policy)
{
    struct store_settings settings = plain_settings();
    settings.maxmemory_bytes = bytes;
    settings.policy = policy;
    store_configure(store, &settings);
}

static size_t count_kept(const char *prefix, size_t count, enum lookup_flags flags)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        char key[64];
        snprintf(key, sizeof key, "%s:%zu", prefix, i);
        kept += db_find(db, slice_of(key), flags) != NULL;
    }
    return kept;
}

static void set_many(const char *prefix, size_t count, int64_t expires_at_ms)
{
    for (size_t i = 0; i < count; i++)
        assert_int_equal(set_numbered(db, prefix, i, 100, expires_at_ms), WRITE_OK);
}

static void test_a_string_survives_every_change_of_layout(void **state)
{
    (void)state;
    static const int64_t expiries[] = {NO_EXPIRY, START_MS + 1, INT64_C(1) << 48, INT64_MAX};
    static char model[1000];
    struct slice key = slice_of("key");
    struct random rng = {3};
    size_t len = 0;
    int64_t expiry = NO_EXPIRY;
    db_set_string(db, key, slice_of(""), NO_EXPIRY);
    for (int step = 0; step < 20000; step++) {
        size_t new_len = random_below(&rng, 400);
        char *bytes;
        switch (random_below(&rng, 3)) {
        case 0:
            memset(model, step, len = new_len);
            expiry = expiries[random_below(&rng, 4)];
            assert_int_equal(db_set_string(db, key, (struct slice){model, len}, expiry), WRITE_OK);
            break;
        case 1:
            expiry = expiries[random_below(&rng, 4)];
            assert_int_equal(db_set_expiry(db, key, expiry), WRITE_OK);
            break;
        default:
            assert_int_equal(db_edit_string(db, key, new_len, &bytes), WRITE_OK);
            while (len < new_len)
                model[len++] = 0;
        }
        const struct entry *entry = db_find(db, key, LOOKUP_QUIET);
        assert_true(slice_equal(entry_string(entry), (struct slice){model, len}));
        assert_int_equal(entry_expires_at_ms(entry), expiry);
        assert_int_equal(db_expiring(db), expiry != NO_EXPIRY);
    }
}

static void test_keys_that_nobody_reads_expire_on_time_and_not_before(void **state)
{
    (void)state;
    for (size_t i = 0; i < 30000; i++)
        set_numbered(store_db(store, (int)(i % 3)), "k", i, 10, START_MS + (int64_t)(i / 10000));
    for (size_t elapsed = 0; elapsed <= 3; elapsed++) {
        store_set_time(store, START_MS + (int64_t)elapsed);
        finish_upkeep(store);
        assert_int_equal(stats_of(store)->counters.expired_keys, elapsed * 10000);
    }
    store_tick(store);
    assert_false(store_has_work(store));
}

static void test_the_index_never_grows_by_much_at_once(void **state)
{
    (void)state;
    for (size_t i = 0; i < 300000; i++) {
        size_t before = charged_to(ZMALLOC_INDEX);
        set_numbered(db, "k", i, 1, NO_EXPIRY);
        assert_true(charged_to(ZMALLOC_INDEX) <= before + (size_t)16 * 1024);
    }
}

static void test_no_policy_lets_the_data_pass_maxmemory(void **state)
{
    (void)state;
    const size_t limit = (size_t)512 * 1024;
    for (int policy = 0; policy < EVICTION_POLICIES; policy++) {
        limit_to(limit, (enum eviction_policy)policy);
        size_t refused = 0;
        for (size_t i = 0; i < 20000; i++) {
            refused += set_numbered(store_db(store, (int)(i % 2)), "k", i, i % 300,
                                    START_MS + 1000) != WRITE_OK;
            assert_true(charged_to(ZMALLOC_KEYS) + charged_to(ZMALLOC_INDEX) <= limit);
        }
        assert_int_equal(refused > 0, policy == EVICT_NOTHING);
        assert_true(stats_of(store)->data_bytes > limit * 9 / 10);
        store_flush(store);
    }
}

static void test_lru_and_lfu_keep_the_keys_in_use(void **state)
{
    (void)state;
    static const enum eviction_policy policies[] = {EVICT_ALLKEYS_LRU, EVICT_ALLKEYS_LFU,
                                                    EVICT_VOLATILE_LRU, EVICT_VOLATILE_LFU};
    for (size_t i = 0; i < sizeof policies / sizeof *policies; i++) {
        limit_to((size_t)1024 * 1024, policies[i]);
        set_many("hot", 1000, INT64_MAX);
        for (int round = 0; round < 20; round++) {
            char prefix[16];
            snprintf(prefix, sizeof prefix, "cold%d", round);
            store_set_time(store, store_time_ms(store) + 1000);
            count_kept("hot", 1000, LOOKUP_READ);
            set_many(prefix, 1000, INT64_MAX);
        }
        assert_in_range(count_kept("hot", 1000, LOOKUP_QUIET), 950, 1000);
        store_flush(store);
    }
}

static void test_volatile_ttl_takes_the_soonest_and_never_a_lasting_key(void **state)
{
    (void)state;
    limit_to((size_t)1024 * 1024, EVICT_VOLATILE_TTL);
    set_many("lasting", 2000, NO_EXPIRY);
    set_many("late", 1000, START_MS + 9000);
    set_many("soon", 20000, START_MS + 1000);
    assert_int_equal(count_kept("lasting", 2000, LOOKUP_QUIET), 2000);
    assert_in_range(count_kept("late", 1000, LOOKUP_QUIET), 950, 1000);
}

static void test_a_value_that_cannot_fit_evicts_nothing(void **state)
{
    (void)state;
    limit_to(50000, EVICT_ALLKEYS_LRU);
    set_many("lasting", 200, NO_EXPIRY);
    set_many("brief", 50, INT64_MAX);
    assert_int_equal(set_numbered(db, "big", 0, 60000, NO_EXPIRY), WRITE_OVER_MAXMEMORY);
    limit_to(50000, EVICT_VOLATILE_LRU);
    assert_int_equal(set_numbered(db, "big", 0, 30000, NO_EXPIRY), WRITE_OVER_MAXMEMORY);
    assert_int_equal(db_size(db), 250);
}

static void test_a_write_never_evicts_its_own_keys(void **state)
{
    (void)state;
    limit_to(100000, EVICT_ALLKEYS_RANDOM);
    for (int round = 0; round < 50; round++) {
        set_numbered(db, "source", 0, 20000, NO_EXPIRY);
        char *bytes;
        assert_int_equal(db_edit_string(db, slice_of("source:0"), 30000, &bytes), WRITE_OK);
        assert_int_equal(db_copy(db, slice_of("source:0"), db, slice_of("copy")), WRITE_OK);
        assert_true(db_holds(db, slice_of("source:0")));
        set_many("filler", 1000, NO_EXPIRY);
    }
}

static void test_a_lowered_limit_is_reached_in_slices(void **state)
{
    (void)state;
    set_many("k", 100000, NO_EXPIRY);
    limit_to(100000, EVICT_ALLKEYS_LRU);
    assert_int_equal(set_numbered(db, "new", 0, 100, NO_EXPIRY), WRITE_OK);
    store_work(store);
    assert_in_range(db_size(db), 50000, 99999);
    finish_upkeep(store);
    assert_in_range(stats_of(store)->data_bytes, 90000, 100000);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(test_a_string_survives_every_change_of_layout),
        TEST(test_keys_that_nobody_reads_expire_on_time_and_not_before),
        TEST(test_the_index_never_grows_by_much_at_once),
        TEST(test_no_policy_lets_the_data_pass_maxmemory),
        TEST(test_lru_and_lfu_keep_the_keys_in_use),
        TEST(test_volatile_ttl_takes_the_soonest_and_never_a_lasting_key),
        TEST(test_a_value_that_cannot_fit_evicts_nothing),
        TEST(test_a_write_never_evicts_its_own_keys),
        TEST(test_a_lowered_limit_is_reached_in_slices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
