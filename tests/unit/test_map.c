/* Hashes and sets against an array that has a row for every possible member. */
#include "collection_rig.h"

#include "store/map.h"

enum {
    PUT_MAX = 100,
    STEPS = 8000,
    PHASE_STEPS = 400 /* the map tends to grow for this long, then to shrink */
};

struct row {
    bool present;
    struct slice value;
    size_t born; /* orders a packed hash */
};

struct trial {
    bool is_hash;
    size_t first_text, text_count;
    bool with_failures;

    struct random random;
    void *map;
    struct row rows[TEXTS];
    size_t length, births, failures;
    bool has_been_large;
};

static size_t below(struct trial *trial, size_t bound)
{
    return random_below(&trial->random, bound);
}

static size_t any_text(struct trial *trial)
{
    return trial->first_text + below(trial, trial->text_count);
}

static const struct value_ops *ops_of(const struct trial *trial)
{
    return trial->is_hash ? &hash_ops : &set_ops;
}

/* Returns the most that the write promised to grow by. */
static size_t step_put(struct trial *trial, size_t most)
{
    size_t names[PUT_MAX];
    struct slice words[2 * PUT_MAX];
    struct member_list list = {words, 1 + below(trial, most), trial->is_hash};
    for (size_t i = 0, word = 0; i < list.count; i++) {
        names[i] = i > 0 && below(trial, 8) == 0 ? names[below(trial, i)] : any_text(trial);
        words[word++] = texts[names[i]];
        if (trial->is_hash)
            words[word++] = texts[any_text(trial)];
    }
    struct map_plan plan;
    map_plan(trial->map, list, &plan);
    if (!map_put(&trial->map, &plan)) {
        trial->failures++;
        return plan.growth;
    }
    for (size_t i = 0; i < list.count; i++) {
        struct row *row = &trial->rows[names[i]];
        trial->length += !row->present;
        *row = (struct row){true, member_list_at(list, i).value,
                            row->present ? row->born : ++trial->births};
    }
    return plan.growth;
}

static void step_remove(struct trial *trial, size_t tries)
{
    for (; tries > 0; tries--) {
        size_t name = any_text(trial);
        assert_int_equal(map_remove(&trial->map, texts[name]), trial->rows[name].present);
        trial->length -= trial->rows[name].present;
        trial->rows[name].present = false;
    }
}

static size_t number_of(struct slice text)
{
    size_t i = 0;
    while (i < TEXTS && !slice_equal(texts[i], text))
        i++;
    assert_true(i < TEXTS);
    return i;
}

struct walk {
    const struct trial *trial;
    size_t count;
    int64_t previous;
};

static bool check_order(void *context, const struct element *element)
{
    struct walk *walk = context;
    const struct trial *trial = walk->trial;
    int64_t rank = (int64_t)walk->count;
    if (trial->is_hash && !trial->has_been_large)
        rank = (int64_t)trial->rows[number_of(element->member)].born;
    else if (strcmp(ops_of(trial)->encoding(trial->map), "intset") == 0)
        assert_true(number_parse_int(element->member, &rank));
    assert_true(walk->count++ == 0 || rank > walk->previous);
    walk->previous = rank;
    return true;
}

static void assert_same_members(const struct trial *trial)
{
    for (size_t i = trial->first_text; i < trial->first_text + trial->text_count; i++) {
        const struct row *row = &trial->rows[i];
        struct pack_digits digits;
        struct slice value;
        assert_int_equal(map_has(trial->map, texts[i]), row->present);
        if (trial->is_hash && row->present)
            assert_true(map_get(trial->map, texts[i], &value, &digits) &&
                        slice_equal(value, row->value));
    }
    struct walk walk = {.trial = trial};
    map_each(trial->map, check_order, &walk);
    assert_int_equal(walk.count, trial->length);
}

static void take_step(struct trial *trial, bool growing)
{
    size_t before = held_bytes();
    if (trial->with_failures && below(trial, 3) == 0)
        allocations_left = below(trial, below(trial, 2) ? 3 : PUT_MAX);
    if (below(trial, 10) < (growing ? 8 : 1)) {
        size_t growth = step_put(trial, growing && below(trial, 8) == 0 ? PUT_MAX : 2);
        assert_in_range(held_bytes(), 0, before + growth);
    } else {
        step_remove(trial, growing ? 1 : trial->text_count / 40 + 1);
        assert_in_range(held_bytes(), 0, before);
    }
    allocations_left = NEVER_FAIL;
}

static void run_trial(struct trial *trial)
{
    trial->random.state = trial->first_text + trial->text_count + trial->is_hash;
    uint64_t cursor = 0;
    size_t changes_of_form = 0;
    for (size_t step = 0; step < STEPS; step++) {
        bool was_packed = is_pack(trial->map);
        take_step(trial, step / PHASE_STEPS % 2 == 0);
        changes_of_form += was_packed != is_pack(trial->map);
        trial->has_been_large = trial->map && (trial->has_been_large || !is_pack(trial->map));

        assert_int_equal(map_length(trial->map), trial->length);
        assert_int_equal(trial->map == NULL, trial->length == 0);
        if (trial->map && step % 8 == 0)
            cursor = ops_of(trial)->relocate(&trial->map, cursor);
        assert_bytes_exact(ops_of(trial), trial->map);
        if (step % 100 == 20 || was_packed != is_pack(trial->map))
            assert_same_members(trial);
    }
    assert_true(changes_of_form >= 4);
    assert_int_equal(trial->failures > 0, trial->with_failures);
    if (trial->map)
        ops_of(trial)->free(trial->map, ZMALLOC_KEYS);
    assert_int_equal(held_bytes(), 0);
}

