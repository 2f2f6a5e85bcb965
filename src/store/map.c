#include "store/map.h"

/* The first byte of a map is one of these, or NOT_A_PACK. */
enum packed_kind {
    PACKED_HASH,
    PACKED_INTEGERS,
    PACKED_MEMBERS
};

static const size_t packed_length_max[] = {
    [PACKED_HASH] = MAP_PACKED_FIELDS_MAX,
    [PACKED_INTEGERS] = MAP_PACKED_INTEGERS_MAX,
    [PACKED_MEMBERS] = MAP_PACKED_MEMBERS_MAX,
};

enum {
    PACKED_LENGTH_MAX = MAP_PACKED_FIELDS_MAX /* the largest of the above */
};

/* Items of the pack per member. */
static size_t stride_of(const struct pack *pack)
{
    return pack && pack->kind == PACKED_HASH ? 2 : 1;
}

static bool is_short(const struct element *element)
{
    return element->member.len <= MAP_PACKED_TEXT_BYTES_MAX &&
           element->value.len <= MAP_PACKED_TEXT_BYTES_MAX;
}

static bool find_packed(const struct pack *pack, struct slice name, struct pack_at *at)
{
    *at = pack_start();
    return pack && pack_find(pack, at, name, stride_of(pack));
}

static bool visit_packed(const struct pack *pack, struct pack_at at, element_fn *visit,
                         void *context)
{
    struct pack_digits name, value;
    struct element element = {.member = pack_read(pack, at, &name), .value = {"", 0}};
    if (pack->kind == PACKED_HASH)
        element.value = pack_read(pack, pack_next(pack, at), &value);
    return visit(context, &element);
}

static struct pack_at next_member(const struct pack *pack, struct pack_at at)
{
    at = pack_next(pack, at);
    return pack->kind == PACKED_HASH ? pack_next(pack, at) : at;
}

size_t map_length(const void *map)
{
    if (is_pack(map))
        return pack_count(map) / stride_of(map);
    return ((const struct members *)map)->index.count;
}

bool map_has(const void *map, struct slice name)
{
    struct pack_at at;
    struct slice value;
    return is_pack(map) ? find_packed(map, name, &at) : members_get(map, name, &value);
}

bool map_get(const void *map, struct slice name, struct slice *value, struct pack_digits *digits)
{
    if (!is_pack(map))
        return members_get(map, name, value);
    struct pack_at at;
    if (!find_packed(map, name, &at))
        return false;
    *value = pack_read(map, pack_next(map, at), digits);
    return true;
}

bool map_each(const void *map, element_fn *visit, void *context)
{
    if (!is_pack(map))
        return members_each(map, visit, context);
    for (struct pack_at at = pack_start(); !pack_is_end(map, at); at = next_member(map, at)) {
        if (!visit_packed(map, at, visit, context))
            return false;
    }
    return true;
}

uint64_t map_scan(const void *map, uint64_t cursor, size_t want, element_fn *visit, void *context)
{
    if (!is_pack(map))
        return members_scan(map, cursor, want, visit, context);
    map_each(map, visit, context);
    return 0;
}

void map_draw(const void *map, struct random *random, element_fn *visit, void *context)
{
    if (!is_pack(map)) {
        members_draw(map, random, visit, context);
        return;
    }
    /* Places are remembered as they are passed, so that many draws cost one walk. */
    struct pack_at places[PACKED_LENGTH_MAX];
    size_t known = 1;
    size_t chosen;
    places[0] = pack_start();
    do {
        chosen = random_below(random, map_length(map));
        for (; known <= chosen; known++)
            places[known] = next_member(map, places[known - 1]);
    } while (visit_packed(map, places[chosen], visit, context));
}

/* The form that the members' text allows, whatever their number. */
static uint8_t kind_for(const struct pack *pack, struct member_list list)
{
    uint8_t kind = list.has_values ? PACKED_HASH : PACKED_INTEGERS;
    if (pack)
        kind = pack->kind;
    for (size_t i = 0; i < list.count; i++) {
        struct element element = member_list_at(list, i);
        int64_t number;
        if (!is_short(&element))
            return NOT_A_PACK;
        if (kind == PACKED_INTEGERS && !number_parse_int(element.member, &number))
            kind = PACKED_MEMBERS;
    }
    return kind;
}

