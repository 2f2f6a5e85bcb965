#include "store/zset_tree.h"

#include "store/tally.h"

/* The slots are member pointers at level 0, and struct child above it. */
struct zset_node {
    size_t count;
    unsigned char slots[];
};

struct child {
    struct zset_node *node;
    size_t size; /* members under it */
    struct zset_member *first;
    double first_score;
};

enum {
    LEAF_BYTES = 512,
    BRANCH_BYTES = 1024,
    /* A node off the tree's edges is at least a third full, and 10^20 members cannot exist. */
    LEVELS_MAX = 20,
    /* What a split leaves in a node at the least, so that every node has a sibling to lean on. */
    SLOTS_MIN = 2,
    /* A new node takes half a leaf of insertions to split again; this covers its branches too. */
    BYTES_PER_INSERTION = 24,
    /* How many members ahead of a walk are fetched into the cache. */
    WALK_AHEAD = 8,
};

/* The way down to one slot of a leaf. Level 0 is the leaf. */
struct path {
    struct zset_node *node[LEVELS_MAX];
    size_t at[LEVELS_MAX];
};

static struct zset_member **members_of(struct zset_node *leaf)
{
    return (struct zset_member **)leaf->slots;
}

static struct child *children_of(struct zset_node *branch)
{
    return (struct child *)branch->slots;
}

static size_t node_bytes(unsigned level)
{
    return level == 0 ? LEAF_BYTES : BRANCH_BYTES;
}

static size_t slot_bytes(unsigned level)
{
    return level == 0 ? sizeof(struct zset_member *) : sizeof(struct child);
}

static size_t capacity(unsigned level)
{
    return (node_bytes(level) - sizeof(struct zset_node)) / slot_bytes(level);
}

static unsigned char *slot(struct zset_node *node, unsigned level, size_t at)
{
    return node->slots + at * slot_bytes(level);
}

static struct zset_node *node_create(struct zset_tree *tree, unsigned level)
{
    struct zset_node *node = tally_alloc(&tree->bytes, node_bytes(level));
    node->count = 0;
    return node;
}

static void put_slots(struct zset_node *node, unsigned level, size_t at, const void *slots,
                      size_t count)
{
    memmove(slot(node, level, at + count), slot(node, level, at),
            (node->count - at) * slot_bytes(level));
    memcpy(slot(node, level, at), slots, count * slot_bytes(level));
    node->count += count;
}

static void cut_slots(struct zset_node *node, unsigned level, size_t at, size_t count)
{
    node->count -= count;
    memmove(slot(node, level, at), slot(node, level, at + count),
            (node->count - at) * slot_bytes(level));
}

/* Moves slots between neighbours until the left one has `keep`. */
static void share_slots(struct zset_node *left, struct zset_node *right, unsigned level,
                        size_t keep)
{
    if (left->count > keep) {
        put_slots(right, level, 0, slot(left, level, keep), left->count - keep);
        left->count = keep;
    } else {
        size_t moved = keep - left->count;
        put_slots(left, level, left->count, right->slots, moved);
        cut_slots(right, level, 0, moved);
    }
}

/* `level` is that of the child's node. */
static void note_first(struct child *child, unsigned level)
{
    if (level > 0) {
        child->first = children_of(child->node)->first;
        child->first_score = children_of(child->node)->first_score;
    } else {
        child->first = members_of(child->node)[0];
        child->first_score = child->first->score;
    }
}

static struct child describe(struct zset_node *node, unsigned level)
{
    struct child child = {.node = node, .size = level == 0 ? node->count : 0};
    for (size_t i = 0; level > 0 && i < node->count; i++)
        child.size += children_of(node)[i].size;
    note_first(&child, level);
    return child;
}

/* The parent's slot for the path's node at `level`. */
static struct child *link_to(const struct path *path, unsigned level)
{
    return &children_of(path->node[level + 1])[path->at[level + 1]];
}

/* Tells the ancestors of the node at `level` that it has gained `change` members, and, if
 * `new_first`, that it begins with another. */
static void update_ancestors(const struct zset_tree *tree, const struct path *path, unsigned level,
                             ptrdiff_t change, bool new_first)
{
    for (; level < tree->height; level++) {
        struct child *link = link_to(path, level);
        link->size += (size_t)change;
        if (new_first)
            note_first(link, level);
        new_first = new_first && path->at[level + 1] == 0;
    }
}

