/* Chooses between the two forms of a sorted set, and moves a set from one to the other. */
#include "store/zset.h"

#include "store/zset_large.h"
#include "store/zset_packed.h"

enum {
    /* Well below the limit, so that a set that hovers there is not converted again and again. */
    REPACK_MEMBERS = ZSET_PACKED_MEMBERS_MAX / 2
};

static const struct zset_large *as_large(const void *zset)
{
    return zset;
}

size_t zset_length(const void *zset)
{
    return is_pack(zset) ? zset_packed_length(zset) : as_large(zset)->index.count;
}

bool zset_score(const void *zset, struct slice member, double *score)
{
    if (is_pack(zset))
        return zset_packed_score(zset, member, score);
    const struct zset_member *found = zset_large_find(zset, member);
    if (found)
        *score = found->score;
    return found != NULL;
}

bool zset_rank(const void *zset, struct slice member, size_t *rank)
{
    if (is_pack(zset))
        return zset_packed_rank(zset, member, rank);
    const struct zset_member *found = zset_large_find(zset, member);
    if (found)
        *rank = zset_tree_rank_of(&as_large(zset)->tree, found);
    return found != NULL;
}

size_t zset_rank_at(const void *zset, const struct zset_place *place)
{
    return is_pack(zset) ? zset_packed_rank_at(zset, place)
                         : zset_tree_rank_at(&as_large(zset)->tree, place);
}

bool zset_walk(const void *zset, size_t first, size_t count, bool reverse, element_fn *visit,
               void *context)
{
    if (count == 0)
        return true;
    return is_pack(zset) ? zset_packed_walk(zset, first, count, reverse, visit, context)
                         : zset_large_walk(zset, first, count, reverse, visit, context);
}

static bool each(const void *zset, element_fn *visit, void *context)
{
    return zset_walk(zset, 0, zset_length(zset), false, visit, context);
}

uint64_t zset_scan(const void *zset, uint64_t cursor, size_t want, element_fn *visit, void *context)
{
    if (!is_pack(zset))
        return zset_large_scan(zset, cursor, want, visit, context);
    each(zset, visit, context);
    return 0;
}

void zset_draw(const void *zset, struct random *random, element_fn *visit, void *context)
{
    if (is_pack(zset))
        zset_packed_draw(zset, random, visit, context);
    else
        zset_large_draw(zset, random, visit, context);
}

static bool append_to_pack(void *pack, const struct element *element)
{
    return zset_packed_append(pack, element->member, element->score);
}

/* Redis drops the sign of zero from a result that it packs. */
static bool append_result_to_pack(void *pack, const struct element *element)
{
    return zset_packed_append(pack, element->member, element->score == 0 ? 0 : element->score);
}

/* Packs a large set of at most `most` members, if they are short and there is memory for it. */
static void repack(void **zset, size_t most, element_fn *append)
{
    if (is_pack(*zset) || zset_length(*zset) > most || as_large(*zset)->long_members > 0)
        return;
    struct pack *pack = NULL;
    if (each(*zset, append, (void *)&pack)) {
        zset_large_free(*zset, ZMALLOC_KEYS);
        *zset = pack;
    } else {
        pack_free(pack, ZMALLOC_KEYS);
    }
}

static bool add_member_bytes(void *bytes, const struct element *element)
{
    *(size_t *)bytes += zset_large_member_bytes(element->member);
    return true;
}

static size_t bytes_once_large(const struct pack *pack, const struct zset_write *write)
{
    size_t length = zset_packed_length(pack);
    size_t bytes = 0;
    each(pack, add_member_bytes, &bytes);
    for (size_t i = 0; i < write->count; i++) {
        if (write->pairs[i].is_new) {
            length++;
            bytes += zset_large_member_bytes(write->pairs[i].member);
        }
    }
    return bytes + zset_large_overhead(length);
}

