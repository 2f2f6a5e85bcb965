/* The packs that make up a list. One pack is a list by itself; several are held in a ring, which
 * gives any node by its number and takes or drops one at either end in constant time.
 *
 *   chain: | totals | slot | slot | ... |      each slot in use points to a pack
 *
 * A list is NULL, a pack or a chain; these functions hide which. */
#ifndef STORE_NODES_H
#define STORE_NODES_H

#include "store/pack.h"

enum {
    /* The block of a node with more than one item; a size class, so full nodes waste little. */
    NODE_BYTES_MAX = 8192
};

/* Whether items that take `used` bytes may share a node. */
static inline bool node_holds(size_t used)
{
    return pack_block_size(used) <= NODE_BYTES_MAX;
}

size_t nodes_count(const void *list);
const struct pack *nodes_at(const void *list, size_t node);
/* The totals of pack_count() and of all granted bytes. */
size_t nodes_items(const void *list);
size_t nodes_bytes(const void *list);

/* The most that the ring can grow by to take `more` nodes. */
size_t nodes_growth(const void *list, size_t more);

/* These three return false, and change no item, if memory ran out. */

/* pack_splice() of one item. */
bool nodes_write(void **list, size_t node, struct pack_at at, size_t remove, struct slice item);
/* Makes a node of one item, which gets the number `node`. */
bool nodes_insert(void **list, size_t node, struct slice item);
/* Divides a node at a place between two of its items. */
bool nodes_split(void **list, size_t node, struct pack_at at);

/* pack_remove(). An emptied node is NULL, and keeps its number, until nodes_tidy(). */
void nodes_remove(void **list, size_t node, struct pack_at at, size_t count);

/* Drops the empty nodes from `first` to `last`, joins those and their neighbours where that saves
 * memory, and shrinks the ring. It cannot fail and never adds to nodes_bytes(). */
void nodes_tidy(void **list, size_t first, size_t last);

/* As in struct value_ops. */
uint64_t nodes_relocate(void **list, uint64_t cursor);
void nodes_free(void *list, enum zmalloc_purpose purpose);

#endif
