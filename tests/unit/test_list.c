/* Lists, and the packs inside them, against an array. */
#include "collection_rig.h"

#include "store/list.h"
#include "store/nodes.h"

enum {
    ITEMS_MAX = 6000,
    PUSH_MAX = 200,
    STEPS = 6000,
    PHASE_STEPS = 500 /* the list tends to grow for this long, then to shrink */
};

struct trial {
    struct random random;
    size_t first_text, text_count;
    void *list;
    struct slice items[ITEMS_MAX + PUSH_MAX + STEPS];
    size_t length;
    size_t next; /* in a walk */
    enum list_end toward;
    size_t failures;
};

static size_t below(struct trial *trial, size_t bound)
{
    return random_below(&trial->random, bound);
}

static struct slice any_text(struct trial *trial)
{
    return texts[trial->first_text + below(trial, trial->text_count)];
}

static enum list_end any_end(struct trial *trial)
{
    return below(trial, 2) ? LIST_HEAD : LIST_TAIL;
}

static void model_splice(struct trial *trial, size_t at, size_t remove, const struct slice *item)
{
    size_t add = item != NULL;
    memmove(&trial->items[at + add], &trial->items[at + remove],
            (trial->length - at - remove) * sizeof *item);
    if (item)
        trial->items[at] = *item;
    trial->length = trial->length + add - remove;
}

/* Each step returns the most that it promised to grow by. */
static size_t step_push(struct trial *trial)
{
    struct slice items[PUSH_MAX];
    size_t count = 1 + below(trial, below(trial, 4) ? 2 : PUSH_MAX);
    enum list_end end = any_end(trial);
    for (size_t i = 0; i < count; i++)
        items[i] = any_text(trial);
    size_t growth = list_push_growth(trial->list, end, items, count);
    if (!list_push(&trial->list, end, items, count)) {
        trial->failures++;
        return growth;
    }
    for (size_t i = 0; i < count; i++)
        model_splice(trial, end == LIST_HEAD ? 0 : trial->length, 0, &items[i]);
    return growth;
}

static size_t step_write(struct trial *trial)
{
    bool replace = below(trial, 2);
    size_t at = below(trial, trial->length + !replace);
    struct list_place place = list_seek(trial->list, at);
    if (!replace && at < trial->length && below(trial, 2)) {
        struct slice pivot = trial->items[at];
        bool after = below(trial, 2);
        assert_true(list_find(trial->list, pivot, after, &place));
        for (at = 0; trial->items[at].data != pivot.data;)
            at++;
        at += after;
    }
    struct slice item = any_text(trial);
    size_t growth = list_write_growth(trial->list, place, replace, item);
    if (list_write(&trial->list, place, replace, item))
        model_splice(trial, at, replace, &item);
    else
        trial->failures++;
    return growth;
}

static size_t step_drop(struct trial *trial, size_t most)
{
    size_t count = below(trial, (most < trial->length ? most : trial->length) + 1);
    enum list_end end = any_end(trial);
    list_drop(&trial->list, end, count);
    model_splice(trial, end == LIST_HEAD ? 0 : trial->length - count, count, NULL);
    return 0;
}

static size_t step_remove(struct trial *trial)
{
    struct slice item = any_text(trial);
    enum list_end from = any_end(trial);
    size_t most = below(trial, 20) ? 1 + below(trial, 5) : SIZE_MAX;
    size_t removed = 0;
    for (size_t kept = 0; kept < trial->length && removed < most;) {
        size_t at = from == LIST_HEAD ? kept : trial->length - 1 - kept;
        if (trial->items[at].data == item.data) {
            model_splice(trial, at, 1, NULL);
            removed++;
        } else {
            kept++;
        }
    }
    assert_int_equal(list_remove(&trial->list, item, from, most), removed);
    return 0;
}

static bool compare_next(void *context, const struct element *element)
{
    struct trial *trial = context;
    assert_true(trial->next < trial->length);
    assert_true(slice_equal(element->member, trial->items[trial->next]));
    trial->next += trial->toward == LIST_TAIL ? 1 : SIZE_MAX;
    return true;
}