/* Whether the list has at most `room` different members that the pack lacks. */
static bool has_room_for(const struct pack *pack, struct member_list list, size_t room)
{
    struct slice fresh[PACKED_LENGTH_MAX];
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++) {
        struct slice name = member_list_at(list, i).member;
        size_t same = 0;
        while (same < count && !slice_equal(fresh[same], name))
            same++;
        if (same < count || map_has(pack, name))
            continue;
        if (count == room)
            return false;
        fresh[count++] = name;
    }
    return true;
}

static bool stays_packed(const struct pack *pack, struct member_list list, uint8_t kind)
{
    if (kind == NOT_A_PACK || map_length(pack) > packed_length_max[kind])
        return false;
    size_t room = packed_length_max[kind] - map_length(pack);
    return list.count <= room || has_room_for(pack, list, room);
}

static void plan_packed(const struct pack *pack, struct map_plan *plan)
{
    for (size_t i = 0; i < plan->list.count; i++) {
        struct element element = member_list_at(plan->list, i);
        size_t value_size = plan->list.has_values ? pack_item_size(element.value) : 0;
        struct pack_at at;
        if (!find_packed(pack, element.member, &at)) {
            plan->packed_bytes += pack_item_size(element.member) + value_size;
        } else if (plan->list.has_values) {
            struct pack_at value_at = pack_next(pack, at);
            size_t old_size = pack_next(pack, value_at).offset - value_at.offset;
            plan->packed_bytes += value_size > old_size ? value_size - old_size : 0;
        }
        if (i == 0)
            plan->first_at = at;
    }
    plan->growth = pack_growth(pack, plan->packed_bytes);
}

static bool add_block_bytes(void *total, const struct element *element)
{
    *(size_t *)total += members_block_bytes(element);
    return true;
}

static size_t unpacking_growth(const struct pack *pack, struct member_list list)
{
    size_t bytes = members_overhead(map_length(pack) + list.count);
    map_each(pack, add_block_bytes, &bytes);
    for (size_t i = 0; i < list.count; i++) {
        struct element element = member_list_at(list, i);
        add_block_bytes(&bytes, &element);
    }
    return bytes > pack_bytes(pack) ? bytes - pack_bytes(pack) : 0;
}

void map_plan(const void *map, struct member_list list, struct map_plan *plan)
{
    *plan = (struct map_plan){.list = list, .kind = NOT_A_PACK};
    if (!is_pack(map)) {
        plan->growth = members_growth(map, list);
        return;
    }
    uint8_t kind = kind_for(map, list);
    if (stays_packed(map, list, kind)) {
        plan->kind = kind;
        plan_packed(map, plan);
    } else {
        plan->growth = unpacking_growth(map, list);
    }
}

/* Where an integer belongs. The search starts at the end, because identifiers tend to rise. */
static struct pack_at place_in_order(const struct pack *pack, struct slice name)
{
    int64_t number = 0;
    (void)number_parse_int(name, &number);
    struct pack_at at = pack_end(pack);
    while (at.offset > 0) {
        struct pack_at before = pack_prev(pack, at);
        int64_t other;
        if (pack_read_int(pack, before, &other) && other < number)
            break;
        at = before;
    }
    return at;
}

static bool put_packed(void **map, const struct map_plan *plan)
{
    struct pack *pack = *map;
    if (!pack_reserve(&pack, plan->packed_bytes))
        return false;
    pack->kind = plan->kind;
    size_t stride = stride_of(pack);
    for (size_t i = 0; i < plan->list.count; i++) {
        const struct slice *words = plan->list.words + i * stride;
        struct pack_at at = plan->first_at;
        if (i > 0)
            find_packed(pack, words[0], &at);
        if (pack_is_end(pack, at)) {
            if (pack->kind == PACKED_INTEGERS)
                at = place_in_order(pack, words[0]);
            pack_write(pack, at, 0, words, stride);
        } else if (pack->kind == PACKED_HASH) {
            pack_write(pack, pack_next(pack, at), 1, words + 1, 1);
        }
    }
    pack_trim(&pack);
    *map = pack;
    return true;
}

static bool copy_to_members(void *members, const struct element *element)
{
    struct slice words[] = {element->member, element->value};
    return members_put(members, (struct member_list){words, 1, true});
}

