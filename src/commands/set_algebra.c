#include "commands/set_algebra.h"

#include <stdlib.h>

#include "commands/maps.h"

struct operation {
    const void **sets; /* NULL for a missing key */
    size_t count;

    /* A result is counted up to `limit`, written to `reply` as it is found, or built in `result`.
     */
    element_fn *emit;
    size_t found;
    size_t limit;
    struct reply *reply;
    void *result;
};

static void release_sets(struct operation *operation)
{
    zfree_for(ZMALLOC_CLIENTS, operation->sets, operation->count * sizeof *operation->sets);
}

/* On false the error reply has been written. */
static bool read_sets(struct call *call, size_t first, size_t count, struct operation *operation)
{
    operation->count = count;
    operation->sets = ztrymalloc_for(ZMALLOC_CLIENTS, count * sizeof *operation->sets);
    if (!operation->sets) {
        write_succeeded(call, WRITE_NO_MEMORY);
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        if (!read_object(call, call->argv[first + i], VALUE_SET, &operation->sets[i])) {
            release_sets(operation);
            return false;
        }
    }
    return true;
}

static bool emit_to_count(void *context, const struct element *element)
{
    struct operation *operation = context;
    (void)element;
    return ++operation->found != operation->limit;
}

static bool emit_to_reply(void *context, const struct element *element)
{
    struct operation *operation = context;
    operation->found++;
    return maps_reply_member(operation->reply, element);
}

static bool emit_to_result(void *context, const struct element *element)
{
    struct operation *operation = context;
    return set_ops.add(&operation->result, element) != VALUE_NO_MEMORY;
}

/* Whether the sets after the first all have the member, or all lack it. */
static bool others_agree(const struct operation *operation, struct slice member, bool have)
{
    for (size_t i = 1; i < operation->count; i++) {
        if (map_has(operation->sets[i], member) != have)
            return false;
    }
    return true;
}

static bool emit_if_in_all(void *context, const struct element *element)
{
    struct operation *operation = context;
    return !others_agree(operation, element->member, true) || operation->emit(operation, element);
}

static bool emit_if_in_none(void *context, const struct element *element)
{
    struct operation *operation = context;
    return !others_agree(operation, element->member, false) || operation->emit(operation, element);
}

static bool remove_from_result(void *context, const struct element *element)
{
    struct operation *operation = context;
    map_remove(&operation->result, element->member);
    return operation->result != NULL;
}

static int by_length(const void *a, const void *b)
{
    size_t first = map_length(*(const void *const *)a);
    size_t second = map_length(*(const void *const *)b);
    return (first > second) - (first < second);
}

/* Each returns false if `emit` stopped it. */
typedef bool operator_fn(struct operation *operation);

static bool intersect(struct operation *operation)
{
    qsort(operation->sets, operation->count, sizeof *operation->sets, by_length);
    return map_each(operation->sets[0], emit_if_in_all, operation);
}

static bool unite(struct operation *operation)
{
    for (size_t i = 0; i < operation->count; i++) {
        if (!map_each(operation->sets[i], operation->emit, operation))
            return false;
    }
    return true;
}

/* Looking each member up in every other set is quadratic when those are many and small. Then the
 * first set is copied, and their members are taken out of the copy. */
static bool subtract(struct operation *operation)
{
    size_t lookups = map_length(operation->sets[0]) * (operation->count - 1);
    size_t members = 0;
    for (size_t i = 0; i < operation->count; i++)
        members += map_length(operation->sets[i]);
    if (lookups <= 2 * members)
        return map_each(operation->sets[0], emit_if_in_none, operation);

    if (!map_each(operation->sets[0], emit_to_result, operation))
        return false;
    for (size_t i = 1; i < operation->count; i++)
        map_each(operation->sets[i], remove_from_result, operation);
    return true;
}

/* Builds a new set from the keys that start at argv[first]. On false the error has been written. */
static bool build(struct call *call, size_t first, operator_fn *apply, void **result)
{
    struct operation operation = {.emit = emit_to_result};
    if (!read_sets(call, first, call->argc - first, &operation))
        return false;
    bool built = apply(&operation);
    release_sets(&operation);
    if (built) {
        *result = operation.result;
        return true;
    }
    value_free(VALUE_SET, operation.result);
    write_succeeded(call, WRITE_NO_MEMORY);
    return false;
}

static void build_and_reply(struct call *call, operator_fn *apply)
{
    void *result;
    if (!build(call, 1, apply, &result))
        return;
    reply_set(call->reply, map_length(result));
    map_each(result, maps_reply_member, call->reply);
    value_free(VALUE_SET, result);
}

static void build_and_store(struct call *call, operator_fn *apply)
{
    void *result;
    if (!build(call, 2, apply, &result))
        return;
    size_t length = map_length(result);
    if (write_succeeded(call, db_set_object(call->db, call->argv[1], VALUE_SET, result, NO_EXPIRY)))
        reply_int(call->reply, (int64_t)length);
}

void run_sinter(struct call *call)
{
    struct operation operation = {.emit = emit_to_reply, .reply = call->reply};
    if (!read_sets(call, 1, call->argc - 1, &operation))
        return;
    size_t mark = reply_mark(call->reply);
    intersect(&operation);
    reply_insert_header(call->reply, mark, reply_set, operation.found);
    release_sets(&operation);
}

void run_sintercard(struct call *call)
{
    int64_t count;
    int64_t limit = 0;
    if (!arg_int_between(call, 1, 1, INT64_MAX, &count, "numkeys should be greater than 0"))
        return;
    if ((size_t)count > call->argc - 2) {
        reply_error(call->reply, "ERR Number of keys can't be greater than number of args");
        return;
    }
    for (size_t at = 2 + (size_t)count; at < call->argc; at += 2) {
        if (!slice_is(call->argv[at], "limit") || at + 1 == call->argc) {
            fail_syntax(call);
            return;
        }
        if (!arg_int_between(call, at + 1, 0, INT64_MAX, &limit, "LIMIT can't be negative"))
            return;
    }
    struct operation operation = {.emit = emit_to_count, .limit = (size_t)limit};
    if (!read_sets(call, 2, (size_t)count, &operation))
        return;
    intersect(&operation);
    reply_int(call->reply, (int64_t)operation.found);
    release_sets(&operation);
}

void run_sinterstore(struct call *call)
{
    build_and_store(call, intersect);
}

void run_sunion(struct call *call)
{
    build_and_reply(call, unite);
}

void run_sunionstore(struct call *call)
{
    build_and_store(call, unite);
}

void run_sdiff(struct call *call)
{
    build_and_reply(call, subtract);
}

void run_sdiffstore(struct call *call)
{
    build_and_store(call, subtract);
}
