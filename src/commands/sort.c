/* SORT and SORT_RO: the elements of a list, a set or a sorted set, ordered by themselves or by the
 * values of other keys. Text is compared by its bytes, whatever the locale. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "commands/args.h"
#include "store/map.h"

/* Bytes in the job's `text`, which may move as it grows. */
struct piece {
    size_t offset;
    size_t len;
};

struct item {
    struct piece element;
    union {
        double number;
        struct piece text; /* with ALPHA; its offset is NO_WEIGHT if BY's key is missing */
    } weight;
};

#define NO_WEIGHT SIZE_MAX

struct job {
    struct call *call;
    bool descending;
    bool alpha;
    bool unsorted; /* BY's pattern has no "*" */
    int64_t offset;
    int64_t limit;
    const struct slice *by;
    const struct slice *destination;
    struct buffer gets; /* of struct slice */

    struct buffer items; /* of struct item */
    struct buffer text;
    struct buffer scratch; /* a key's name, or a number's terminated text */
    struct pack_digits digits;
    size_t to_skip; /* elements that the walk passes over, and then takes */
    size_t to_take;
    void *list; /* for STORE */
};

static bool arg_options(struct call *call, struct job *job)
{
    for (size_t at = 2; at < call->argc; at++) {
        struct slice word = call->argv[at];
        size_t left = call->argc - at - 1;
        if (slice_is(word, "asc") || slice_is(word, "desc")) {
            job->descending = slice_is(word, "desc");
        } else if (slice_is(word, "alpha")) {
            job->alpha = true;
        } else if (left >= 2 && slice_is(word, "limit")) {
            if (!arg_int(call, at + 1, &job->offset, NULL) ||
                !arg_int(call, at + 2, &job->limit, NULL))
                return false;
            at += 2;
        } else if (left >= 1 && slice_is(word, "store") && call->command->flags & CMD_WRITE) {
            job->destination = &call->argv[++at];
        } else if (left >= 1 && slice_is(word, "by")) {
            job->by = &call->argv[++at];
            job->unsorted |= !memchr(job->by->data, '*', job->by->len);
        } else if (left >= 1 && slice_is(word, "get")) {
            buffer_append(&job->gets, &call->argv[++at], sizeof(struct slice));
        } else {
            fail_syntax(call);
            return false;
        }
    }
    return true;
}

/* Follows "#", "name*" or "name*->field" for an element. *value lasts until the next call. */
static bool follow(struct job *job, struct slice pattern, struct slice element, struct slice *value)
{
    if (slice_is(pattern, "#")) {
        *value = element;
        return true;
    }
    const char *star = memchr(pattern.data, '*', pattern.len);
    if (!star)
        return false;
    struct slice suffix = {star + 1, pattern.len - (size_t)(star + 1 - pattern.data)};
    struct slice field = {0};
    const char *arrow = memmem(suffix.data, suffix.len, "->", 2);
    if (arrow && arrow + 2 < suffix.data + suffix.len) {
        field = (struct slice){arrow + 2, suffix.len - (size_t)(arrow + 2 - suffix.data)};
        suffix.len = (size_t)(arrow - suffix.data);
    }
    job->scratch.len = 0;
    buffer_append(&job->scratch, pattern.data, (size_t)(star - pattern.data));
    buffer_append(&job->scratch, element.data, element.len);
    buffer_append(&job->scratch, suffix.data, suffix.len);
    const struct entry *entry = db_find(job->call->db, buffer_slice(&job->scratch), LOOKUP_READ);
    if (!entry || entry_type(entry) != (field.data ? VALUE_HASH : VALUE_STRING))
        return false;
    if (field.data)
        return map_get(entry_object(entry), field, value, &job->digits);
    *value = entry_string(entry);
    return true;
}

static struct piece keep_text(struct job *job, struct slice text)
{
    struct piece piece = {job->text.len, text.len};
    buffer_append(&job->text, text.data, text.len);
    return piece;
}

