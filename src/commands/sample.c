#include "commands/sample.h"

#include "commands/args.h"
#include "store/pack.h"

enum {
    SMALLEST_BULK_BYTES = sizeof "$0\r\n\r\n" - 1,
    /* For more than one member in this many, a walk beats drawing and rejecting repeats. */
    WALK_SHARE = 4,
};

struct sample {
    const struct member_view *view;
    struct reply *reply;
    struct random *random;
    bool with_values;
    uint64_t wanted;    /* still to be written */
    uint64_t unvisited; /* in a walk */
    const char **seen;  /* in a draw without repeats: a hash set of the members' addresses */
    size_t seen_slots;
};

static bool take(void *context, const struct element *element)
{
    struct sample *sample = context;
    if (sample->with_values && sample->reply->protocol == 3)
        reply_array(sample->reply, 2);
    reply_bulk(sample->reply, element->member);
    if (sample->with_values)
        sample->view->reply_value(sample->reply, element);
    return --sample->wanted > 0 && !reply_failed(sample->reply);
}

/* Selection sampling: every subset of the wanted size is equally likely. */
static bool take_by_chance(void *context, const struct element *element)
{
    struct sample *sample = context;
    return random_below(sample->random, sample->unvisited--) >= sample->wanted ||
           take(sample, element);
}

static bool take_unless_seen(void *context, const struct element *element)
{
    struct sample *sample = context;
    const char *address = element->member.data;
    struct random mixer = {(uintptr_t)address};
    size_t slot = random_below(&mixer, sample->seen_slots);
    for (; sample->seen[slot]; slot = (slot + 1) % sample->seen_slots) {
        if (sample->seen[slot] == address)
            return true;
    }
    sample->seen[slot] = address;
    return take(sample, element);
}

static void reply_header(const struct sample *sample)
{
    bool flat_pairs = sample->with_values && sample->reply->protocol == 2;
    reply_array(sample->reply, sample->wanted * (flat_pairs ? 2 : 1));
}

static void reply_distinct(struct sample *sample, const void *object)
{
    size_t length = value_length(sample->view->type, object);
    if (sample->wanted > length)
        sample->wanted = length;
    reply_header(sample);

    sample->seen_slots = 2 * sample->wanted;
    size_t seen_size = sample->seen_slots * sizeof *sample->seen;
    if (!is_pack(object) && sample->wanted <= length / WALK_SHARE)
        sample->seen = ztrymalloc_for(ZMALLOC_CLIENTS, seen_size);
    if (sample->seen) {
        memset(sample->seen, 0, seen_size);
        sample->view->draw(object, sample->random, take_unless_seen, sample);
        zfree_for(ZMALLOC_CLIENTS, sample->seen, seen_size);
    } else {
        sample->unvisited = length;
        value_ops(sample->view->type)->each(object, take_by_chance, sample);
    }
}

static void reply_with_repeats(struct sample *sample, const void *object)
{
    size_t each_bytes = (size_t)SMALLEST_BULK_BYTES * (sample->with_values ? 2 : 1);
    if (!reply_can_hold(sample->reply, sample->wanted, each_bytes)) {
        reply_error(sample->reply, "ERR count is too large: the reply would not fit in "
                                   "maxmemory-clients");
        return;
    }
    reply_header(sample);
    sample->view->draw(object, sample->random, take, sample);
}

static bool read_count(struct call *call, struct sample *sample, int64_t *count)
{
    const char *option = sample->view->values_option;
    if (!option && call->argc > 3) {
        fail_syntax(call);
        return false;
    }
    if (!arg_int_between(call, 2, -INT64_MAX, INT64_MAX, count, NULL))
        return false;
    sample->wanted = (uint64_t)(*count < 0 ? -*count : *count);
    sample->with_values = option && call->argc == 4 && slice_is(call->argv[3], option);
    if (call->argc > 3 && !sample->with_values) {
        fail_syntax(call);
        return false;
    }
    if (sample->with_values && sample->wanted > INT64_MAX / 2) {
        reply_error(call->reply, "ERR value is out of range");
        return false;
    }
    return true;
}

void sample_members(struct call *call, const struct member_view *view)
{
    struct sample sample = {
        .view = view, .reply = call->reply, .random = store_random(call->store), .wanted = 1};
    bool has_count = call->argc > 2;
    int64_t count = 1;
    const void *object;
    if ((has_count && !read_count(call, &sample, &count)) ||
        !read_object(call, call->argv[1], view->type, &object))
        return;

    if (!has_count && !object)
        reply_null(call->reply);
    else if (!has_count)
        view->draw(object, sample.random, take, &sample);
    else if (!object || count == 0)
        reply_array(call->reply, 0);
    else if (count > 0)
        reply_distinct(&sample, object);
    else
        reply_with_repeats(&sample, object);
}
