/* The large form of a sorted set: an index to find members by name, and a tree for their order.
 * The functions are those of zset.h and struct value_ops; none of them frees an emptied set. */
#ifndef STORE_ZSET_LARGE_H
#define STORE_ZSET_LARGE_H

#include "store/index.h"
#include "store/zset.h"
#include "store/zset_tree.h"

struct zset_large {
    uint8_t kind; /* NOT_A_PACK */
    size_t member_bytes;
    size_t long_members;    /* those that a pack may not hold */
    size_t relocation_rank; /* how far compaction has come in the tree */
    struct zset_tree tree;
    struct index index;
};

/* NULL if memory ran out. */
struct zset_large *zset_large_create(void);
void zset_large_free(struct zset_large *zset, enum zmalloc_purpose purpose);
size_t zset_large_bytes(const struct zset_large *zset);
uint64_t zset_large_relocate(struct zset_large **address, uint64_t cursor);

/* NULL if there is no such member. */
struct zset_member *zset_large_find(const struct zset_large *zset, struct slice name);
bool zset_large_walk(const struct zset_large *zset, size_t first, size_t count, bool reverse,
                     element_fn *visit, void *context);
uint64_t zset_large_scan(const struct zset_large *zset, uint64_t cursor, size_t want,
                         element_fn *visit, void *context);
void zset_large_draw(const struct zset_large *zset, struct random *random, element_fn *visit,
                     void *context);

/* The bytes granted to a member's block, and the most that a new set of `count` members holds
 * beside those. */
size_t zset_large_member_bytes(struct slice name);
size_t zset_large_overhead(size_t count);

size_t zset_large_plan(const struct zset_large *zset, struct zset_write *write);
bool zset_large_apply(struct zset_large *zset, struct zset_write *write);
/* Adds a member or replaces its score. False if memory ran out. */
bool zset_large_set(struct zset_large *zset, struct slice name, double score);

bool zset_large_remove(struct zset_large *zset, struct slice name);
void zset_large_remove_range(struct zset_large *zset, size_t first, size_t count);

#endif
