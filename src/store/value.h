/* The value types, and the few operations through which the store handles any collection.
 *
 * A string lives inside its entry. A collection is an object that the entry points to; its blocks
 * are charged to ZMALLOC_KEYS. NULL is the empty collection of every type, and an operation that
 * may move, create or empty an object takes its address. */
#ifndef STORE_VALUE_H
#define STORE_VALUE_H

#include "base/slice.h"
#include "zmalloc/zmalloc.h"

enum value_type {
    VALUE_STRING,
    VALUE_LIST,
    VALUE_SET,
    VALUE_ZSET,
    VALUE_HASH,
    VALUE_TYPES
};

/* One element of any collection. */
struct element {
    struct slice member; /* a list's item, a member, or a hash's field */
    struct slice value;  /* of a hash's field */
    double score;        /* in a sorted set */
};

/* The element is valid during the call only. Return false to stop. */
typedef bool element_fn(void *context, const struct element *element);

enum value_added {
    VALUE_ADDED,
    VALUE_DUPLICATE, /* the member was there already */
    VALUE_NO_MEMORY  /* the collection is as it was */
};

/* Only `add` is ever given a NULL object. */
struct value_ops {
    /* Frees every block, under `purpose`. May run on the background thread. */
    void (*free)(void *object, enum zmalloc_purpose purpose);
    /* The bytes granted to all its blocks: exact and O(1). */
    size_t (*bytes)(const void *object);
    size_t (*length)(const void *object);
    /* What OBJECT ENCODING answers. */
    const char *(*encoding)(const void *object);
    /* Offers some hundred blocks to zmalloc_relocate(), from `cursor` (0 at first). Returns where
     * to go on, or 0 when done. The collection may change, or be another, between calls. */
    uint64_t (*relocate)(void **object, uint64_t cursor);
    /* Visits every element, in order if the type has one, without writing to the collection.
     * Returns false if `visit` stopped it. Saving and copying use it. */
    bool (*each)(const void *object, element_fn *visit, void *context);
    /* Adds one element; to a list, at the tail. Loading and copying use it. */
    enum value_added (*add)(void **object, const struct element *element);
};

extern const struct value_ops list_ops, set_ops, zset_ops, hash_ops;

/* NULL for VALUE_STRING. */
const struct value_ops *value_ops(enum value_type type);
/* What TYPE answers. */
const char *value_type_name(enum value_type type);

/* These accept a NULL object. */
size_t value_length(enum value_type type, const void *object);
size_t value_bytes(enum value_type type, const void *object);
void value_free(enum value_type type, void *object);

/* A deep copy, or NULL if memory ran out. */
void *value_copy(enum value_type type, const void *object);

#endif
