/* Sorted sets against a sorted array, with seeded random operations. */
#include <math.h>

#include "collection_rig.h"
#include "store/zset_large.h"
#include "store/zset_packed.h"

enum {
    NAMES_MAX = TEXTS_LONG_FROM,
    PAIRS_MAX = 200
};

struct scored {
    struct slice name;
    double score;
};

struct world {
    struct random random;
    size_t name_count;    /* how many names are drawn from */
    unsigned long_one_in; /* how rare long names are; 0 for none */
    uint64_t score_count; /* how many whole scores are drawn from */

    void *zset;
    uint64_t relocation_cursor;
    struct scored model[NAMES_MAX];
    size_t length;
};

static size_t bytes_of(const void *zset)
{
    return zset ? zset_ops.bytes(zset) : 0;
}

static int set_up(void **state)
{
    struct world *world = calloc(1, sizeof *world);
    assert_non_null(world);
    world->random.state = 1;
    world->name_count = NAMES_MAX;
    world->score_count = 1000;
    *state = world;
    return 0;
}

static int tear_down(void **state)
{
    struct world *world = *state;
    if (world->zset)
        zset_ops.free(world->zset, ZMALLOC_KEYS);
    bool leaked = held_bytes() != 0;
    free(world);
    return leaked ? -1 : 0;
}

static size_t below(struct world *world, size_t bound)
{
    return random_below(&world->random, bound);
}

/* Half of the names are integers, which a pack stores as such. */
static struct slice name(const struct world *world, size_t id)
{
    if (world->long_one_in && id % world->long_one_in == 1)
        return texts[TEXTS_LONG_FROM + id / world->long_one_in % (TEXTS - TEXTS_LONG_FROM)];
    return texts[id % 2 * TEXTS_SHORT_FROM + id / 2];
}

static struct slice any_name(struct world *world)
{
    return name(world, below(world, world->name_count));
}

static double any_score(struct world *world)
{
    static const double odd[] = {INFINITY, -INFINITY, 0.1,   -2.5, 5e-324,
                                 0x1p63,   -0x1p63,   1e300, 4e18};
    if (world->score_count > 1 && below(world, 8) == 0)
        return odd[below(world, sizeof odd / sizeof *odd)];
    return (double)below(world, world->score_count) - 3;
}

static size_t model_find(const struct world *world, struct slice member)
{
    size_t at = 0;
    while (at < world->length && world->model[at].name.data != member.data)
        at++;
    return at;
}

static void model_remove(struct world *world, size_t first, size_t count)
{
    world->length -= count;
    memmove(world->model + first, world->model + first + count,
            (world->length - first) * sizeof *world->model);
}

static void model_insert(struct world *world, struct slice member, double score)
{
    size_t at = world->length++;
    for (; at > 0; at--) {
        struct scored before = world->model[at - 1];
        if (before.score < score ||
            (before.score == score && slice_compare(before.name, member) < 0))
            break;
        world->model[at] = before;
    }
    world->model[at] = (struct scored){member, score};
}

/* Applies to the model a write that the set has taken, and compares the counts. */
static void model_write(struct world *world, const struct zset_write *write)
{
    size_t length_before = world->length;
    size_t updated = 0;
    for (const struct zset_pair *pair = write->pairs; pair < write->pairs + write->count; pair++) {
        size_t at = model_find(world, pair->member);
        if (at < world->length) {
            double old = world->model[at].score;
            unsigned forbidding = pair->score > old ? ZSET_ONLY_LESS : ZSET_ONLY_GREATER;
            if (old == pair->score || write->rules & (ZSET_ONLY_NEW | forbidding))
                continue;
            model_remove(world, at, 1);
            updated++;
        } else if (write->rules & ZSET_ONLY_OLD) {
            continue;
        }
        model_insert(world, pair->member, pair->score);
    }
    assert_int_equal(write->added, world->length - length_before);
    assert_int_equal(write->updated, updated);
}

