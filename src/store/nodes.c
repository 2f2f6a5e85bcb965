#include "store/nodes.h"

#include <assert.h>

enum {
    SLOTS_MIN = 4,
    SPARSE_SHARE = 4,    /* a ring shrinks when only one slot in this many is in use */
    RELOCATE_BATCH = 64, /* half a megabyte of full nodes */
};

struct chain {
    uint8_t kind;    /* NOT_A_PACK */
    size_t capacity; /* a power of two */
    size_t head;     /* the slot of node 0 */
    size_t count;
    size_t items;
    size_t node_bytes;
    struct pack *slots[];
};

static size_t chain_size(size_t capacity)
{
    return sizeof(struct chain) + capacity * sizeof(struct pack *);
}

static size_t slot_of(const struct chain *chain, size_t node)
{
    return (chain->head + node) & (chain->capacity - 1);
}

static size_t capacity_for(size_t count)
{
    size_t capacity = SLOTS_MIN;
    while (capacity < count)
        capacity *= 2;
    return capacity;
}

size_t nodes_count(const void *list)
{
    return is_pack(list) ? list != NULL : ((const struct chain *)list)->count;
}

const struct pack *nodes_at(const void *list, size_t node)
{
    const struct chain *chain = list;
    return is_pack(list) ? list : chain->slots[slot_of(chain, node)];
}

size_t nodes_items(const void *list)
{
    return is_pack(list) ? pack_count(list) : ((const struct chain *)list)->items;
}

size_t nodes_bytes(const void *list)
{
    const struct chain *chain = list;
    if (is_pack(list))
        return pack_bytes(list);
    return zmalloc_granted(chain_size(chain->capacity)) + chain->node_bytes;
}

static size_t capacity_of(const void *list)
{
    return is_pack(list) ? 1 : ((const struct chain *)list)->capacity;
}

size_t nodes_growth(const void *list, size_t more)
{
    size_t count = nodes_count(list) + more;
    if (count <= capacity_of(list))
        return 0;
    size_t held = is_pack(list) ? 0 : zmalloc_granted(chain_size(capacity_of(list)));
    return zmalloc_granted(chain_size(capacity_for(count))) - held;
}

/* Takes a node out of the totals, for a change that ends with place() or put_back(). */
static struct pack *take_out(struct chain *chain, size_t node)
{
    struct pack *pack = chain->slots[slot_of(chain, node)];
    chain->items -= pack_count(pack);
    chain->node_bytes -= pack_bytes(pack);
    return pack;
}

static void place(struct chain *chain, size_t node, struct pack *pack)
{
    chain->slots[slot_of(chain, node)] = pack;
    chain->items += pack_count(pack);
    chain->node_bytes += pack_bytes(pack);
}

/* `chain` is NULL if the list was a pack, whose block may be gone by now. */
static void put_back(void **list, struct chain *chain, size_t node, struct pack *pack)
{
    if (chain)
        place(chain, node, pack);
    else
        *list = pack;
}

static bool resize_ring(void **list, size_t capacity)
{
    struct chain *chain = ztrymalloc_for(ZMALLOC_KEYS, chain_size(capacity));
    if (!chain)
        return false;
    if (is_pack(*list)) {
        *chain = (struct chain){.kind = NOT_A_PACK, .capacity = capacity, .count = 1};
        place(chain, 0, *list);
    } else {
        struct chain *old = *list;
        *chain = *old;
        chain->capacity = capacity;
        chain->head = 0;
        for (size_t node = 0; node < old->count; node++)
            chain->slots[node] = old->slots[slot_of(old, node)];
        zfree_for(ZMALLOC_KEYS, old, chain_size(old->capacity));
    }
    *list = chain;
    return true;
}

/* Makes a list that is not empty a chain with a free slot. */
static bool reserve_slot(void **list)
{
    size_t count = nodes_count(*list) + 1;
    return count <= capacity_of(*list) || resize_ring(list, capacity_for(count));
}

static void move_node(struct chain *chain, size_t to, size_t from)
{
    chain->slots[slot_of(chain, to)] = chain->slots[slot_of(chain, from)];
}

/* This and close_gap() move whichever side of the ring is shorter. */
static void insert_node(struct chain *chain, size_t node, struct pack *pack)
{
    if (node < chain->count - node) {
        chain->head = slot_of(chain, chain->capacity - 1);
        for (size_t i = 0; i < node; i++)
            move_node(chain, i, i + 1);
    } else {
        for (size_t i = chain->count; i > node; i--)
            move_node(chain, i, i - 1);
    }
    chain->count++;
    place(chain, node, pack);
}

