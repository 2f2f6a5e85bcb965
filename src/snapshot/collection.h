/* Builds a list, set, sorted set or hash from any of its RDB encodings. */
#ifndef SNAPSHOT_COLLECTION_H
#define SNAPSHOT_COLLECTION_H

#include "snapshot/input.h"
#include "store/value.h"

struct collection {
    enum value_type type;
    void *object; /* NULL if it has no elements */
};

bool collection_is_readable(uint64_t rdb_type);

/* The type is a readable one. The object grows in `collection`, where the input's watcher can see
 * it, and on success is the caller's. `scratch` is overwritten; it is passed in so that a run of
 * small collections need not allocate one each. */
bool collection_read(struct input *input, uint64_t rdb_type, struct buffer *scratch,
                     struct collection *collection);

#endif
