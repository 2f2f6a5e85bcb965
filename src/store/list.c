#include "store/list.h"

#include "store/nodes.h"

size_t list_length(const void *list)
{
    return nodes_items(list);
}

/* The number of the node that is `steps` away from an end. */
static size_t node_from(const void *list, enum list_end end, size_t steps)
{
    return end == LIST_HEAD ? steps : nodes_count(list) - 1 - steps;
}

struct list_place list_seek(const void *list, size_t index)
{
    size_t node = 0;
    size_t first = 0; /* the index of the node's first item */
    if (index < list_length(list) / 2) {
        for (; first + pack_count(nodes_at(list, node)) <= index; node++)
            first += pack_count(nodes_at(list, node));
    } else if (list) {
        node = nodes_count(list);
        first = list_length(list);
        do
            first -= pack_count(nodes_at(list, --node));
        while (first > index);
    }
    return (struct list_place){node, pack_seek(nodes_at(list, node), index - first)};
}

struct slice list_read(const void *list, struct list_place place, struct pack_digits *digits)
{
    return pack_read(nodes_at(list, place.node), place.at, digits);
}

bool list_walk(const void *list, size_t index, enum list_end toward, element_fn *visit,
               void *context)
{
    struct list_place place = list_seek(list, index);
    const struct pack *pack = nodes_at(list, place.node);
    struct pack_digits digits;
    struct element element = {0};
    for (;;) {
        element.member = pack_read(pack, place.at, &digits);
        if (!visit(context, &element))
            return false;
        if (toward == LIST_TAIL) {
            place.at = pack_next(pack, place.at);
            if (!pack_is_end(pack, place.at))
                continue;
            if (++place.node == nodes_count(list))
                return true;
            pack = nodes_at(list, place.node);
            place.at = pack_start();
        } else if (place.at.offset > 0) {
            place.at = pack_prev(pack, place.at);
        } else {
            if (place.node-- == 0)
                return true;
            pack = nodes_at(list, place.node);
            place.at = pack_prev(pack, pack_end(pack));
        }
    }
}

bool list_find(const void *list, struct slice item, bool after, struct list_place *place)
{
    for (size_t node = 0; node < nodes_count(list); node++) {
        const struct pack *pack = nodes_at(list, node);
        struct pack_at at = pack_start();
        if (pack_find(pack, &at, item, 1)) {
            *place = (struct list_place){node, after ? pack_next(pack, at) : at};
            return true;
        }
    }
    return false;
}

size_t list_push_growth(const void *list, enum list_end end, const struct slice *items,
                        size_t count)
{
    const struct pack *filling = list ? nodes_at(list, node_from(list, end, 0)) : NULL;
    size_t new_nodes = list ? 0 : 1;
    size_t growth = 0;
    size_t added = 0; /* to the node that is being filled */
    for (size_t i = 0; i < count; i++) {
        size_t size = pack_item_size(items[i]);
        size_t used = pack_used(filling) + added;
        if (used > 0 && !node_holds(used + size)) {
            growth += pack_growth(filling, added);
            filling = NULL;
            added = 0;
            new_nodes++;
        }
        added += size;
    }
    return growth + pack_growth(filling, added) + nodes_growth(list, new_nodes);
}

static bool push_one(void **list, enum list_end end, struct slice item)
{
    if (*list) {
        size_t node = node_from(*list, end, 0);
        const struct pack *pack = nodes_at(*list, node);
        if (node_holds(pack_used(pack) + pack_item_size(item)))
            return nodes_write(list, node, end == LIST_HEAD ? pack_start() : pack_end(pack), 0,
                               item);
    }
    return nodes_insert(list, end == LIST_HEAD ? 0 : nodes_count(*list), item);
}

bool list_push(void **list, enum list_end end, const struct slice *items, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!push_one(list, end, items[i])) {
            list_drop(list, end, i);
            return false;
        }
    }
    return true;
}

/* How a write divides its node's bytes. */
struct division {
    size_t before, replaced, item, after;
    bool in_place;
};

static struct division divide(const struct pack *pack, struct pack_at at, bool replace,
                              struct slice item)
{
    struct division parts = {.before = at.offset, .item = pack_item_size(item)};
    parts.replaced = replace ? pack_next(pack, at).offset - at.offset : 0;
    parts.after = pack_used(pack) - parts.before - parts.replaced;
    size_t kept = parts.before + parts.after;
    parts.in_place = kept == 0 || node_holds(kept + parts.item);
    return parts;
}

