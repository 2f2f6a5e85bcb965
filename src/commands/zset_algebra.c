/* Union, intersection and difference of sorted sets. A plain set takes part with scores of 1. */
#include <math.h>
#include <stdlib.h>

#include "commands/zset.h"
#include "store/map.h"

enum operation {
    UNION,
    INTERSECTION,
    DIFFERENCE
};

enum outcome {
    LIST,
    STORE,
    COUNT
};

enum aggregate {
    AGGREGATE_SUM,
    AGGREGATE_MIN,
    AGGREGATE_MAX
};

struct source {
    enum value_type type;
    const void *object;
    size_t length;
    size_t position; /* among the arguments */
    double weight;
};

struct job {
    enum operation operation;
    enum outcome outcome;
    struct source *sources;
    size_t source_count;
    enum aggregate aggregate;
    bool with_scores;
    int64_t limit; /* of the count; 0 for none */

    const struct source *walked;
    void *result;
    int64_t count;
};

static bool read_sources(struct call *call, size_t first, struct job *job)
{
    for (size_t i = 0; i < job->source_count; i++) {
        const struct entry *entry = db_find(call->db, call->argv[first + i], LOOKUP_READ);
        enum value_type type = entry ? entry_type(entry) : VALUE_ZSET;
        if (type != VALUE_ZSET && type != VALUE_SET) {
            fail_wrong_type(call);
            return false;
        }
        const void *object = entry ? entry_object(entry) : NULL;
        job->sources[i] = (struct source){type, object, value_length(type, object), i, 1};
    }
    return true;
}

static bool arg_weights(struct call *call, size_t first, struct job *job)
{
    for (size_t i = 0; i < job->source_count; i++) {
        if (!arg_double(call, first + i, &job->sources[i].weight, "weight value is not a float"))
            return false;
    }
    return true;
}

static bool arg_aggregate(struct call *call, size_t at, struct job *job)
{
    static const char *const names[] = {"sum", "min", "max"};
    for (job->aggregate = AGGREGATE_SUM; job->aggregate <= AGGREGATE_MAX; job->aggregate++) {
        if (slice_is(call->argv[at], names[job->aggregate]))
            return true;
    }
    fail_syntax(call);
    return false;
}

static bool arg_options(struct call *call, size_t at, struct job *job)
{
    bool weighs = job->operation != DIFFERENCE && job->outcome != COUNT;
    bool valid = true;
    while (valid && at < call->argc) {
        struct slice word = call->argv[at++];
        size_t left = call->argc - at;
        if (weighs && left >= job->source_count && slice_is(word, "weights")) {
            valid = arg_weights(call, at, job);
            at += job->source_count;
        } else if (weighs && left > 0 && slice_is(word, "aggregate")) {
            valid = arg_aggregate(call, at++, job);
        } else if (job->outcome == LIST && slice_is(word, "withscores")) {
            job->with_scores = true;
        } else if (job->outcome == COUNT && left > 0 && slice_is(word, "limit")) {
            valid =
                arg_int_between(call, at++, 0, INT64_MAX, &job->limit, "LIMIT can't be negative");
        } else {
            fail_syntax(call);
            valid = false;
        }
    }
    return valid;
}

static bool walk(struct job *job, const struct source *source, element_fn *visit)
{
    job->walked = source;
    return !source->object || value_ops(source->type)->each(source->object, visit, job);
}

static bool find_score(const struct source *source, struct slice member, double *score)
{
    *score = 1;
    return source->type == VALUE_SET ? map_has(source->object, member)
                                     : zset_score(source->object, member, score);
}

static double zero_if_nan(double score)
{
    return isnan(score) ? 0 : score;
}

static double walked_score(const struct job *job, const struct element *element)
{
    double score = job->walked->type == VALUE_SET ? 1 : element->score;
    return zero_if_nan(score * job->walked->weight);
}

static double combine(const struct job *job, double total, double score)
{
    if (job->aggregate == AGGREGATE_SUM)
        return zero_if_nan(total + score);
    return (job->aggregate == AGGREGATE_MIN ? score < total : score > total) ? score : total;
}

static bool unite(void *context, const struct element *element)
{
    struct job *job = context;
    double score = walked_score(job, element);
    double total;
    if (zset_score(job->result, element->member, &total))
        score = combine(job, total, score);
    return zset_build(&job->result, element->member, score);
}

static bool keep_if_in_all(void *context, const struct element *element)
{
    struct job *job = context;
    double total = walked_score(job, element);
    for (size_t i = 1; i < job->source_count; i++) {
        double score;
        if (!find_score(&job->sources[i], element->member, &score))
            return true;
        total = combine(job, total, score * job->sources[i].weight);
    }
    if (job->outcome == COUNT)
        return ++job->count != job->limit;
    return zset_build(&job->result, element->member, total);
}

static bool keep_if_in_no_other(void *context, const struct element *element)
{
    struct job *job = context;
    for (size_t i = 1; i < job->source_count; i++) {
        double score;
        if (find_score(&job->sources[i], element->member, &score))
            return true;
    }
    return zset_build(&job->result, element->member, walked_score(job, element));
}

static bool strike_out(void *context, const struct element *element)
{
    struct job *job = context;
    zset_remove(&job->result, element->member);
    return job->result != NULL;
}

/* Looks each member of the first set up in all the others, unless walking those is less work. */
static bool subtract(struct job *job)
{
    size_t all_members = 0;
    for (size_t i = 0; i < job->source_count; i++)
        all_members += job->sources[i].length;
    if (job->sources->length / 2 <= all_members / job->source_count)
        return walk(job, job->sources, keep_if_in_no_other);
    if (!walk(job, job->sources, unite))
        return false;
    for (size_t i = 1; i < job->source_count; i++)
        walk(job, &job->sources[i], strike_out);
    return true;
}

