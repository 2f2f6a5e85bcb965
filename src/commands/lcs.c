/* LCS: the longest common subsequence of two strings.
 *
 * The usual table of lengths is kept only a row at a time. Tracing the answer back needs just one
 * bit for each cell: which neighbour was the longer. */
#include "commands/bitmap.h"

struct options {
    bool length_only;
    bool ranges;
    bool with_range_length;
    int64_t min_range_length;
};

struct table {
    struct slice a, b;
    size_t length;
    struct slice drop_from_a; /* a bit for each pair of positions */
};

static bool arg_options(struct call *call, struct options *options)
{
    for (size_t at = 3; at < call->argc; at++) {
        struct slice word = call->argv[at];
        if (slice_is(word, "idx")) {
            options->ranges = true;
        } else if (slice_is(word, "len")) {
            options->length_only = true;
        } else if (slice_is(word, "withmatchlen")) {
            options->with_range_length = true;
        } else if (slice_is(word, "minmatchlen") && at + 1 < call->argc) {
            if (!arg_int(call, ++at, &options->min_range_length, NULL))
                return false;
        } else {
            fail_syntax(call);
            return false;
        }
    }
    if (options->ranges && options->length_only) {
        reply_error(call->reply,
                    "ERR If you want both the length and indexes, please just use IDX.");
        return false;
    }
    return true;
}

/* `row` and `bits` start as zeros. Returns the length of the subsequence. */
static size_t fill(struct slice a, struct slice b, uint32_t *row, char *bits)
{
    uint32_t left = 0;
    for (size_t i = 0; i < a.len; i++) {
        uint32_t diagonal = 0;
        left = 0;
        for (size_t j = 0; j < b.len; j++) {
            uint32_t above = row[j];
            bitmap_set(bits, i * b.len + j, above > left);
            uint32_t longer = above > left ? above : left;
            left = a.data[i] == b.data[j] ? diagonal + 1 : longer;
            row[j] = left;
            diagonal = above;
        }
    }
    return left;
}

/* Moves back from the ends *i and *j to the start of the previous run that both strings have.
 * Returns its length, or 0 if there is none. */
static size_t previous_run(const struct table *table, size_t *i, size_t *j)
{
    size_t run = 0;
    while (*i > 0 && *j > 0) {
        if (table->a.data[*i - 1] == table->b.data[*j - 1]) {
            --*i;
            --*j;
            run++;
        } else if (run > 0) {
            break;
        } else if (bitmap_get(table->drop_from_a, (*i - 1) * table->b.len + *j - 1)) {
            --*i;
        } else {
            --*j;
        }
    }
    return run;
}

static void reply_range(struct reply *reply, size_t start, size_t run)
{
    reply_array(reply, 2);
    reply_int(reply, (int64_t)start);
    reply_int(reply, (int64_t)(start + run - 1));
}

static void reply_ranges(struct reply *reply, const struct table *table,
                         const struct options *options)
{
    reply_map(reply, 2);
    reply_text(reply, "matches");
    size_t mark = reply_mark(reply);
    size_t count = 0;
    size_t i = table->a.len;
    size_t j = table->b.len;
    for (size_t run; (run = previous_run(table, &i, &j)) > 0;) {
        if ((int64_t)run < options->min_range_length)
            continue;
        reply_array(reply, options->with_range_length ? 3 : 2);
        reply_range(reply, i, run);
        reply_range(reply, j, run);
        if (options->with_range_length)
            reply_int(reply, (int64_t)run);
        count++;
    }
    reply_insert_header(reply, mark, reply_array, count);
    reply_text(reply, "len");
    reply_int(reply, (int64_t)table->length);
}

static void reply_subsequence(struct reply *reply, const struct table *table, char *text)
{
    size_t i = table->a.len;
    size_t j = table->b.len;
    for (size_t end = table->length, run; (run = previous_run(table, &i, &j)) > 0; end -= run)
        memcpy(text + end - run, table->a.data + i, run);
    reply_bulk(reply, (struct slice){text, table->length});
}

static bool read_operand(struct call *call, size_t at, struct slice *text)
{
    const struct entry *entry = db_find(call->db, call->argv[at], LOOKUP_READ);
    *text = entry && entry_type(entry) == VALUE_STRING ? entry_string(entry) : slice_of("");
    return !entry || entry_type(entry) == VALUE_STRING;
}

static void run_lcs(struct call *call)
{
    struct table table;
    if (!read_operand(call, 1, &table.a) || !read_operand(call, 2, &table.b)) {
        reply_error(call->reply, "ERR The specified keys must contain string values");
        return;
    }
    struct options options = {0};
    if (!arg_options(call, &options))
        return;
    /* Redis's limit is on a whole table of lengths. Here it bounds the time. */
    if ((__uint128_t)(table.a.len + 1) * (table.b.len + 1) * sizeof(uint32_t) >
        string_limit_bytes(call)) {
        reply_error(call->reply,
                    "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
        return;
    }
    size_t row_bytes = table.b.len * sizeof(uint32_t);
    size_t bits_bytes = table.a.len * table.b.len / 8 + 1;
    uint32_t *row = ztrycalloc(row_bytes + bits_bytes);
    if (!row) {
        reply_error(call->reply,
                    "ERR Insufficient memory, failed allocating transient memory for LCS");
        return;
    }
    char *bits = (char *)row + row_bytes;
    table.length = fill(table.a, table.b, row, bits);
    table.drop_from_a = (struct slice){bits, bits_bytes};
    if (options.ranges)
        reply_ranges(call->reply, &table, &options);
    else if (options.length_only)
        reply_int(call->reply, (int64_t)table.length);
    else
        reply_subsequence(call->reply, &table, (char *)row); /* the row has served its turn */
    zfree_sized(row, row_bytes + bits_bytes);
}

static const struct command commands[] = {
    {.name = "lcs",
     .run = run_lcs,
     .arity = -3,
     .flags = CMD_READONLY,
     .keys = {1, 2, 1},
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .complexity = "O(N*M) for strings of N and M bytes",
     .summary = "Gives the longest subsequence that two strings share, its length or its ranges."},
    {0},
};

const struct command_family lcs_family = {"string", commands};