static struct slice text_of(const struct job *job, struct piece piece)
{
    return (struct slice){buffer_slice(&job->text).data + piece.offset, piece.len};
}

static struct item *items_of(const struct job *job)
{
    return (struct item *)job->items.data;
}

static size_t item_count(const struct job *job)
{
    return job->items.len / sizeof(struct item);
}

static bool has_memory(const struct job *job)
{
    return !job->gets.failed && !job->items.failed && !job->text.failed && !job->scratch.failed;
}

static bool check_memory(const struct job *job)
{
    return write_succeeded(job->call, has_memory(job) ? WRITE_OK : WRITE_NO_MEMORY);
}

static bool collect(void *context, const struct element *element)
{
    struct job *job = context;
    if (job->to_skip > 0) {
        job->to_skip--;
        return true;
    }
    struct item item = {.element = keep_text(job, element->member)};
    buffer_append(&job->items, &item, sizeof item);
    return --job->to_take > 0 && has_memory(job);
}

/* As lenient as strtod(), which Redis uses here: leading space and empty text pass. */
static bool parse_weight(struct job *job, struct slice text, double *number)
{
    job->scratch.len = 0;
    buffer_append(&job->scratch, text.data, text.len);
    buffer_append(&job->scratch, "", 1);
    if (job->scratch.failed)
        return false;
    char *end;
    errno = 0;
    *number = strtod(job->scratch.data, &end);
    return *end == '\0' && errno != ERANGE && !isnan(*number);
}

static bool weigh(struct job *job, struct item *item)
{
    struct slice weight = text_of(job, item->element);
    bool found = !job->by || follow(job, *job->by, weight, &weight);
    if (!job->alpha)
        return !found || parse_weight(job, weight, &item->weight.number);
    if (!job->by)
        item->weight.text = item->element;
    else
        item->weight.text = found ? keep_text(job, weight) : (struct piece){NO_WEIGHT, 0};
    return true;
}

static int compare_weights(const struct job *job, const struct item *a, const struct item *b)
{
    if (job->alpha) {
        bool has_a = a->weight.text.offset != NO_WEIGHT;
        bool has_b = b->weight.text.offset != NO_WEIGHT;
        if (!has_a || !has_b)
            return has_a - has_b;
        return slice_compare(text_of(job, a->weight.text), text_of(job, b->weight.text));
    }
    if (a->weight.number != b->weight.number)
        return a->weight.number < b->weight.number ? -1 : 1;
    return slice_compare(text_of(job, a->element), text_of(job, b->element));
}

static int compare_items(const void *left, const void *right, void *context)
{
    const struct job *job = context;
    return job->descending ? compare_weights(job, right, left) : compare_weights(job, left, right);
}

static bool sort_items(struct job *job)
{
    bool numeric = true;
    for (size_t i = 0; i < item_count(job) && numeric && has_memory(job); i++)
        numeric = weigh(job, &items_of(job)[i]);
    if (!check_memory(job))
        return false;
    if (!numeric)
        reply_error(job->call->reply, "ERR One or more scores can't be converted into double");
    else if (item_count(job) > 1)
        qsort_r(items_of(job), item_count(job), sizeof(struct item), compare_items, job);
    return numeric;
}

/* The items to give out. */
struct window {
    size_t first;
    size_t count;
    bool reverse;
};

static bool select_items(struct job *job, enum value_type type, const void *object,
                         struct window *window)
{
    size_t length = value_length(type, object);
    size_t first = job->offset < 0 ? 0 : (size_t)job->offset;
    size_t count = first < length ? length - first : 0;
    if (job->limit >= 0 && count > (size_t)job->limit)
        count = (size_t)job->limit;
    if (job->unsorted && type == VALUE_SET && job->destination) {
        /* A set has no order of its own, and what is stored should not depend on chance. */
        job->unsorted = false;
        job->alpha = true;
        job->by = NULL;
    }
    *window = (struct window){first, count, false};
    job->to_take = length;
    if (job->unsorted) {
        *window = (struct window){0, count, job->descending && type != VALUE_SET};
        job->to_skip = window->reverse ? length - first - count : first;
        job->to_take = count;
    }
    if (job->to_take > 0)
        value_ops(type)->each(object, collect, job);
    return job->unsorted ? check_memory(job) : sort_items(job);
}