struct expected {
    const struct scored *next;
    size_t left;
    bool reverse;
};

static bool expect_element(void *context, const struct element *element)
{
    struct expected *expected = context;
    assert_true(expected->left-- > 0);
    const struct scored *wanted = expected->reverse ? --expected->next : expected->next++;
    assert_true(slice_equal(element->member, wanted->name));
    assert_true(element->score == wanted->score);
    return true;
}

static void check_span(const struct world *world, size_t first, size_t count, bool reverse)
{
    struct expected expected = {world->model + first + (reverse ? count : 0), count, reverse};
    assert_true(zset_walk(world->zset, first, count, reverse, expect_element, &expected));
    assert_int_equal(expected.left, 0);
}

static void check_totals(const struct world *world)
{
    assert_int_equal(zset_length(world->zset), world->length);
    assert_int_equal(world->zset == NULL, world->length == 0);
    assert_bytes_exact(&zset_ops, world->zset);
}

static void check_all(const struct world *world)
{
    check_totals(world);
    check_span(world, 0, world->length, false);
    check_span(world, 0, world->length, true);
}

static void check_member(struct world *world, struct slice member)
{
    size_t at = model_find(world, member);
    size_t rank;
    double score;
    assert_int_equal(zset_rank(world->zset, member, &rank), at < world->length);
    assert_int_equal(zset_score(world->zset, member, &score), at < world->length);
    if (at < world->length) {
        assert_int_equal(rank, at);
        assert_true(score == world->model[at].score);
    }
}

static void check_place(struct world *world)
{
    struct zset_place place = {world->score_count == 1 ? ZSET_BY_MEMBER : ZSET_BY_SCORE,
                               any_score(world), any_name(world), below(world, 2)};
    size_t before = 0;
    for (const struct scored *at = world->model; at < world->model + world->length; at++) {
        int order = place.by == ZSET_BY_MEMBER
                        ? slice_compare(at->name, place.member)
                        : (at->score > place.score) - (at->score < place.score);
        before += order < 0 || (order == 0 && place.after);
    }
    assert_int_equal(zset_rank_at(world->zset, &place), before);
}

static bool try_write(struct world *world, struct zset_pair *pairs, size_t count, unsigned rules)
{
    struct zset_write write = {.pairs = pairs, .count = count, .rules = rules};
    size_t before = bytes_of(world->zset);
    size_t growth = zset_plan(world->zset, &write);
    if (!zset_apply(&world->zset, &write)) {
        assert_int_equal(bytes_of(world->zset), before);
        return false;
    }
    model_write(world, &write);
    assert_in_range(bytes_of(world->zset), 0, before + growth);
    if (write.added + write.updated == 0)
        assert_int_equal(growth, 0);
    return true;
}

static void put(struct world *world, size_t id, double score)
{
    assert_true(
        try_write(world, &(struct zset_pair){.member = name(world, id), .score = score}, 1, 0));
}

static void fill_pairs(struct world *world, struct zset_pair *pairs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        pairs[i] = (struct zset_pair){.member = any_name(world), .score = any_score(world)};
}

static void write_some(struct world *world)
{
    static const unsigned rules[] = {
        0, 0, 0, ZSET_ONLY_NEW, ZSET_ONLY_OLD, ZSET_ONLY_GREATER, ZSET_ONLY_LESS | ZSET_ONLY_OLD};
    struct zset_pair pairs[PAIRS_MAX];
    size_t count = below(world, 4) > 0 ? 1 : 1 + below(world, below(world, 16) > 0 ? 8 : PAIRS_MAX);
    fill_pairs(world, pairs, count);
    assert_true(try_write(world, pairs, count, rules[below(world, sizeof rules / sizeof *rules)]));
}