/* The last child that begins before the place, or else the first. The member at the address
 * `known` counts as before it, and is not read. */
static size_t pick_child(struct zset_node *branch, const struct zset_place *place,
                         const void *known)
{
    size_t low = 0;
    for (size_t span = branch->count; span > 1; span -= span / 2) {
        const struct child *child = &children_of(branch)[low + span / 2];
        int side = zset_place_by_score(place, child->first_score);
        bool before = side > 0;
        if (side == 0)
            before = child->first == known ||
                     zset_place_follows(place, child->first_score, zset_member_name(child->first));
        low += before ? span / 2 : 0;
    }
    return low;
}

static struct zset_node *seek_leaf(const struct zset_tree *tree, const struct zset_place *place,
                                   const void *known, struct path *path)
{
    struct zset_node *node = tree->root;
    for (unsigned level = tree->height; level > 0; level--) {
        path->node[level] = node;
        path->at[level] = pick_child(node, place, known);
        node = children_of(node)[path->at[level]].node;
    }
    path->node[0] = node;
    return node;
}

static void seek_place(const struct zset_tree *tree, const struct zset_place *place,
                       struct path *path)
{
    struct zset_node *leaf = seek_leaf(tree, place, NULL, path);
    struct zset_member **members = members_of(leaf);
    size_t low = 0;
    size_t high = leaf->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        /* Both members that may be compared next arrive while this one does. */
        __builtin_prefetch(members[(low + middle) / 2]);
        __builtin_prefetch(members[(middle + high) / 2]);
        if (zset_place_follows(place, members[middle]->score, zset_member_name(members[middle])))
            low = middle + 1;
        else
            high = middle;
    }
    path->at[0] = low;
}

static struct zset_place place_of(const struct zset_member *member)
{
    return (struct zset_place){
        .by = ZSET_BY_BOTH, .score = member->score, .member = zset_member_name(member)};
}

/* Finds the slot that holds `address`, where `member` belongs. */
static void seek_member(const struct zset_tree *tree, const struct zset_member *member,
                        const void *address, struct path *path)
{
    struct zset_place place = place_of(member);
    struct zset_member **members = members_of(seek_leaf(tree, &place, address, path));
    size_t at = 0;
    while (members[at] != address)
        at++;
    path->at[0] = at;
}

static void seek_rank(const struct zset_tree *tree, size_t rank, struct path *path)
{
    struct zset_node *node = tree->root;
    for (unsigned level = tree->height; level > 0; level--) {
        const struct child *child = children_of(node);
        for (; rank >= child->size; child++)
            rank -= child->size;
        path->node[level] = node;
        path->at[level] = (size_t)(child - children_of(node));
        node = child->node;
    }
    path->node[0] = node;
    path->at[0] = rank;
}

static size_t rank_of_path(const struct zset_tree *tree, const struct path *path)
{
    size_t rank = path->at[0];
    for (unsigned level = 1; level <= tree->height; level++) {
        for (size_t i = 0; i < path->at[level]; i++)
            rank += children_of(path->node[level])[i].size;
    }
    return rank;
}

enum edge {
    EDGE_NONE,
    EDGE_FIRST,
    EDGE_LAST
};

static enum edge edge_of(const struct zset_tree *tree, const struct path *path)
{
    bool first = path->at[0] == 0;
    bool last = path->at[0] == path->node[0]->count;
    for (unsigned level = 1; level <= tree->height; level++) {
        first = first && path->at[level] == 0;
        last = last && path->at[level] + 1 == path->node[level]->count;
    }
    if (last)
        return EDGE_LAST;
    return first ? EDGE_FIRST : EDGE_NONE;
}

/* Splits a full node to put a slot in it, and returns the right half. Scores that only rise, or
 * only fall, would leave every node half empty, so at an edge the inner node keeps nearly all. */
static struct zset_node *split(struct zset_tree *tree, struct zset_node *left, unsigned level,
                               size_t at, const void *new_slot, enum edge edge)
{
    size_t keep = left->count / 2;
    if (edge != EDGE_NONE)
        keep = edge == EDGE_FIRST ? SLOTS_MIN : left->count - SLOTS_MIN;
    struct zset_node *right = node_create(tree, level);
    share_slots(left, right, level, keep);
    if (at <= keep)
        put_slots(left, level, at, new_slot, 1);
    else
        put_slots(right, level, at - keep, new_slot, 1);
    return right;
}