/* A NULL `value` is one that GET did not find. */
static bool give(struct job *job, const struct slice *value)
{
    if (job->destination) {
        struct element element = {.member = value ? *value : slice_of("")};
        return list_ops.add(&job->list, &element) == VALUE_ADDED;
    }
    if (value)
        reply_bulk(job->call->reply, *value);
    else
        reply_null(job->call->reply);
    return true;
}

static void give_items(struct job *job, struct window window)
{
    struct call *call = job->call;
    const struct slice *gets = (const struct slice *)job->gets.data;
    size_t get_count = job->gets.len / sizeof *gets;
    size_t mark = reply_mark(call->reply);
    if (!job->destination)
        reply_array(call->reply, window.count * get_count);
    bool complete = true;
    for (size_t i = 0; i < window.count && complete && !reply_failed(call->reply); i++) {
        size_t at = window.first + (window.reverse ? window.count - 1 - i : i);
        struct slice element = text_of(job, items_of(job)[at].element);
        for (size_t get = 0; get < get_count && complete; get++) {
            struct slice value;
            bool found = follow(job, gets[get], element, &value);
            complete = has_memory(job) && give(job, found ? &value : NULL);
        }
    }
    if (!complete || reply_failed(call->reply)) {
        value_free(VALUE_LIST, job->list);
        reply_rewind(call->reply, mark);
        write_succeeded(call, WRITE_NO_MEMORY);
    } else if (job->destination &&
               write_succeeded(call, db_set_object(call->db, *job->destination, VALUE_LIST,
                                                   job->list, NO_EXPIRY))) {
        reply_int(call->reply, (int64_t)(window.count * get_count));
    }
}

static void sort_key(struct call *call, struct job *job)
{
    const struct entry *entry = db_find(call->db, call->argv[1], LOOKUP_READ);
    enum value_type type = entry ? entry_type(entry) : VALUE_LIST;
    if (type == VALUE_STRING || type == VALUE_HASH) {
        fail_wrong_type(call);
        return;
    }
    struct slice itself = slice_of("#");
    if (job->gets.len == 0)
        buffer_append(&job->gets, &itself, sizeof itself);
    struct window window;
    if (select_items(job, type, entry ? entry_object(entry) : NULL, &window))
        give_items(job, window);
}

static void run_sort(struct call *call)
{
    struct buffer empty = {.purpose = ZMALLOC_CLIENTS};
    struct job job = {
        .call = call, .limit = -1, .gets = empty, .items = empty, .text = empty, .scratch = empty};
    if (arg_options(call, &job))
        sort_key(call, &job);
    buffer_release(&job.gets);
    buffer_release(&job.items);
    buffer_release(&job.text);
    buffer_release(&job.scratch);
}

static const struct command commands[] = {
    {.name = "sort",
     .run = run_sort,
     .arity = -2,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_MOVABLE_KEYS,
     .keys = {1, 1, 1},
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC|DESC] [ALPHA] [STORE "
               "destination]",
     .complexity = "O(N log N), or O(N) when BY turns sorting off",
     .summary =
         "Orders the elements of a list, a set or a sorted set, by themselves or by other keys."},
    {.name = "sort_ro",
     .run = run_sort,
     .arity = -2,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .keys = {1, 1, 1},
     .syntax = "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC|DESC] [ALPHA]",
     .complexity = "O(N log N), or O(N) when BY turns sorting off",
     .summary = "SORT without STORE."},
    {0},
};

const struct command_family sort_family = {"generic", commands};
