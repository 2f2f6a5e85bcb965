/* The order of a large sorted set: a counted B+ tree of pointers to members, which it does not own.
 *
 *   branch: | count | child, its size, its first member, that member's score | ... |     1 KiB
 *   leaf:   | count | member | member | ... |                                          512 bytes
 *
 * The sizes give ranks in O(log N). A leaf keeps no scores: that halves the tree, and costs a few
 * cache misses in the last step of a search. Nodes have fixed sizes, so nothing here can fail, and
 * removal never allocates. A zeroed tree is empty. */
#ifndef STORE_ZSET_TREE_H
#define STORE_ZSET_TREE_H

#include "store/zset_member.h"
#include "store/zset_place.h"
#include "zmalloc/zmalloc.h"

struct zset_node;

struct zset_tree {
    struct zset_node *root;
    size_t bytes;    /* granted to the nodes */
    unsigned height; /* levels of branches above the leaves */
};

/* Return false to stop. */
typedef bool zset_member_fn(void *context, struct zset_member *member);

void zset_tree_insert(struct zset_tree *tree, struct zset_member *member);
void zset_tree_remove(struct zset_tree *tree, const struct zset_member *member);
/* The only way to change the score of a member that is in the tree. */
void zset_tree_rescore(struct zset_tree *tree, struct zset_member *member, double score);
/* Removes `count` members from `rank` on, and hands each to `removed`, which may free it. */
void zset_tree_remove_range(struct zset_tree *tree, size_t rank, size_t count,
                            zset_member_fn *removed, void *context);
/* Follows a member that has moved. Its old address is not read. */
void zset_tree_replace(struct zset_tree *tree, const void *old, struct zset_member *member);

/* The number of members before the place, or before a member of the tree. */
size_t zset_tree_rank_at(const struct zset_tree *tree, const struct zset_place *place);
size_t zset_tree_rank_of(const struct zset_tree *tree, const struct zset_member *member);

/* Visits `count` members, which exist, from `rank` up or down. False if `visit` stopped it. */
bool zset_tree_walk(const struct zset_tree *tree, size_t rank, size_t count, bool reverse,
                    zset_member_fn *visit, void *context);

/* The most that the nodes grow by: for one insertion at `place`, or for any `count` insertions. */
size_t zset_tree_growth_at(const struct zset_tree *tree, const struct zset_place *place);
size_t zset_tree_growth(const struct zset_tree *tree, size_t count);

/* Offers the leaf that holds `rank`, and the branches that begin with it, to zmalloc_relocate().
 * Returns the rank at which the next leaf begins. */
size_t zset_tree_relocate(struct zset_tree *tree, size_t rank);

/* Frees the nodes and the members, which are charged to `purpose`. */
void zset_tree_free_all(struct zset_tree *tree, enum zmalloc_purpose purpose);

#endif