static void assert_same_items(struct trial *trial)
{
    trial->toward = any_end(trial);
    trial->next = trial->toward == LIST_TAIL ? 0 : trial->length - 1;
    list_walk(trial->list, trial->next, trial->toward, compare_next, trial);
    assert_int_equal(trial->next, trial->toward == LIST_TAIL ? trial->length : SIZE_MAX);
    for (size_t node = 0; node < nodes_count(trial->list); node++) {
        const struct pack *pack = nodes_at(trial->list, node);
        assert_true(pack_count(pack) == 1 || (pack && node_holds(pack_used(pack))));
    }
}

static size_t take_step(struct trial *trial, bool growing)
{
    switch (trial->length == 0 ? 0 : below(trial, 4)) {
    case 0:
        return trial->length < ITEMS_MAX ? step_push(trial) : 0;
    case 1:
        return step_write(trial);
    case 2:
        return step_drop(trial, growing ? 3 : 200);
    default:
        return step_remove(trial);
    }
}

static void run_trial(size_t first_text, size_t text_count, bool with_failures)
{
    static struct trial trial;
    trial = (struct trial){
        .random = {first_text + text_count}, .first_text = first_text, .text_count = text_count};
    uint64_t cursor = 0;
    size_t most_nodes = 0;
    for (size_t step = 0; step < STEPS; step++) {
        size_t before = held_bytes();
        if (with_failures && below(&trial, 3) == 0)
            allocations_left = below(&trial, 4);
        size_t growth = take_step(&trial, step / PHASE_STEPS % 2 == 0);
        if (allocations_left == NEVER_FAIL)
            assert_in_range(held_bytes(), 0, before + growth);
        allocations_left = NEVER_FAIL;

        assert_int_equal(list_length(trial.list), trial.length);
        assert_int_equal(trial.list == NULL, trial.length == 0);
        assert_bytes_exact(&list_ops, trial.list);
        if (trial.list && step % 16 == 0) {
            cursor = list_ops.relocate(&trial.list, cursor);
            assert_same_items(&trial);
        }
        if (nodes_count(trial.list) > most_nodes)
            most_nodes = nodes_count(trial.list);
    }
    assert_true(most_nodes > 1);
    assert_int_equal(trial.failures > 0, with_failures);
    if (trial.list)
        list_ops.free(trial.list, ZMALLOC_KEYS);
    assert_int_equal(held_bytes(), 0);
}

static void test_short_items_match_an_array(void **state)
{
    (void)state;
    run_trial(0, TEXTS_LONG_FROM, false);
}

static void test_many_equal_items_match_an_array(void **state)
{
    (void)state;
    run_trial(TEXTS_LONG_FROM - 4, 12, false);
}

static void test_items_larger_than_a_node_match_an_array(void **state)
{
    (void)state;
    run_trial(TEXTS - 400, 400, false);
}

static void test_a_failed_write_changes_nothing_and_removal_needs_no_memory(void **state)
{
    (void)state;
    run_trial(TEXTS - 300, 300, true);
}

static void test_inserting_at_one_place_does_not_leave_small_nodes(void **state)
{
    (void)state;
    enum {
        COUNT = 20000
    };
    struct slice item = slice_of("fifteen letters");
    void *list = NULL;
    for (size_t i = 0; i < COUNT; i++)
        assert_true(list_push(&list, LIST_TAIL, &item, 1));
    for (size_t i = 0; i < COUNT; i++)
        assert_true(list_write(&list, list_seek(list, 1000), false, item));
    assert_in_range(held_bytes(), 0, 2 * pack_item_size(item) * COUNT * 11 / 10);

    list_drop(&list, LIST_HEAD, 2 * COUNT - 10);
    assert_true(is_pack(list));
    list_drop(&list, LIST_TAIL, 10);
    assert_int_equal(held_bytes(), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_short_items_match_an_array),
        cmocka_unit_test(test_many_equal_items_match_an_array),
        cmocka_unit_test(test_items_larger_than_a_node_match_an_array),
        cmocka_unit_test(test_a_failed_write_changes_nothing_and_removal_needs_no_memory),
        cmocka_unit_test(test_inserting_at_one_place_does_not_leave_small_nodes),
    };
    return cmocka_run_group_tests(tests, make_texts, NULL);
}