size_t zset_plan(const void *zset, struct zset_write *write)
{
    if (!is_pack(zset))
        return zset_large_plan(zset, write);
    zset_packed_plan(zset, write);
    if (write->outgrows_pack)
        return bytes_once_large(zset, write) - pack_bytes(zset);
    return write->changes ? pack_growth(zset, write->pack_more) : 0;
}

static bool copy_to_large(void *large, const struct element *element)
{
    return zset_large_set(large, element->member, element->score);
}

static bool apply_to_large_copy(void **zset, struct zset_write *write)
{
    struct zset_large *large = zset_large_create();
    if (!large)
        return false;
    if (!each(*zset, copy_to_large, large) || !zset_large_apply(large, write)) {
        zset_large_free(large, ZMALLOC_KEYS);
        return false;
    }
    pack_free(*zset, ZMALLOC_KEYS);
    *zset = large;
    zset_finish(zset); /* the plan counts a new member as often as it is named */
    return true;
}

bool zset_apply(void **zset, struct zset_write *write)
{
    if (!write->changes)
        return true;
    if (!is_pack(*zset))
        return zset_large_apply(*zset, write);
    if (write->outgrows_pack)
        return apply_to_large_copy(zset, write);
    struct pack *pack = *zset;
    bool applied = zset_packed_apply(&pack, write);
    *zset = pack;
    return applied;
}

bool zset_remove(void **zset, struct slice member)
{
    bool removed;
    if (is_pack(*zset)) {
        struct pack *pack = *zset;
        removed = zset_packed_remove(&pack, member);
        *zset = pack;
    } else {
        removed = zset_large_remove(*zset, member);
        if (removed)
            repack(zset, REPACK_MEMBERS, append_to_pack);
    }
    return removed;
}

void zset_remove_range(void **zset, size_t first, size_t count)
{
    if (count == 0)
        return;
    if (count == zset_length(*zset)) {
        zset_ops.free(*zset, ZMALLOC_KEYS);
        *zset = NULL;
    } else if (is_pack(*zset)) {
        struct pack *pack = *zset;
        zset_packed_remove_range(&pack, first, count);
        *zset = pack;
    } else {
        zset_large_remove_range(*zset, first, count);
        repack(zset, REPACK_MEMBERS, append_to_pack);
    }
}

bool zset_build(void **zset, struct slice member, double score)
{
    if (!*zset)
        *zset = zset_large_create();
    return *zset && zset_large_set(*zset, member, score);
}

void zset_finish(void **zset)
{
    repack(zset, ZSET_PACKED_MEMBERS_MAX, append_result_to_pack);
}

static void free_zset(void *zset, enum zmalloc_purpose purpose)
{
    if (is_pack(zset))
        pack_free(zset, purpose);
    else
        zset_large_free(zset, purpose);
}

static size_t bytes(const void *zset)
{
    return is_pack(zset) ? pack_bytes(zset) : zset_large_bytes(zset);
}

static const char *encoding(const void *zset)
{
    return is_pack(zset) ? "listpack" : "skiplist";
}

static uint64_t relocate(void **zset, uint64_t cursor)
{
    if (is_pack(*zset)) {
        *zset = pack_relocate(*zset);
        return 0;
    }
    struct zset_large *large = *zset;
    cursor = zset_large_relocate(&large, cursor);
    *zset = large;
    return cursor;
}

static enum value_added add(void **zset, const struct element *element)
{
    struct zset_pair pair = {.member = element->member, .score = element->score};
    struct zset_write write = {.pairs = &pair, .count = 1, .rules = ZSET_ONLY_NEW};
    zset_plan(*zset, &write);
    if (!write.changes)
        return VALUE_DUPLICATE;
    return zset_apply(zset, &write) ? VALUE_ADDED : VALUE_NO_MEMORY;
}

const struct value_ops zset_ops = {
    .free = free_zset,
    .bytes = bytes,
    .length = zset_length,
    .encoding = encoding,
    .relocate = relocate,
    .each = each,
    .add = add,
};
