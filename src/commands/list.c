/* The list commands. */
#include "commands/args.h"
#include "commands/list_pop.h"

static enum write_status reserve(struct edit *edit, size_t growth)
{
    return growth > 0 ? edit_reserve(edit, growth) : WRITE_OK;
}

static void push(struct call *call, enum list_end end, bool may_create)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    const struct slice *items = call->argv + 2;
    size_t count = edit.object || may_create ? call->argc - 2 : 0;
    enum write_status status = WRITE_OK;
    if (count > 0)
        status = reserve(&edit, list_push_growth(edit.object, end, items, count));
    if (status == WRITE_OK && !list_push(&edit.object, end, items, count))
        status = WRITE_NO_MEMORY;
    if (write_succeeded(call, status))
        reply_int(call->reply, (int64_t)list_length(edit.object));
    edit_close(&edit, status == WRITE_OK ? count : 0);
}

static void run_lpush(struct call *call)
{
    push(call, LIST_HEAD, true);
}

static void run_rpush(struct call *call)
{
    push(call, LIST_TAIL, true);
}

static void run_lpushx(struct call *call)
{
    push(call, LIST_HEAD, false);
}

static void run_rpushx(struct call *call)
{
    push(call, LIST_TAIL, false);
}

static void run_llen(struct call *call)
{
    const void *list;
    if (read_object(call, call->argv[1], VALUE_LIST, &list))
        reply_int(call->reply, (int64_t)list_length(list));
}

/* A negative index counts from the tail. False if there is no such item. */
static bool find_index(const void *list, int64_t index, struct list_place *place)
{
    int64_t length = (int64_t)list_length(list);
    if (index < -length || index >= length)
        return false;
    *place = list_seek(list, (size_t)(index < 0 ? index + length : index));
    return true;
}

static void run_lindex(struct call *call)
{
    const void *list;
    int64_t index = 0;
    if (!read_object(call, call->argv[1], VALUE_LIST, &list) ||
        (list && !arg_int(call, 2, &index, NULL)))
        return;
    struct list_place place;
    struct pack_digits digits;
    if (find_index(list, index, &place))
        reply_bulk(call->reply, list_read(list, place, &digits));
    else
        reply_null(call->reply);
}

/* Writes the command's last argument. On false the error reply has been written. */
static bool write_item(struct call *call, struct edit *edit, struct list_place place, bool replace)
{
    struct slice item = call->argv[call->argc - 1];
    enum write_status status = reserve(edit, list_write_growth(edit->object, place, replace, item));
    if (status == WRITE_OK && !list_write(&edit->object, place, replace, item))
        status = WRITE_NO_MEMORY;
    return write_succeeded(call, status);
}

static void run_lset(struct call *call)
{
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    int64_t index;
    struct list_place place;
    bool written = false;
    if (!edit.object) {
        reply_error(call->reply, "ERR no such key");
    } else if (arg_int(call, 2, &index, NULL)) {
        if (find_index(edit.object, index, &place))
            written = write_item(call, &edit, place, true);
        else
            reply_error(call->reply, "ERR index out of range");
    }
    if (written)
        reply_ok(call->reply);
    edit_close(&edit, written);
}