static void remove_some(struct world *world, size_t most)
{
    size_t before = bytes_of(world->zset);
    if (below(world, 2) == 0) {
        struct slice member = any_name(world);
        size_t at = model_find(world, member);
        assert_int_equal(zset_remove(&world->zset, member), at < world->length);
        model_remove(world, at, at < world->length);
    } else {
        size_t count = below(world, (most < world->length ? most : world->length) + 1);
        size_t room = world->length - count;
        size_t firsts[] = {0, room, below(world, room + 1), below(world, room + 1)};
        size_t first = firsts[below(world, 4)];
        zset_remove_range(&world->zset, first, count);
        model_remove(world, first, count);
    }
    assert_in_range(bytes_of(world->zset), 0, before);
}

/* Grows the set to `peak` members and empties it, again and again. */
static void run_waves(struct world *world, size_t peak, int waves)
{
    for (bool growing = true; waves > 0;) {
        if ((below(world, 8) > 0) == growing)
            write_some(world);
        else
            remove_some(world, growing ? 3 : 10 + peak / 50);
        if (world->zset && below(world, 8) == 0)
            world->relocation_cursor = zset_ops.relocate(&world->zset, world->relocation_cursor);
        check_totals(world);
        check_member(world, any_name(world));
        check_place(world);
        size_t first = below(world, world->length + 1);
        check_span(world, first, below(world, world->length - first + 1) % 100, below(world, 2));
        if (world->length == 0 ? !growing : growing && world->length >= peak) {
            check_all(world);
            waves -= !growing;
            growing = !growing;
        }
    }
}

static void test_packed_sets_match_the_model(void **state)
{
    struct world *world = *state;
    world->name_count = 100;
    run_waves(world, 70, 100);
}

static void test_sets_that_change_form_match_the_model(void **state)
{
    struct world *world = *state;
    world->name_count = 400;
    world->long_one_in = 131;
    run_waves(world, 200, 100);
}

static void test_trees_of_three_levels_match_the_model(void **state)
{
    struct world *world = *state;
    world->long_one_in = 7;
    run_waves(world, 4000, 3);
}

static void test_equal_scores_are_ordered_by_name(void **state)
{
    struct world *world = *state;
    world->score_count = 1;
    run_waves(world, 4000, 2);
}

static void test_scores_in_sequence_fill_the_nodes(void **state)
{
    enum {
        LENGTH = 5000,
        BYTES_PER_MEMBER_MAX = 10 /* 8 in a full leaf, but 16 in a half-empty one */
    };
    struct world *world = *state;
    for (int direction = -1; direction <= 1; direction += 2) {
        for (size_t id = 0; id < LENGTH; id++)
            put(world, id, direction * (double)id);
        check_all(world);
        const struct zset_large *large = world->zset;
        assert_in_range(large->tree.bytes, 0, LENGTH * BYTES_PER_MEMBER_MAX);
        while (world->length > 0) {
            remove_some(world, 3);
            check_member(world, any_name(world));
        }
    }
}

static void test_the_form_changes_at_the_limits_and_back_well_below(void **state)
{
    struct world *world = *state;
    for (size_t id = 0; id <= ZSET_PACKED_MEMBERS_MAX; id++) {
        put(world, id, 1);
        assert_string_equal(zset_ops.encoding(world->zset), id < 128 ? "listpack" : "skiplist");
    }
    while (world->length > 1) {
        zset_remove_range(&world->zset, 0, 1);
        model_remove(world, 0, 1);
        assert_string_equal(zset_ops.encoding(world->zset),
                            world->length > 64 ? "skiplist" : "listpack");
    }
    for (size_t len = 64; len <= 65; len++) {
        struct element element = {.member = {texts[TEXTS - 1].data, len}};
        assert_int_equal(zset_ops.add(&world->zset, &element), VALUE_ADDED);
        assert_int_equal(zset_ops.add(&world->zset, &element), VALUE_DUPLICATE);
        assert_string_equal(zset_ops.encoding(world->zset), len == 64 ? "listpack" : "skiplist");
        assert_true(zset_remove(&world->zset, element.member));
        assert_string_equal(zset_ops.encoding(world->zset), "listpack");
    }
}

