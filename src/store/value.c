#include "store/value.h"

static const struct {
    const char *name;
    const struct value_ops *ops;
} types[VALUE_TYPES] = {
    [VALUE_STRING] = {"string", NULL},  [VALUE_LIST] = {"list", &list_ops},
    [VALUE_SET] = {"set", &set_ops},    [VALUE_ZSET] = {"zset", &zset_ops},
    [VALUE_HASH] = {"hash", &hash_ops},
};

const struct value_ops *value_ops(enum value_type type)
{
    return types[type].ops;
}

const char *value_type_name(enum value_type type)
{
    return types[type].name;
}

size_t value_length(enum value_type type, const void *object)
{
    return object ? value_ops(type)->length(object) : 0;
}

size_t value_bytes(enum value_type type, const void *object)
{
    return object ? value_ops(type)->bytes(object) : 0;
}

void value_free(enum value_type type, void *object)
{
    if (object)
        value_ops(type)->free(object, ZMALLOC_KEYS);
}

struct copy {
    const struct value_ops *ops;
    void *object;
};

static bool copy_element(void *context, const struct element *element)
{
    struct copy *copy = context;
    return copy->ops->add(&copy->object, element) == VALUE_ADDED;
}

void *value_copy(enum value_type type, const void *object)
{
    struct copy copy = {value_ops(type), NULL};
    if (copy.ops->each(object, copy_element, &copy))
        return copy.object;
    value_free(type, copy.object);
    return NULL;
}