void zset_tree_insert(struct zset_tree *tree, struct zset_member *member)
{
    if (!tree->root)
        tree->root = node_create(tree, 0);
    struct zset_place place = place_of(member);
    struct path path;
    seek_place(tree, &place, &path);
    enum edge edge = edge_of(tree, &path);

    const void *new_slot = (const void *)&member;
    struct child sibling;
    size_t at = path.at[0];
    unsigned level = 0;
    for (; path.node[level]->count == capacity(level); level++) {
        struct zset_node *left = path.node[level];
        sibling = describe(split(tree, left, level, at, new_slot, edge), level);
        if (level == tree->height) {
            tree->root = node_create(tree, ++tree->height);
            tree->root->count = 1;
            path.node[level + 1] = tree->root;
            path.at[level + 1] = 0;
        }
        *link_to(&path, level) = describe(left, level);
        new_slot = &sibling;
        at = path.at[level + 1] + 1;
    }
    put_slots(path.node[level], level, at, new_slot, 1);
    update_ancestors(tree, &path, level, 1, edge == EDGE_FIRST);
}

/* Merges the path's sparse node at `level` with a sibling, or evens the two out. */
static void rebalance(struct zset_tree *tree, struct path *path, unsigned level)
{
    struct zset_node *parent = path->node[level + 1];
    if (path->at[level + 1] > 0)
        path->at[level + 1]--;
    struct child *pair = link_to(path, level);
    size_t total = pair[0].node->count + pair[1].node->count;
    bool merge = total <= capacity(level);
    share_slots(pair[0].node, pair[1].node, level, merge ? total : total / 2);
    pair[0] = describe(pair[0].node, level);
    if (merge) {
        tally_free(&tree->bytes, pair[1].node, node_bytes(level));
        cut_slots(parent, level + 1, path->at[level + 1] + 1, 1);
    } else {
        pair[1] = describe(pair[1].node, level);
    }
}

/* Removes `count` slots of the path's leaf. */
static void remove_at(struct zset_tree *tree, struct path *path, size_t count)
{
    cut_slots(path->node[0], 0, path->at[0], count);
    unsigned level = 0;
    for (; level < tree->height && path->node[level]->count < capacity(level) / 3; level++)
        rebalance(tree, path, level);
    update_ancestors(tree, path, level, -(ptrdiff_t)count, path->at[level] == 0);

    struct zset_node *root = tree->root;
    if (tree->height > 0 && root->count == 1) {
        tree->root = children_of(root)->node;
        tree->height--;
        tally_free(&tree->bytes, root, BRANCH_BYTES);
    } else if (root->count == 0) {
        tree->root = NULL;
        tally_free(&tree->bytes, root, LEAF_BYTES);
    }
}

void zset_tree_remove(struct zset_tree *tree, const struct zset_member *member)
{
    struct path path;
    seek_member(tree, member, member, &path);
    remove_at(tree, &path, 1);
}

void zset_tree_rescore(struct zset_tree *tree, struct zset_member *member, double score)
{
    struct path path;
    seek_member(tree, member, member, &path);
    member->score = score;
    /* A small step, as of a counter, often leaves a member between the same two neighbours. */
    struct zset_member **self = members_of(path.node[0]) + path.at[0];
    if (path.at[0] > 0 && path.at[0] + 1 < path.node[0]->count && self[-1]->score < score &&
        score < self[1]->score)
        return;
    remove_at(tree, &path, 1);
    zset_tree_insert(tree, member);
}

void zset_tree_remove_range(struct zset_tree *tree, size_t rank, size_t count,
                            zset_member_fn *removed, void *context)
{
    while (count > 0 && tree->root) {
        struct path path;
        seek_rank(tree, rank, &path);
        size_t run = path.node[0]->count - path.at[0];
        if (run > count)
            run = count;
        for (size_t i = 0; i < run; i++)
            removed(context, members_of(path.node[0])[path.at[0] + i]);
        remove_at(tree, &path, run);
        count -= run;
    }
}

