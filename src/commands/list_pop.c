#include "commands/list_pop.h"

#include "commands/args.h"
#include "commands/blocking.h"

/* In place of a timeout, for the forms that do not block. */
#define NO_WAIT INT64_C(-1)

struct item_reply {
    struct reply *reply;
    size_t left;
};

static bool reply_item(void *context, const struct element *element)
{
    struct item_reply *items = context;
    reply_bulk(items->reply, element->member);
    return --items->left > 0 && !reply_failed(items->reply);
}

void reply_list_items(struct reply *reply, const void *list, size_t index, enum list_end toward,
                      size_t count)
{
    if (count > 0)
        list_walk(list, index, toward, reply_item, &(struct item_reply){reply, count});
}

static size_t index_of_end(const void *list, enum list_end end)
{
    return end == LIST_HEAD ? 0 : list_length(list) - 1;
}

static bool arg_end(struct call *call, size_t at, enum list_end *end)
{
    *end = slice_is(call->argv[at], "left") ? LIST_HEAD : LIST_TAIL;
    if (*end == LIST_HEAD || slice_is(call->argv[at], "right"))
        return true;
    fail_syntax(call);
    return false;
}

struct pop {
    enum list_end end;
    bool has_count; /* the items go in an array */
    int64_t count;
};

/* Writes the items, removes them from a list that is not empty, and closes the edit. */
static void finish_pop(struct reply *reply, struct edit *edit, struct pop pop)
{
    size_t count = list_length(edit->object);
    if ((size_t)pop.count < count)
        count = (size_t)pop.count;
    if (pop.has_count)
        reply_array(reply, count);
    reply_list_items(reply, edit->object, index_of_end(edit->object, pop.end),
                     pop.end == LIST_HEAD ? LIST_TAIL : LIST_HEAD, count);
    if (reply_failed(reply))
        count = 0; /* the client will never see them, so they stay */
    list_drop(&edit->object, pop.end, count);
    edit_close(edit, count);
}

static void pop_from_key(struct call *call, enum list_end end)
{
    if (call->argc > 3) {
        fail_arity(call);
        return;
    }
    struct pop pop = {end, call->argc == 3, 1};
    if (pop.has_count && !arg_int_between(call, 2, 0, INT64_MAX, &pop.count,
                                          "value is out of range, must be positive"))
        return;
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    if (edit.object) {
        finish_pop(call->reply, &edit, pop);
        return;
    }
    edit_close(&edit, 0);
    if (pop.has_count)
        reply_null_array(call->reply);
    else
        reply_null(call->reply);
}

/* Answers with the key and its items, or with an error. False if the key is missing. */
static bool answer_from(struct call *call, struct slice key, struct pop pop)
{
    struct edit edit;
    if (!open_edit(call, &edit, key, VALUE_LIST))
        return true;
    if (!edit.object) {
        edit_close(&edit, 0);
        return false;
    }
    reply_array(call->reply, 2);
    reply_bulk(call->reply, key);
    finish_pop(call->reply, &edit, pop);
    return true;
}

static void pop_from_first(struct call *call, size_t first_key, size_t key_count, struct pop pop,
                           int64_t timeout_ms)
{
    struct slice ready;
    if (timeout_ms != NO_WAIT && blocked_key_is_ready(call, &ready)) {
        if (answer_from(call, ready, pop))
            return;
    } else {
        for (size_t i = 0; i < key_count; i++) {
            if (answer_from(call, call->argv[first_key + i], pop))
                return;
        }
    }
    if (timeout_ms == NO_WAIT || !block_on_keys(call, first_key, key_count, VALUE_LIST, timeout_ms))
        reply_null_array(call->reply);
}

static void pop_or_wait(struct call *call, enum list_end end)
{
    int64_t timeout_ms;
    if (arg_timeout(call, call->argc - 1, &timeout_ms))
        pop_from_first(call, 1, call->argc - 2, (struct pop){end, false, 1}, timeout_ms);
}

/* Reads "numkeys key ... LEFT|RIGHT [COUNT count]" from argv[at] on. */
static bool read_multi_pop(struct call *call, size_t at, size_t *key_count, struct pop *pop)
{
    int64_t keys;
    if (!arg_int_between(call, at, 1, INT64_MAX, &keys, "numkeys should be greater than 0"))
        return false;
    *key_count = (size_t)keys;
    *pop = (struct pop){.has_count = true, .count = 1};
    at += *key_count + 1;
    if (at < call->argc && !arg_end(call, at, &pop->end))
        return false;
    if (at + 2 < call->argc && slice_is(call->argv[at + 1], "count")) {
        at += 2;
        if (!arg_int_between(call, at, 1, INT64_MAX, &pop->count, "count should be greater than 0"))
            return false;
    }
    if (at + 1 != call->argc)
        fail_syntax(call);
    return at + 1 == call->argc;
}