static void run_hash_and_set(size_t first_text, size_t text_count, bool with_failures)
{
    static struct trial trial;
    for (int is_hash = 0; is_hash <= 1; is_hash++) {
        trial = (struct trial){.is_hash = is_hash,
                               .first_text = first_text,
                               .text_count = text_count,
                               .with_failures = with_failures};
        run_trial(&trial);
    }
}

static void test_integers_match_the_model(void **state)
{
    (void)state;
    run_hash_and_set(0, 1000, false);
}

static void test_integers_among_text_match_the_model(void **state)
{
    (void)state;
    run_hash_and_set(0, TEXTS_SHORT_FROM + 50, false);
}

static void test_long_text_matches_the_model(void **state)
{
    (void)state;
    run_hash_and_set(TEXTS - 600, 600, false);
}

static void test_a_failed_write_changes_nothing_and_removal_needs_no_memory(void **state)
{
    (void)state;
    run_hash_and_set(TEXTS_SHORT_FROM - 500, 1000, true);
    run_hash_and_set(TEXTS - 600, 600, true);
}

static void put(void **map, const struct slice *words, size_t count, bool has_values)
{
    struct map_plan plan;
    map_plan(*map, (struct member_list){words, count, has_values}, &plan);
    assert_true(map_put(map, &plan));
}

static void test_repeats_in_one_write_do_not_count_toward_the_limit(void **state)
{
    (void)state;
    static struct slice words[2 * MAP_PACKED_INTEGERS_MAX];
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        words[i] = texts[i / 2];
    void *set = NULL;
    put(&set, words, sizeof words / sizeof *words, false);
    assert_string_equal(set_ops.encoding(set), "intset");
    put(&set, &texts[MAP_PACKED_INTEGERS_MAX], 1, false);
    assert_string_equal(set_ops.encoding(set), "hashtable");
    set_ops.free(set, ZMALLOC_KEYS);
}

static void test_writing_what_is_there_plans_no_growth(void **state)
{
    (void)state;
    for (size_t count = 10; count <= 1000; count *= 100) {
        void *hash = NULL;
        put(&hash, texts, count, true);
        struct map_plan plan;
        map_plan(hash, (struct member_list){texts, count, true}, &plan);
        assert_int_equal(plan.growth, 0);
        assert_int_equal(hash_ops.add(&hash, &(struct element){texts[0], texts[9], 0}),
                         VALUE_DUPLICATE);
        hash_ops.free(hash, ZMALLOC_KEYS);
    }
}

static void test_the_planned_growth_holds_through_waves_of_index_splits(void **state)
{
    (void)state;
    enum {
        MEMBERS = 150000,
        BATCH_MAX = 1000
    };
    static char digits[BATCH_MAX][NUMBER_INT_SIZE];
    static struct slice words[BATCH_MAX];
    for (size_t batch = 1; batch <= BATCH_MAX; batch *= 10) {
        void *set = NULL;
        for (size_t first = 0; first < MEMBERS; first += batch) {
            for (size_t i = 0; i < batch; i++)
                words[i] = (struct slice){digits[i], number_format_unsigned(digits[i], first + i)};
            struct map_plan plan;
            size_t before = held_bytes();
            map_plan(set, (struct member_list){words, batch, false}, &plan);
            assert_true(map_put(&set, &plan));
            assert_in_range(held_bytes(), before, before + plan.growth);
        }
        set_ops.free(set, ZMALLOC_KEYS);
    }
}

static bool mark_seen(void *seen, const struct element *element)
{
    ((bool *)seen)[number_of(element->member)] = true;
    return true;
}

static void test_a_scan_finds_what_stays_while_the_set_grows_and_shrinks(void **state)
{
    (void)state;
    enum {
        STAYING = 600,
        CHURN_ROUNDS = 40, /* a merge restarts its segment, so endless churn would stall the scan */
        ROUNDS_MAX = 10000
    };
    static bool seen[TEXTS];
    void *set = NULL;
    put(&set, texts, STAYING, false);
    uint64_t cursor = 0;
    for (size_t round = 0; (cursor = map_scan(set, cursor, 10, mark_seen, seen)) != 0; round++) {
        assert_true(round < ROUNDS_MAX);
        if (round >= CHURN_ROUNDS)
            continue;
        if (round % 8 == 0)
            put(&set, texts + STAYING, TEXTS_LONG_FROM - STAYING, false);
        for (size_t i = STAYING; round % 8 == 4 && i < TEXTS_LONG_FROM; i++)
            assert_true(map_remove(&set, texts[i]));
    }
    assert_null(memchr(seen, false, STAYING));
    set_ops.free(set, ZMALLOC_KEYS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_integers_match_the_model),
        cmocka_unit_test(test_integers_among_text_match_the_model),
        cmocka_unit_test(test_long_text_matches_the_model),
        cmocka_unit_test(test_a_failed_write_changes_nothing_and_removal_needs_no_memory),
        cmocka_unit_test(test_repeats_in_one_write_do_not_count_toward_the_limit),
        cmocka_unit_test(test_writing_what_is_there_plans_no_growth),
        cmocka_unit_test(test_the_planned_growth_holds_through_waves_of_index_splits),
        cmocka_unit_test(test_a_scan_finds_what_stays_while_the_set_grows_and_shrinks),
    };
    return cmocka_run_group_tests(tests, make_texts, NULL);
}