static void close_gap(struct chain *chain, size_t first, size_t width)
{
    chain->count -= width;
    if (first < chain->count - first) {
        for (size_t i = first; i-- > 0;)
            move_node(chain, i + width, i);
        chain->head = slot_of(chain, width);
    } else {
        for (size_t i = first; i < chain->count; i++)
            move_node(chain, i, i + width);
    }
}

bool nodes_write(void **list, size_t node, struct pack_at at, size_t remove, struct slice item)
{
    struct chain *chain = is_pack(*list) ? NULL : *list;
    struct pack *pack = chain ? take_out(chain, node) : *list;
    bool written = pack_splice(&pack, at, remove, &item, 1);
    put_back(list, chain, node, pack);
    return written;
}

void nodes_remove(void **list, size_t node, struct pack_at at, size_t count)
{
    struct chain *chain = is_pack(*list) ? NULL : *list;
    struct pack *pack = chain ? take_out(chain, node) : *list;
    pack_remove(&pack, at, count);
    put_back(list, chain, node, pack);
}

bool nodes_insert(void **list, size_t node, struct slice item)
{
    struct pack *pack = NULL;
    if (!pack_splice(&pack, pack_start(), 0, &item, 1))
        return false;
    if (!*list) {
        *list = pack;
    } else if (reserve_slot(list)) {
        insert_node(*list, node, pack);
    } else {
        pack_free(pack, ZMALLOC_KEYS);
        return false;
    }
    return true;
}

bool nodes_split(void **list, size_t node, struct pack_at at)
{
    assert(*list);
    if (!reserve_slot(list))
        return false;
    struct pack *pack = take_out(*list, node);
    struct pack *tail = pack_split(&pack, at);
    place(*list, node, pack);
    if (tail)
        insert_node(*list, node + 1, tail);
    return tail != NULL;
}

/* Appends `tail`, which is counted in the totals, to a node if that saves memory. */
static bool join(struct chain *chain, size_t node, struct pack *tail)
{
    const struct pack *head = chain->slots[slot_of(chain, node)];
    size_t tail_items = pack_count(tail);
    if (!node_holds(pack_used(head) + pack_used(tail)) ||
        pack_growth(head, pack_used(tail)) > pack_bytes(tail))
        return false;
    size_t tail_bytes = pack_bytes(tail);
    struct pack *pack = take_out(chain, node);
    bool joined = pack_join(&pack, tail);
    place(chain, node, pack);
    if (joined) {
        chain->items -= tail_items;
        chain->node_bytes -= tail_bytes;
    }
    return joined;
}

static void shrink_ring(void **list)
{
    struct chain *chain = *list;
    /* A lone node must be half empty, or a list at the limit would change form at every step. */
    struct pack *lone = chain->count == 1 ? chain->slots[chain->head] : NULL;
    if (chain->count == 0 || (lone && (lone->count == 1 || node_holds(2 * pack_used(lone))))) {
        zfree_for(ZMALLOC_KEYS, chain, chain_size(chain->capacity));
        *list = lone;
    } else if (chain->capacity > SLOTS_MIN && chain->count <= chain->capacity / SPARSE_SHARE) {
        (void)resize_ring(list, capacity_for(2 * chain->count));
    }
}

void nodes_tidy(void **list, size_t first, size_t last)
{
    if (is_pack(*list))
        return;
    struct chain *chain = *list;
    size_t end = last + 2 < chain->count ? last + 2 : chain->count;
    size_t kept = first;
    for (size_t node = first; node < end; node++) {
        struct pack *pack = chain->slots[slot_of(chain, node)];
        if (pack && !(kept > 0 && join(chain, kept - 1, pack)))
            move_node(chain, kept++, node);
    }
    if (kept < end)
        close_gap(chain, kept, end - kept);
    shrink_ring(list);
}

uint64_t nodes_relocate(void **list, uint64_t cursor)
{
    if (is_pack(*list)) {
        *list = pack_relocate(*list);
        return 0;
    }
    if (cursor == 0)
        *list = zmalloc_relocate(*list, chain_size(capacity_of(*list)));
    struct chain *chain = *list;
    for (size_t left = RELOCATE_BATCH; left > 0 && cursor < chain->count; left--, cursor++) {
        struct pack **slot = &chain->slots[slot_of(chain, cursor)];
        *slot = pack_relocate(*slot);
    }
    return cursor < chain->count ? cursor : 0;
}

void nodes_free(void *list, enum zmalloc_purpose purpose)
{
    if (is_pack(list)) {
        pack_free(list, purpose);
        return;
    }
    struct chain *chain = list;
    for (size_t node = 0; node < chain->count; node++)
        pack_free(chain->slots[slot_of(chain, node)], purpose);
    zfree_for(purpose, chain, chain_size(chain->capacity));
}