static void run_linsert(struct call *call)
{
    bool after = slice_is(call->argv[2], "after");
    if (!after && !slice_is(call->argv[2], "before")) {
        fail_syntax(call);
        return;
    }
    struct edit edit;
    if (!open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    struct list_place place;
    bool written = false;
    if (list_find(edit.object, call->argv[3], after, &place))
        written = write_item(call, &edit, place, false);
    else
        reply_int(call->reply, edit.object ? -1 : 0);
    if (written)
        reply_int(call->reply, (int64_t)list_length(edit.object));
    edit_close(&edit, written);
}

struct span {
    size_t first, count;
};

/* The items from `start` to `stop` that exist. */
static struct span clamp_range(const void *list, int64_t start, int64_t stop)
{
    int64_t length = (int64_t)list_length(list);
    if (start < 0)
        start = start < -length ? 0 : start + length;
    if (stop < 0)
        stop += length;
    if (stop >= length)
        stop = length - 1;
    if (start > stop)
        return (struct span){0, 0};
    return (struct span){(size_t)start, (size_t)(stop - start + 1)};
}

static void run_lrange(struct call *call)
{
    int64_t start, stop;
    const void *list;
    if (!arg_int(call, 2, &start, NULL) || !arg_int(call, 3, &stop, NULL) ||
        !read_object(call, call->argv[1], VALUE_LIST, &list))
        return;
    struct span span = clamp_range(list, start, stop);
    reply_array(call->reply, span.count);
    reply_list_items(call->reply, list, span.first, LIST_TAIL, span.count);
}

static void run_ltrim(struct call *call)
{
    int64_t start, stop;
    struct edit edit;
    if (!arg_int(call, 2, &start, NULL) || !arg_int(call, 3, &stop, NULL) ||
        !open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    struct span kept = clamp_range(edit.object, start, stop);
    size_t removed = list_length(edit.object) - kept.count;
    list_drop(&edit.object, LIST_HEAD, kept.first);
    list_drop(&edit.object, LIST_TAIL, removed - kept.first);
    /* As in Redis, trimming nothing from a list still fails a transaction that watches it. */
    edit_close(&edit, removed > 0 ? removed : kept.count > 0);
    reply_ok(call->reply);
}

static void run_lrem(struct call *call)
{
    int64_t count;
    struct edit edit;
    if (!arg_int(call, 2, &count, NULL) || !open_edit(call, &edit, call->argv[1], VALUE_LIST))
        return;
    size_t most = count < 0 ? -(size_t)count : (size_t)count;
    size_t removed = list_remove(&edit.object, call->argv[3], count < 0 ? LIST_TAIL : LIST_HEAD,
                                 most > 0 ? most : SIZE_MAX);
    edit_close(&edit, removed);
    reply_int(call->reply, (int64_t)removed);
}

/* The state of LPOS. A limit of 0 is none. */
struct search {
    struct reply *reply;
    struct slice item;
    int64_t rank; /* which match is the first to report; negative to search from the tail */
    int64_t count_limit;
    int64_t compare_limit;
    bool has_count;
    int64_t length;
    int64_t compared;
    int64_t matched;
    int64_t reported;
};

static bool read_search_option(struct call *call, size_t at, struct search *search)
{
    struct slice option = at + 1 < call->argc ? call->argv[at] : slice_of("");
    if (slice_is(option, "count")) {
        search->has_count = true;
        return arg_int_between(call, at + 1, 0, INT64_MAX, &search->count_limit,
                               "COUNT can't be negative");
    }
    if (slice_is(option, "maxlen"))
        return arg_int_between(call, at + 1, 0, INT64_MAX, &search->compare_limit,
                               "MAXLEN can't be negative");
    if (!slice_is(option, "rank")) {
        fail_syntax(call);
        return false;
    }
    if (!arg_int_between(call, at + 1, -INT64_MAX, INT64_MAX, &search->rank, NULL))
        return false;
    if (search->rank == 0)
        reply_error(call->reply,
                    "ERR RANK can't be zero: use 1 to start from the first match, 2 from the "
                    "second ... or use negative to start from the end of the list");
    return search->rank != 0;
}

static bool report_if_equal(void *context, const struct element *element)
{
    struct search *search = context;
    bool backward = search->rank < 0;
    if (slice_equal(element->member, search->item) &&
        ++search->matched >= (backward ? -search->rank : search->rank)) {
        reply_int(search->reply,
                  backward ? search->length - 1 - search->compared : search->compared);
        if (++search->reported == search->count_limit)
            return false;
    }
    return ++search->compared != search->compare_limit;
}

static void run_lpos(struct call *call)
{
    struct search search = {
        .reply = call->reply, .item = call->argv[2], .rank = 1, .count_limit = 1};
    for (size_t at = 3; at < call->argc; at += 2) {
        if (!read_search_option(call, at, &search))
            return;
    }
    const void *list;
    if (!read_object(call, call->argv[1], VALUE_LIST, &list))
        return;
    size_t mark = reply_mark(call->reply);
    search.length = (int64_t)list_length(list);
    if (list && search.rank < 0)
        list_walk(list, list_length(list) - 1, LIST_HEAD, report_if_equal, &search);
    else if (list)
        list_walk(list, 0, LIST_TAIL, report_if_equal, &search);

    if (search.has_count)
        reply_insert_header(call->reply, mark, reply_array, (size_t)search.reported);
    else if (search.reported == 0)
        reply_null(call->reply);
}

static const struct command commands[] = {
    {.name = "blmove",
     .run = run_blmove,
     .arity = 6,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_NOSCRIPT | CMD_BLOCKING,
     .keys = {1, 2, 1},
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT timeout",
     .complexity = "O(1)",
     .summary = "Like LMOVE, but waits for the source to have an item."},
    {.name = "blmpop",
     .run = run_blmpop,
     .arity = -5,
     .flags = CMD_WRITE | CMD_BLOCKING | CMD_MOVABLE_KEYS,
     .syntax = "timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .complexity = "O(K + N) for K keys and N items",
     .summary = "Like LMPOP, but waits for one of the lists to have an item."},
    {.name = "blpop",
     .run = run_blpop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING,
     .keys = {1, -2, 1},
     .syntax = "key [key ...] timeout",
     .complexity = "O(K) for K keys",
     .summary = "Takes the head of the first list that has one, waiting if none does."},
    {.name = "brpop",
     .run = run_brpop,
     .arity = -3,
     .flags = CMD_WRITE | CMD_NOSCRIPT | CMD_BLOCKING,
     .keys = {1, -2, 1},
     .syntax = "key [key ...] timeout",
     .complexity = "O(K) for K keys",
     .summary = "Takes the tail of the first list that has one, waiting if none does."},
    {.name = "brpoplpush",
     .run = run_brpoplpush,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_NOSCRIPT | CMD_BLOCKING,
     .keys = {1, 2, 1},
     .syntax = "source destination timeout",
     .complexity = "O(1)",
     .summary = "BLMOVE from the right to the left."},
    {.name = "lindex",
     .run = run_lindex,
     .arity = 3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key index",
     .complexity = "O(N) for N items from the nearer end",
     .summary = "Reads the item at a position. Negative positions count from the tail."},
    {.name = "linsert",
     .run = run_linsert,
     .arity = 5,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key BEFORE|AFTER pivot item",
     .complexity = "O(N) for N items before the pivot",
     .summary = "Puts an item beside the first one that equals the pivot."},
    {.name = "llen",
     .run = run_llen,
     .arity = 2,
     .flags = CMD_READONLY | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key",
     .complexity = "O(1)",
     .summary = "Counts the items."},
    {.name = "lmove",
     .run = run_lmove,
     .arity = 5,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 2, 1},
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT",
     .complexity = "O(1)",
     .summary = "Moves one item from an end of one list to an end of another, or of the same."},
    {.name = "lmpop",
     .run = run_lmpop,
     .arity = -4,
     .flags = CMD_WRITE | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .complexity = "O(K + N) for K keys and N items",
     .summary = "Takes items from the first list that has any."},
    {.name = "lpop",
     .run = run_lpop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(N) for N items taken",
     .summary = "Takes items from the head."},
    {.name = "lpos",
     .run = run_lpos,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key item [RANK rank] [COUNT count] [MAXLEN length]",
     .complexity = "O(N) for N items compared",
     .summary = "Finds the positions at which an item occurs."},
    {.name = "lpush",
     .run = run_lpush,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key item [item ...]",
     .complexity = "O(N) for N items",
     .summary = "Adds items at the head, one after another."},
    {.name = "lpushx",
     .run = run_lpushx,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key item [item ...]",
     .complexity = "O(N) for N items",
     .summary = "Like LPUSH, but never creates the list."},
    {.name = "lrange",
     .run = run_lrange,
     .arity = 4,
     .flags = CMD_READONLY,
     .keys = {1, 1, 1},
     .syntax = "key start stop",
     .complexity = "O(S + N) for N items that start S from the nearer end",
     .summary = "Reads the items between two positions, both included."},
    {.name = "lrem",
     .run = run_lrem,
     .arity = 4,
     .flags = CMD_WRITE,
     .keys = {1, 1, 1},
     .syntax = "key count item",
     .complexity = "O(N) for a list of N items",
     .summary = "Removes copies of an item: from the head, from the tail if count is negative, "
                "or all if it is 0."},
    {.name = "lset",
     .run = run_lset,
     .arity = 4,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 1, 1},
     .syntax = "key index item",
     .complexity = "O(N) for N items from the nearer end",
     .summary = "Overwrites the item at a position."},
    {.name = "ltrim",
     .run = run_ltrim,
     .arity = 4,
     .flags = CMD_WRITE,
     .keys = {1, 1, 1},
     .syntax = "key start stop",
     .complexity = "O(N) for N items removed",
     .summary = "Keeps only the items between two positions, both included."},
    {.name = "rpop",
     .run = run_rpop,
     .arity = -2,
     .flags = CMD_WRITE | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key [count]",
     .complexity = "O(N) for N items taken",
     .summary = "Takes items from the tail."},
    {.name = "rpoplpush",
     .run = run_rpoplpush,
     .arity = 3,
     .flags = CMD_WRITE | CMD_DENYOOM,
     .keys = {1, 2, 1},
     .syntax = "source destination",
     .complexity = "O(1)",
     .summary = "LMOVE from the right to the left."},
    {.name = "rpush",
     .run = run_rpush,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key item [item ...]",
     .complexity = "O(N) for N items",
     .summary = "Adds items at the tail."},
    {.name = "rpushx",
     .run = run_rpushx,
     .arity = -3,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_FAST,
     .keys = {1, 1, 1},
     .syntax = "key item [item ...]",
     .complexity = "O(N) for N items",
     .summary = "Like RPUSH, but never creates the list."},
    {0},
};

const struct command_family list_family = {"list", commands};
