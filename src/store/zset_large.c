#include "store/zset_large.h"

#include "store/tally.h"
#include "store/zset_packed.h"

enum {
    RELOCATE_MEMBERS = 128, /* in one call; each that moves costs a search of the tree */
    DIRECTORY_SHARE = 128,  /* a directory is less than one part in this many of a large index */
    SMALLEST_INDEX_BYTES = 256,
};

static struct slice name_of(const void *member)
{
    return zset_member_name(member);
}

struct zset_large *zset_large_create(void)
{
    struct zset_large *zset = ztrymalloc_for(ZMALLOC_KEYS, sizeof *zset);
    if (zset) {
        *zset = (struct zset_large){.kind = NOT_A_PACK};
        index_init(&zset->index, name_of, ZMALLOC_KEYS);
    }
    return zset;
}

void zset_large_free(struct zset_large *zset, enum zmalloc_purpose purpose)
{
    index_release(&zset->index, purpose);
    zset_tree_free_all(&zset->tree, purpose);
    zfree_for(purpose, zset, sizeof *zset);
}

size_t zset_large_bytes(const struct zset_large *zset)
{
    return zmalloc_granted(sizeof *zset) + zset->member_bytes + zset->tree.bytes +
           zset->index.bytes;
}

static void relocate_member(struct zset_large *zset, struct zset_member *old)
{
    struct zset_member *member = zmalloc_relocate(old, zset_member_size(name_of(old).len));
    if (member != old) {
        index_replace(&zset->index, index_hash(&zset->index, name_of(member)), old, member);
        zset_tree_replace(&zset->tree, old, member);
    }
}

/* The cursor walks the index. The tree is walked by rank at the same pace, so both end together. */
uint64_t zset_large_relocate(struct zset_large **address, uint64_t cursor)
{
    if (cursor == 0) {
        *address = zmalloc_relocate(*address, sizeof **address);
        (*address)->relocation_rank = 0;
    }
    struct zset_large *zset = *address;
    index_relocate(&zset->index, cursor);
    struct index_batch batch;
    cursor = index_scan(&zset->index, cursor, RELOCATE_MEMBERS, &batch);
    for (size_t i = 0; i < batch.count; i++)
        relocate_member(zset, batch.items[i]);

    size_t rank = zset->relocation_rank;
    zset->relocation_rank += batch.count;
    while (rank < zset->relocation_rank && rank < zset->index.count)
        rank = zset_tree_relocate(&zset->tree, rank);
    return cursor;
}

struct zset_member *zset_large_find(const struct zset_large *zset, struct slice name)
{
    return index_find(&zset->index, index_hash(&zset->index, name), name);
}

struct visitor {
    element_fn *visit;
    void *context;
};

static bool visit_member(void *context, struct zset_member *member)
{
    const struct visitor *visitor = context;
    struct element element = {.member = name_of(member), .score = member->score};
    return visitor->visit(visitor->context, &element);
}

bool zset_large_walk(const struct zset_large *zset, size_t first, size_t count, bool reverse,
                     element_fn *visit, void *context)
{
    return zset_tree_walk(&zset->tree, reverse ? first + count - 1 : first, count, reverse,
                          visit_member, &(struct visitor){visit, context});
}

uint64_t zset_large_scan(const struct zset_large *zset, uint64_t cursor, size_t want,
                         element_fn *visit, void *context)
{
    struct index_batch batch;
    size_t seen = 0;
    do {
        cursor = index_scan(&zset->index, cursor, want - seen, &batch);
        for (size_t i = 0; i < batch.count; i++)
            visit_member(&(struct visitor){visit, context}, batch.items[i]);
        seen += batch.count;
    } while (cursor != 0 && seen < want);
    return cursor;
}

void zset_large_draw(const struct zset_large *zset, struct random *random, element_fn *visit,
                     void *context)
{
    while (visit_member(&(struct visitor){visit, context}, index_random(&zset->index, random)))
        continue;
}

size_t zset_large_member_bytes(struct slice name)
{
    return zmalloc_granted(zset_member_size(name.len));
}

/* The most that any `count` insertions add to an index of `bytes`. */
static size_t growth_of_index(size_t bytes, size_t count)
{
    /* Each may split a segment and one may double the directory; but a segment that grows gains
     * less than half its size, and must then fill up again. */
    size_t by_steps = count * INDEX_STEP_BYTES + bytes / DIRECTORY_SHARE;
    size_t by_size = bytes / 2 + count * (INDEX_ITEM_BYTES + 2) + SMALLEST_INDEX_BYTES;
    if (count == 0)
        return 0;
    return by_steps < by_size ? by_steps : by_size;
}