size_t list_write_growth(const void *list, struct list_place place, bool replace, struct slice item)
{
    const struct pack *pack = nodes_at(list, place.node);
    struct division parts = divide(pack, place.at, replace, item);
    if (parts.in_place)
        return parts.item > parts.replaced ? pack_growth(pack, parts.item - parts.replaced) : 0;
    size_t bytes = pack_growth(NULL, parts.item) + nodes_growth(list, 2);
    if (parts.before == 0 || parts.replaced + parts.after == 0)
        return bytes;
    bytes += pack_growth(NULL, parts.before) + pack_growth(NULL, parts.replaced + parts.after);
    return bytes > pack_bytes(pack) ? bytes - pack_bytes(pack) : 0;
}

bool list_write(void **list, struct list_place place, bool replace, struct slice item)
{
    const struct pack *pack = nodes_at(*list, place.node);
    if (divide(pack, place.at, replace, item).in_place)
        return nodes_write(list, place.node, place.at, replace, item);

    /* The item gets a node of its own at a boundary, and then the pieces are joined again. */
    bool at_boundary = place.at.offset == 0 || pack_is_end(pack, place.at);
    size_t own = place.node + (place.at.offset > 0);
    bool written =
        (at_boundary || nodes_split(list, place.node, place.at)) && nodes_insert(list, own, item);
    if (written && replace)
        nodes_remove(list, own + 1, pack_start(), 1);
    nodes_tidy(list, place.node, own + 1);
    return written;
}

/* Tidies the first `count` nodes from an end. */
static void tidy_from(void **list, enum list_end end, size_t count)
{
    if (*list && count > 0) {
        size_t first = end == LIST_HEAD ? 0 : nodes_count(*list) - count;
        nodes_tidy(list, first, first + count - 1);
    }
}

void list_drop(void **list, enum list_end end, size_t count)
{
    size_t steps = 0;
    for (; count > 0; steps++) {
        size_t node = node_from(*list, end, steps);
        const struct pack *pack = nodes_at(*list, node);
        size_t here = count < pack_count(pack) ? count : pack_count(pack);
        size_t first = end == LIST_HEAD ? 0 : pack_count(pack) - here;
        nodes_remove(list, node, pack_seek(pack, first), here);
        count -= here;
    }
    tidy_from(list, end, steps);
}

static size_t count_equal(const struct pack *pack, struct slice item)
{
    size_t count = 0;
    for (struct pack_at at = pack_start(); pack_find(pack, &at, item, 1); at = pack_next(pack, at))
        count++;
    return count;
}

static size_t remove_in_node(void **list, size_t node, struct slice item, enum list_end from,
                             size_t most)
{
    /* Searching goes forward only, so from the tail the first matches are passed over. */
    size_t matches = from == LIST_TAIL ? count_equal(nodes_at(*list, node), item) : most;
    size_t spared = matches > most ? matches - most : 0;
    size_t removed = 0;
    struct pack_at at = pack_start();
    while (removed + spared < matches && pack_find(nodes_at(*list, node), &at, item, 1)) {
        if (spared > 0) {
            at = pack_next(nodes_at(*list, node), at);
            spared--;
            matches--;
        } else {
            nodes_remove(list, node, at, 1);
            removed++;
        }
    }
    return removed;
}

size_t list_remove(void **list, struct slice item, enum list_end from, size_t most)
{
    size_t removed = 0;
    size_t steps = 0;
    for (; removed < most && steps < nodes_count(*list); steps++)
        removed += remove_in_node(list, node_from(*list, from, steps), item, from, most - removed);
    if (removed > 0)
        tidy_from(list, from, steps);
    return removed;
}

/* Redis 7.0 has one name for lists of every size. */
static const char *list_encoding(const void *list)
{
    (void)list;
    return "quicklist";
}

static bool list_each(const void *list, element_fn *visit, void *context)
{
    return list_walk(list, 0, LIST_TAIL, visit, context);
}

static enum value_added list_add(void **list, const struct element *element)
{
    return push_one(list, LIST_TAIL, element->member) ? VALUE_ADDED : VALUE_NO_MEMORY;
}

const struct value_ops list_ops = {
    .free = nodes_free,
    .bytes = nodes_bytes,
    .length = list_length,
    .encoding = list_encoding,
    .relocate = nodes_relocate,
    .each = list_each,
    .add = list_add,
};