static bool put_unpacking(void **map, struct member_list list)
{
    struct members *members = members_create(list.has_values ? VALUE_HASH : VALUE_SET);
    if (!members)
        return false;
    if (!map_each(*map, copy_to_members, members) || !members_put(members, list)) {
        members_free(members, ZMALLOC_KEYS);
        return false;
    }
    pack_free(*map, ZMALLOC_KEYS);
    *map = members;
    return true;
}

bool map_put(void **map, const struct map_plan *plan)
{
    if (!is_pack(*map))
        return members_put(*map, plan->list);
    return plan->kind == NOT_A_PACK ? put_unpacking(map, plan->list) : put_packed(map, plan);
}

struct repacking {
    size_t stride;
    size_t used;
    struct pack *pack;
};

static bool measure_for_pack(void *context, const struct element *element)
{
    struct repacking *repacking = context;
    repacking->used += pack_item_size(element->member);
    if (repacking->stride == 2)
        repacking->used += pack_item_size(element->value);
    return is_short(element);
}

static bool copy_to_pack(void *context, const struct element *element)
{
    struct repacking *repacking = context;
    struct slice words[] = {element->member, element->value};
    pack_write(repacking->pack, pack_end(repacking->pack), 0, words, repacking->stride);
    return true;
}

/* Leaves the map as it is if a member is too long, or if there is no memory. */
static void repack(void **map)
{
    struct members *members = *map;
    bool is_hash = members->type == VALUE_HASH;
    struct repacking repacking = {.stride = is_hash ? 2 : 1};
    if (members->index.count > 0) {
        if (!members_each(members, measure_for_pack, &repacking) ||
            !pack_reserve(&repacking.pack, repacking.used))
            return;
        repacking.pack->kind = is_hash ? PACKED_HASH : PACKED_MEMBERS;
        members_each(members, copy_to_pack, &repacking);
    }
    members_free(members, ZMALLOC_KEYS);
    *map = repacking.pack;
}

bool map_remove(void **map, struct slice name)
{
    if (!is_pack(*map)) {
        if (!members_remove(*map, name))
            return false;
        if (map_length(*map) <= MAP_REPACK_AT)
            repack(map);
        return true;
    }
    struct pack *pack = *map;
    struct pack_at at;
    if (!find_packed(pack, name, &at))
        return false;
    pack_remove(&pack, at, stride_of(pack));
    *map = pack;
    return true;
}

static void map_free(void *map, enum zmalloc_purpose purpose)
{
    if (is_pack(map))
        pack_free(map, purpose);
    else
        members_free(map, purpose);
}

static size_t map_bytes(const void *map)
{
    return is_pack(map) ? pack_bytes(map) : members_bytes(map);
}

static const char *map_encoding(const void *map)
{
    switch (*(const uint8_t *)map) {
    case PACKED_HASH:
        return "listpack";
    case PACKED_INTEGERS:
        return "intset";
    default: /* Redis 7.0 has no other name for a small set of text */
        return "hashtable";
    }
}

static uint64_t map_relocate(void **map, uint64_t cursor)
{
    if (is_pack(*map)) {
        *map = pack_relocate(*map);
        return 0;
    }
    struct members *members = *map;
    cursor = members_relocate(&members, cursor);
    *map = members;
    return cursor;
}

static enum value_added add_absent(void **map, const struct element *element, bool has_value)
{
    if (map_has(*map, element->member))
        return VALUE_DUPLICATE;
    struct slice words[] = {element->member, element->value};
    struct map_plan plan = {.list = {words, 1, has_value}};
    if (is_pack(*map))
        map_plan(*map, plan.list, &plan);
    return map_put(map, &plan) ? VALUE_ADDED : VALUE_NO_MEMORY;
}

static enum value_added add_field(void **map, const struct element *element)
{
    return add_absent(map, element, true);
}

static enum value_added add_member(void **map, const struct element *element)
{
    return add_absent(map, element, false);
}

#define MAP_OPS(add_function)                                                                 \
    {                                                                                         \
        .free = map_free, .bytes = map_bytes, .length = map_length, .encoding = map_encoding, \
        .relocate = map_relocate, .each = map_each, .add = (add_function)                     \
    }

const struct value_ops hash_ops = MAP_OPS(add_field);
const struct value_ops set_ops = MAP_OPS(add_member);