size_t zset_large_overhead(size_t count)
{
    return zmalloc_granted(sizeof(struct zset_large)) + growth_of_index(0, count) +
           zset_tree_growth(&(struct zset_tree){0}, count);
}

size_t zset_large_plan(const struct zset_large *zset, struct zset_write *write)
{
    size_t bytes = 0;
    size_t new_members = 0;
    size_t insertions = 0; /* into the tree, which a new score needs too */
    for (size_t i = 0; i < write->count; i++) {
        struct zset_pair *pair = &write->pairs[i];
        const struct zset_member *member = zset_large_find(zset, pair->member);
        insertions += zset_plan_pair(write, pair, member ? &member->score : NULL);
        if (pair->is_new) {
            new_members++;
            bytes += zset_large_member_bytes(pair->member);
        }
    }
    if (!write->changes)
        return 0;
    if (write->count > 1)
        return bytes + growth_of_index(zset->index.bytes, new_members) +
               zset_tree_growth(&zset->tree, insertions);
    if (new_members > 0)
        bytes += index_growth(&zset->index, index_hash(&zset->index, write->pairs->member));
    struct zset_place place = {ZSET_BY_BOTH, write->pairs->score, write->pairs->member, false};
    return bytes + zset_tree_growth_at(&zset->tree, &place);
}

static struct zset_member *member_create(struct zset_large *zset, struct slice name, double score)
{
    struct zset_member *member = tally_try_alloc(&zset->member_bytes, zset_member_size(name.len));
    if (member) {
        zset_member_lay_out(member, name, score);
        zset->long_members += name.len > ZSET_PACKED_NAME_MAX;
    }
    return member;
}

static void member_free(struct zset_large *zset, struct zset_member *member)
{
    if (member) {
        size_t len = name_of(member).len;
        zset->long_members -= len > ZSET_PACKED_NAME_MAX;
        tally_free(&zset->member_bytes, member, zset_member_size(len));
    }
}

static void insert(struct zset_large *zset, uint64_t hash, struct zset_member *member)
{
    index_insert(&zset->index, hash, member);
    zset_tree_insert(&zset->tree, member);
}

static bool create_new_members(struct zset_large *zset, struct zset_write *write)
{
    for (size_t i = 0; i < write->count; i++) {
        struct zset_pair *pair = &write->pairs[i];
        pair->block = pair->is_new ? member_create(zset, pair->member, pair->score) : NULL;
        if (pair->is_new && !pair->block) {
            while (i-- > 0)
                member_free(zset, write->pairs[i].block);
            return false;
        }
    }
    return true;
}

bool zset_large_apply(struct zset_large *zset, struct zset_write *write)
{
    if (!create_new_members(zset, write))
        return false;
    for (size_t i = 0; i < write->count; i++) {
        const struct zset_pair *pair = &write->pairs[i];
        uint64_t hash = index_hash(&zset->index, pair->member);
        struct zset_member *member = index_find(&zset->index, hash, pair->member);
        if (member)
            member_free(zset, pair->block); /* an earlier pair has added it */
        if (!zset_count_pair(write, pair, member ? &member->score : NULL))
            continue;
        if (member)
            zset_tree_rescore(&zset->tree, member, pair->score);
        else
            insert(zset, hash, pair->block);
    }
    return true;
}

bool zset_large_set(struct zset_large *zset, struct slice name, double score)
{
    uint64_t hash = index_hash(&zset->index, name);
    struct zset_member *member = index_find(&zset->index, hash, name);
    if (member) {
        zset_tree_rescore(&zset->tree, member, score);
        return true;
    }
    member = member_create(zset, name, score);
    if (member)
        insert(zset, hash, member);
    return member != NULL;
}

/* For a member that the tree is done with. */
static bool discard(void *context, struct zset_member *member)
{
    struct zset_large *zset = context;
    index_remove(&zset->index, index_hash(&zset->index, name_of(member)), member);
    member_free(zset, member);
    return true;
}

bool zset_large_remove(struct zset_large *zset, struct slice name)
{
    struct zset_member *member = zset_large_find(zset, name);
    if (!member)
        return false;
    zset_tree_remove(&zset->tree, member);
    return discard(zset, member);
}

void zset_large_remove_range(struct zset_large *zset, size_t first, size_t count)
{
    zset_tree_remove_range(&zset->tree, first, count, discard, zset);
}