void run_lmpop(struct call *call)
{
    size_t key_count;
    struct pop pop;
    if (read_multi_pop(call, 1, &key_count, &pop))
        pop_from_first(call, 2, key_count, pop, NO_WAIT);
}

void run_blmpop(struct call *call)
{
    size_t key_count;
    struct pop pop;
    int64_t timeout_ms;
    if (read_multi_pop(call, 2, &key_count, &pop) && arg_timeout(call, 1, &timeout_ms))
        pop_from_first(call, 3, key_count, pop, timeout_ms);
}

struct move {
    enum list_end from, to;
};

static struct slice end_item(const void *list, enum list_end end, struct pack_digits *digits)
{
    return list_read(list, list_seek(list, index_of_end(list, end)), digits);
}

/* Pushes before it pops, so that a failure loses nothing. The edits may be one and the same. */
static bool transfer(struct call *call, struct edit *source, struct edit *target, struct move move)
{
    struct pack_digits digits;
    struct slice item = end_item(source->object, move.from, &digits);
    if (source == target && (move.from == move.to || list_length(source->object) == 1)) {
        reply_bulk(call->reply, item);
        return true;
    }
    size_t growth = list_push_growth(target->object, move.to, &item, 1);
    if (growth > 0 && !write_succeeded(call, edit_reserve(target, growth)))
        return false;

    /* The item is read again because making room may compact, and copied if the push could move it.
     */
    item = end_item(source->object, move.from, &digits);
    struct buffer copy = {.purpose = ZMALLOC_CLIENTS};
    if (source == target) {
        buffer_append(&copy, item.data, item.len);
        item = buffer_slice(&copy);
    }
    bool pushed = !copy.failed && list_push(&target->object, move.to, &item, 1);
    if (pushed) {
        reply_bulk(call->reply, item);
        list_drop(&source->object, move.from, 1);
    }
    buffer_release(&copy);
    return write_succeeded(call, pushed ? WRITE_OK : WRITE_NO_MEMORY);
}

static void move_item(struct call *call, struct move move, int64_t timeout_ms)
{
    struct edit source;
    if (!open_edit(call, &source, call->argv[1], VALUE_LIST))
        return;
    struct edit target;
    if (!source.object) {
        edit_close(&source, 0);
        if (timeout_ms == NO_WAIT || !block_on_keys(call, 1, 1, VALUE_LIST, timeout_ms))
            reply_null(call->reply);
    } else if (slice_equal(call->argv[1], call->argv[2])) {
        edit_close(&source, transfer(call, &source, &source, move));
    } else if (open_edit(call, &target, call->argv[2], VALUE_LIST)) {
        bool moved = transfer(call, &source, &target, move);
        edit_close(&target, moved);
        edit_close(&source, moved);
    } else {
        edit_close(&source, 0);
    }
}

void run_lmove(struct call *call)
{
    struct move move;
    if (arg_end(call, 3, &move.from) && arg_end(call, 4, &move.to))
        move_item(call, move, NO_WAIT);
}

void run_blmove(struct call *call)
{
    struct move move;
    int64_t timeout_ms;
    if (arg_end(call, 3, &move.from) && arg_end(call, 4, &move.to) &&
        arg_timeout(call, 5, &timeout_ms))
        move_item(call, move, timeout_ms);
}

void run_brpoplpush(struct call *call)
{
    int64_t timeout_ms;
    if (arg_timeout(call, 3, &timeout_ms))
        move_item(call, (struct move){LIST_TAIL, LIST_HEAD}, timeout_ms);
}

void run_rpoplpush(struct call *call)
{
    move_item(call, (struct move){LIST_TAIL, LIST_HEAD}, NO_WAIT);
}

void run_lpop(struct call *call)
{
    pop_from_key(call, LIST_HEAD);
}

void run_rpop(struct call *call)
{
    pop_from_key(call, LIST_TAIL);
}

void run_blpop(struct call *call)
{
    pop_or_wait(call, LIST_HEAD);
}

void run_brpop(struct call *call)
{
    pop_or_wait(call, LIST_TAIL);
}
