#include "snapshot/collection.h"

#include <math.h>

#include "snapshot/packed.h"
#include "snapshot/rdb.h"

enum {
    /* A score as text has a one-byte length, or one of these in its place. */
    SCORE_NAN = 253,
    SCORE_INFINITY = 254,
    SCORE_MINUS_INFINITY = 255,

    /* What a node of a second-version quicklist holds. */
    NODE_ONE_ITEM = 1,
    NODE_LISTPACK = 2,
};

struct builder;

/* A value is one part, or a count and that many parts. */
struct layout {
    bool (*read_part)(struct builder *builder);
    bool counted;
    enum value_type type;
    enum packed_format format; /* for read_packed() */
};

struct builder {
    struct input *input;
    const struct layout *layout;
    const struct value_ops *ops;
    struct buffer *scratch; /* empty at the start of each part */
    void **object;
};

static bool add(struct builder *builder, const struct element *element)
{
    if (isnan(element->score))
        return input_fail(builder->input, "it is corrupt: a score is not a number");
    enum value_added added = builder->ops->add(builder->object, element);
    if (added == VALUE_DUPLICATE)
        return input_fail(builder->input, "it is corrupt: a %s has the same member twice",
                          value_type_name(builder->layout->type));
    return added == VALUE_ADDED || input_fail(builder->input, "out of memory");
}

static double parse_score(struct slice text)
{
    double score;
    return number_parse_double(text, &score) ? score : NAN;
}

static bool add_scratch(struct builder *builder, double score)
{
    return add(builder, &(struct element){buffer_slice(builder->scratch), slice_of(""), score});
}

static bool read_member(struct builder *builder)
{
    return input_string(builder->input, builder->scratch) && add_scratch(builder, 0);
}

static bool read_field(struct builder *builder)
{
    if (!input_string(builder->input, builder->scratch))
        return false;
    size_t field_len = builder->scratch->len;
    if (!input_string(builder->input, builder->scratch))
        return false;
    struct slice both = buffer_slice(builder->scratch);
    return add(builder, &(struct element){.member = {both.data, field_len},
                                          .value = {both.data + field_len, both.len - field_len}});
}

static bool read_binary_scored(struct builder *builder)
{
    uint64_t bits;
    double score;
    if (!input_string(builder->input, builder->scratch) ||
        !input_fixed(builder->input, sizeof bits, &bits))
        return false;
    memcpy(&score, &bits, sizeof score);
    return add_scratch(builder, score);
}

static bool read_text_scored(struct builder *builder)
{
    uint64_t len;
    if (!input_string(builder->input, builder->scratch) || !input_fixed(builder->input, 1, &len))
        return false;
    if (len == SCORE_NAN)
        return add_scratch(builder, NAN);
    if (len == SCORE_INFINITY || len == SCORE_MINUS_INFINITY)
        return add_scratch(builder, len == SCORE_INFINITY ? INFINITY : -INFINITY);
    const char *text = input_take(builder->input, (size_t)len);
    return text && add_scratch(builder, parse_score((struct slice){text, (size_t)len}));
}

static bool read_packed(struct builder *builder)
{
    if (!input_string(builder->input, builder->scratch))
        return false;
    enum value_type type = builder->layout->type;
    bool paired = type == VALUE_HASH || type == VALUE_ZSET;
    struct packed packed;
    struct packed_item first;
    struct packed_item second = {.text = slice_of("")};
    packed_open(&packed, builder->layout->format, buffer_slice(builder->scratch));
    while (packed_next(&packed, &first) && (!paired || packed_next(&packed, &second))) {
        struct element element = {first.text, second.text,
                                  type == VALUE_ZSET ? parse_score(second.text) : 0};
        if (!input_count_work(builder->input, first.text.len + second.text.len) ||
            !add(builder, &element))
            return false;
    }
    if (!packed.problem && paired && packed.items_read % 2 != 0)
        packed.problem = "has half of a pair";
    return !packed.problem || input_fail(builder->input, "it is corrupt: the %s that ends here %s",
                                         packed_format_name(packed.format), packed.problem);
}

static bool read_node(struct builder *builder)
{
    uint64_t kind;
    if (!input_length(builder->input, &kind))
        return false;
    if (kind == NODE_ONE_ITEM)
        return read_member(builder);
    if (kind == NODE_LISTPACK)
        return read_packed(builder);
    return input_fail(builder->input, "it is corrupt: a list has a node of an unknown kind");
}

static const struct layout layouts[] = {
    [RDB_LIST] = {read_member, true, VALUE_LIST, 0},
    [RDB_LIST_ZIPLIST] = {read_packed, false, VALUE_LIST, PACKED_ZIPLIST},
    [RDB_LIST_QUICKLIST] = {read_packed, true, VALUE_LIST, PACKED_ZIPLIST},
    [RDB_LIST_QUICKLIST_2] = {read_node, true, VALUE_LIST, PACKED_LISTPACK},
    [RDB_SET] = {read_member, true, VALUE_SET, 0},
    [RDB_SET_INTSET] = {read_packed, false, VALUE_SET, PACKED_INTSET},
    [RDB_SET_LISTPACK] = {read_packed, false, VALUE_SET, PACKED_LISTPACK},
    [RDB_ZSET] = {read_binary_scored, true, VALUE_ZSET, 0},
    [RDB_ZSET_TEXT_SCORES] = {read_text_scored, true, VALUE_ZSET, 0},
    [RDB_ZSET_ZIPLIST] = {read_packed, false, VALUE_ZSET, PACKED_ZIPLIST},
    [RDB_ZSET_LISTPACK] = {read_packed, false, VALUE_ZSET, PACKED_LISTPACK},
    [RDB_HASH] = {read_field, true, VALUE_HASH, 0},
    [RDB_HASH_ZIPMAP] = {read_packed, false, VALUE_HASH, PACKED_ZIPMAP},
    [RDB_HASH_ZIPLIST] = {read_packed, false, VALUE_HASH, PACKED_ZIPLIST},
    [RDB_HASH_LISTPACK] = {read_packed, false, VALUE_HASH, PACKED_LISTPACK},
};

bool collection_is_readable(uint64_t rdb_type)
{
    return rdb_type < sizeof layouts / sizeof *layouts && layouts[rdb_type].read_part;
}

bool collection_read(struct input *input, uint64_t rdb_type, struct buffer *scratch,
                     struct collection *collection)
{
    const struct layout *layout = &layouts[rdb_type];
    *collection = (struct collection){layout->type, NULL};
    struct builder builder = {input, layout, value_ops(layout->type), scratch, &collection->object};
    /* Nothing is sized by the count, so a false one only runs into the end of the input. */
    uint64_t parts = 1;
    bool ok = !layout->counted || input_length(input, &parts);
    for (; ok && parts > 0; parts--) {
        scratch->len = 0;
        ok = layout->read_part(&builder);
    }
    if (!ok) {
        value_free(collection->type, collection->object);
        collection->object = NULL;
    }
    return ok;
}