void zset_tree_replace(struct zset_tree *tree, const void *old, struct zset_member *member)
{
    struct path path;
    seek_member(tree, member, old, &path);
    members_of(path.node[0])[path.at[0]] = member;
    update_ancestors(tree, &path, 0, 0, path.at[0] == 0);
}

size_t zset_tree_rank_at(const struct zset_tree *tree, const struct zset_place *place)
{
    struct path path;
    seek_place(tree, place, &path);
    return rank_of_path(tree, &path);
}

size_t zset_tree_rank_of(const struct zset_tree *tree, const struct zset_member *member)
{
    struct path path;
    seek_member(tree, member, member, &path);
    return rank_of_path(tree, &path);
}

/* Moves the path to the next or the previous member, which exists. */
static void step(const struct zset_tree *tree, struct path *path, bool reverse)
{
    unsigned level = 0;
    while (level < tree->height && path->at[level] == (reverse ? 0 : path->node[level]->count - 1))
        level++;
    path->at[level] += reverse ? SIZE_MAX : 1;
    while (level-- > 0) {
        path->node[level] = link_to(path, level)->node;
        path->at[level] = reverse ? path->node[level]->count - 1 : 0;
    }
}

bool zset_tree_walk(const struct zset_tree *tree, size_t rank, size_t count, bool reverse,
                    zset_member_fn *visit, void *context)
{
    if (count == 0)
        return true;
    struct path path;
    seek_rank(tree, rank, &path);
    for (;;) {
        struct zset_member **members = members_of(path.node[0]);
        size_t ahead = reverse ? path.at[0] - WALK_AHEAD : path.at[0] + WALK_AHEAD;
        if (count > WALK_AHEAD && ahead < path.node[0]->count)
            __builtin_prefetch(members[ahead]);
        if (!visit(context, members[path.at[0]]))
            return false;
        if (--count == 0)
            return true;
        step(tree, &path, reverse);
    }
}

size_t zset_tree_growth_at(const struct zset_tree *tree, const struct zset_place *place)
{
    struct path path;
    seek_leaf(tree, place, NULL, &path);
    size_t bytes = 0;
    for (unsigned level = 0; level <= tree->height; level++) {
        if (path.node[level]->count < capacity(level))
            return bytes;
        bytes += zmalloc_granted(node_bytes(level));
    }
    return bytes + zmalloc_granted(BRANCH_BYTES);
}

size_t zset_tree_growth(const struct zset_tree *tree, size_t count)
{
    size_t leaf = zmalloc_granted(LEAF_BYTES);
    if (!tree->root && count <= capacity(0))
        return leaf;
    size_t whole_path = leaf + (tree->height + 1) * zmalloc_granted(BRANCH_BYTES);
    /* At worst every node that exists is full and splits at once. */
    size_t doubling = tree->bytes + whole_path + count * BYTES_PER_INSERTION;
    return count * whole_path < doubling ? count * whole_path : doubling;
}

size_t zset_tree_relocate(struct zset_tree *tree, size_t rank)
{
    struct path path;
    seek_rank(tree, rank, &path);
    size_t next_rank = rank - path.at[0] + path.node[0]->count;
    for (unsigned level = 0; level < tree->height; level++) {
        link_to(&path, level)->node = zmalloc_relocate(path.node[level], node_bytes(level));
        if (path.at[level + 1] > 0)
            return next_rank;
    }
    tree->root = zmalloc_relocate(tree->root, node_bytes(tree->height));
    return next_rank;
}

void zset_tree_free_all(struct zset_tree *tree, enum zmalloc_purpose purpose)
{
    struct path path;
    unsigned level = tree->height;
    path.node[level] = tree->root;
    path.at[level] = 0;
    while (tree->root && level <= tree->height) {
        struct zset_node *node = path.node[level];
        size_t at = path.at[level]++;
        if (at == node->count) {
            zfree_for(purpose, node, node_bytes(level++));
        } else if (level == 0) {
            struct zset_member *member = members_of(node)[at];
            zfree_for(purpose, member, zset_member_size(zset_member_name(member).len));
        } else {
            path.node[--level] = children_of(node)[at].node;
            path.at[level] = 0;
        }
    }
    *tree = (struct zset_tree){0};
}