static void test_a_write_whose_allocation_fails_changes_nothing(void **state)
{
    struct world *world = *state;
    world->name_count = 1000;
    size_t failures = 0;
    for (int round = 0; round < 60; round++) {
        if (world->length > 300) {
            zset_remove_range(&world->zset, 0, world->length);
            world->length = 0;
        }
        struct zset_pair pairs[PAIRS_MAX];
        size_t count = 1 + below(world, 50);
        fill_pairs(world, pairs, count);
        for (size_t allowed = 0;; allowed++, failures++) {
            allocations_left = allowed;
            bool written = try_write(world, pairs, count, 0);
            allocations_left = NEVER_FAIL;
            check_all(world);
            if (written)
                break;
        }
    }
    assert_true(failures > 1000);
}

static void test_removal_needs_no_memory(void **state)
{
    struct world *world = *state;
    static const size_t lengths[] = {100, 3000};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        world->name_count = lengths[i];
        for (size_t id = 0; id < lengths[i]; id++)
            put(world, id, any_score(world));
        allocations_left = 0;
        while (world->length > 0) {
            remove_some(world, 20);
            check_all(world);
        }
        allocations_left = NEVER_FAIL;
    }
}

static bool tick_off(void *seen, const struct element *element)
{
    ((unsigned char *)seen)[(size_t)element->score] = 1;
    return true;
}

static void test_a_scan_finds_every_member_that_stays_while_others_go(void **state)
{
    enum {
        LENGTH = 3000,
        STAYING = 50
    };
    struct world *world = *state;
    for (size_t id = 0; id < LENGTH; id++)
        put(world, id, (double)id);
    unsigned char seen[LENGTH] = {0};
    uint64_t cursor = 0;
    do {
        cursor = zset_scan(world->zset, cursor, 10, tick_off, seen);
        size_t going = zset_length(world->zset) - STAYING;
        zset_remove_range(&world->zset, STAYING, going < 100 ? going : 100);
    } while (cursor != 0);
    assert_null(memchr(seen, 0, STAYING));
}

static bool note_address(void *addresses, const struct element *element)
{
    ((uintptr_t *)addresses)[(size_t)element->score] = (uintptr_t)element->member.data;
    return true;
}

static void test_relocation_offers_every_member_in_several_steps(void **state)
{
    struct world *world = *state;
    for (size_t id = 0; id < NAMES_MAX; id++)
        put(world, id, (double)id);
    static uintptr_t before[NAMES_MAX];
    static uintptr_t after[NAMES_MAX];
    zset_ops.each(world->zset, note_address, before);
    size_t steps = 0;
    for (uint64_t cursor = 0; (cursor = zset_ops.relocate(&world->zset, cursor)) != 0;)
        steps++;
    zset_ops.each(world->zset, note_address, after);
    size_t moved = 0;
    for (size_t id = 0; id < NAMES_MAX; id++)
        moved += before[id] != after[id];
    assert_true(steps > 1);
    assert_int_equal(moved, NAMES_MAX);
    check_all(world);
    for (size_t at = 0; at < world->length; at++)
        check_member(world, world->model[at].name);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(test_packed_sets_match_the_model),
        TEST(test_sets_that_change_form_match_the_model),
        TEST(test_trees_of_three_levels_match_the_model),
        TEST(test_equal_scores_are_ordered_by_name),
        TEST(test_scores_in_sequence_fill_the_nodes),
        TEST(test_the_form_changes_at_the_limits_and_back_well_below),
        TEST(test_a_write_whose_allocation_fails_changes_nothing),
        TEST(test_removal_needs_no_memory),
        TEST(test_a_scan_finds_every_member_that_stays_while_others_go),
        TEST(test_relocation_offers_every_member_in_several_steps),
    };
    return cmocka_run_group_tests(tests, make_texts, NULL);
}