static int by_length(const void *left, const void *right)
{
    const struct source *a = left;
    const struct source *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

/* False if memory ran out, or the count reached its limit. */
static bool compute(struct job *job)
{
    if (job->operation == DIFFERENCE)
        return subtract(job);
    /* An intersection walks the smallest set. For a union, the order decides how sums round. */
    qsort(job->sources, job->source_count, sizeof *job->sources, by_length);
    if (job->operation == INTERSECTION)
        return walk(job, job->sources, keep_if_in_all);
    for (size_t i = 0; i < job->source_count; i++) {
        if (!walk(job, &job->sources[i], unite))
            return false;
    }
    return true;
}

static void deliver(struct call *call, struct job *job)
{
    bool complete = compute(job);
    if (job->outcome == COUNT) {
        reply_int(call->reply, job->count);
    } else if (job->outcome == STORE) {
        zset_store_result(call, job->result, complete);
    } else {
        struct zset_span all = {.count = zset_length(job->result)};
        if (write_succeeded(call, complete ? WRITE_OK : WRITE_NO_MEMORY))
            zset_reply_span(call->reply, job->result, all,
                            zset_usual_layout(call->reply, job->with_scores));
        value_free(VALUE_ZSET, job->result);
    }
}

static void run(struct call *call, enum operation operation, enum outcome outcome)
{
    size_t first_key = outcome == STORE ? 3 : 2;
    int64_t keys;
    if (!arg_int(call, first_key - 1, &keys, NULL))
        return;
    if (keys < 1) {
        reply_error(call->reply, "ERR at least 1 input key is needed for '%s' command",
                    call->command->name);
        return;
    }
    if ((size_t)keys > call->argc - first_key) {
        fail_syntax(call);
        return;
    }
    struct job job = {.operation = operation, .outcome = outcome, .source_count = (size_t)keys};
    size_t size = job.source_count * sizeof *job.sources;
    job.sources = ztrymalloc_for(ZMALLOC_CLIENTS, size);
    if (!job.sources) {
        write_succeeded(call, WRITE_NO_MEMORY);
        return;
    }
    if (read_sources(call, first_key, &job) &&
        arg_options(call, first_key + job.source_count, &job))
        deliver(call, &job);
    zfree_for(ZMALLOC_CLIENTS, job.sources, size);
}

static void run_zunion(struct call *call)
{
    run(call, UNION, LIST);
}

static void run_zunionstore(struct call *call)
{
    run(call, UNION, STORE);
}

static void run_zinter(struct call *call)
{
    run(call, INTERSECTION, LIST);
}

static void run_zinterstore(struct call *call)
{
    run(call, INTERSECTION, STORE);
}

static void run_zintercard(struct call *call)
{
    run(call, INTERSECTION, COUNT);
}

static void run_zdiff(struct call *call)
{
    run(call, DIFFERENCE, LIST);
}

static void run_zdiffstore(struct call *call)
{
    run(call, DIFFERENCE, STORE);
}

static const struct command commands[] = {
    {.name = "zdiff",
     .run = run_zdiff,
     .arity = -3,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] [WITHSCORES]",
     .complexity = "O(L + N log N) for L members in all and N in the first set",
     .summary = "Lists the members of the first set that no other has."},
    {.name = "zdiffstore",
     .run = run_zdiffstore,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_MOVABLE_KEYS,
     .keys = {1, 1, 1},
     .syntax = "destination numkeys key [key ...]",
     .complexity = "O(L + N log N) for L members in all and N in the first set",
     .summary = "Stores what ZDIFF would list."},
    {.name = "zinter",
     .run = run_zinter,
     .arity = -3,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] [WEIGHTS weight ...] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .complexity = "O(N*K + M log M) for K sets, N members in the smallest and M in the result",
     .summary = "Lists the members that every set has, with their scores combined."},
    {.name = "zintercard",
     .run = run_zintercard,
     .arity = -3,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .complexity = "O(N*K) for K sets and N members in the smallest",
     .summary = "Counts the members that every set has, up to a limit."},
    {.name = "zinterstore",
     .run = run_zinterstore,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_MOVABLE_KEYS,
     .keys = {1, 1, 1},
     .syntax = "destination numkeys key [key ...] [WEIGHTS weight ...] [AGGREGATE SUM|MIN|MAX]",
     .complexity = "O(N*K + M log M) for K sets, N members in the smallest and M in the result",
     .summary = "Stores what ZINTER would list."},
    {.name = "zunion",
     .run = run_zunion,
     .arity = -3,
     .flags = CMD_READONLY | CMD_MOVABLE_KEYS,
     .syntax = "numkeys key [key ...] [WEIGHTS weight ...] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .complexity = "O(L log M) for L members in all and M in the result",
     .summary = "Lists the members that any set has, with their scores combined."},
    {.name = "zunionstore",
     .run = run_zunionstore,
     .arity = -4,
     .flags = CMD_WRITE | CMD_DENYOOM | CMD_MOVABLE_KEYS,
     .keys = {1, 1, 1},
     .syntax = "destination numkeys key [key ...] [WEIGHTS weight ...] [AGGREGATE SUM|MIN|MAX]",
     .complexity = "O(L log M) for L members in all and M in the result",
     .summary = "Stores what ZUNION would list."},
    {0},
};

const struct command_family zset_algebra_family = {"sorted-set", commands};
