/* A sequence of byte strings in one block: a small collection, or a node of a list.
 *
 *   | header 11 | link | item | link | item | ... | link |
 *
 * An item has a one-byte tag that gives its length, or says that it is an integer in 1 to 8 bytes,
 * or that it is long and has its length at both ends. A link is the XOR of the tags on its two
 * sides, so one byte an item is enough to walk in both directions.
 *
 * NULL is the empty pack. A function that may move, create or free a pack takes its address, and
 * leaves it as it was on failure. Items to be written must not point into the pack. */
#ifndef STORE_PACK_H
#define STORE_PACK_H

#include "base/number.h"
#include "zmalloc/zmalloc.h"

struct pack {
    uint8_t kind; /* the owner's; 0 at first, and never NOT_A_PACK */
    uint16_t count;
    uint32_t used;      /* bytes of `data` before the last link */
    uint32_t allocated; /* the size of the block, as requested */
    unsigned char data[];
} __attribute__((packed));

/* A type's large form starts with this byte, which tells it from the packed form. */
enum {
    NOT_A_PACK = UINT8_MAX
};

static inline bool is_pack(const void *object)
{
    return !object || *(const uint8_t *)object != NOT_A_PACK;
}

/* The place before an item, or at the end. It stays valid through changes at or after it. */
struct pack_at {
    uint32_t offset;
    uint8_t tag_before;
};

/* Where the text of an integer item is put. */
struct pack_digits {
    char text[NUMBER_INT_SIZE];
};

static inline size_t pack_count(const struct pack *pack)
{
    return pack ? pack->count : 0;
}

/* The sum of pack_item_size() over the items. */
static inline size_t pack_used(const struct pack *pack)
{
    return pack ? pack->used : 0;
}

/* The size of a block whose items take `used` bytes. */
static inline size_t pack_block_size(size_t used)
{
    return sizeof(struct pack) + used + 1;
}

/* The bytes granted to the block. */
static inline size_t pack_bytes(const struct pack *pack)
{
    return pack ? zmalloc_granted(pack->allocated) : 0;
}

static inline struct pack_at pack_start(void)
{
    return (struct pack_at){0, 0};
}

static inline struct pack_at pack_end(const struct pack *pack)
{
    return pack ? (struct pack_at){pack->used, pack->data[pack->used]} : pack_start();
}

static inline bool pack_is_end(const struct pack *pack, struct pack_at at)
{
    return at.offset == pack_used(pack);
}

struct pack_at pack_next(const struct pack *pack, struct pack_at at);
struct pack_at pack_prev(const struct pack *pack, struct pack_at at);
/* Walks from the nearer end. An `index` equal to the count gives the end. */
struct pack_at pack_seek(const struct pack *pack, size_t index);

/* The item after `at`. It points into the pack or into `digits`. */
struct slice pack_read(const struct pack *pack, struct pack_at at, struct pack_digits *digits);
/* False unless the item is an integer in canonical form. */
bool pack_read_int(const struct pack *pack, struct pack_at at, int64_t *value);

/* Compares the item at *at and every `stride`th after it. Stops at the first match or the end. */
bool pack_find(const struct pack *pack, struct pack_at *at, struct slice item, size_t stride);

/* What an item adds to pack_used(). */
size_t pack_item_size(struct slice item);
/* What pack_bytes() rises by if pack_used() rises by `more`. */
size_t pack_growth(const struct pack *pack, size_t more);

/* Replaces `remove` items at `at` with `count` new ones; either may be 0. False if memory ran out.
 * The owner keeps a pack below 65,536 items. */
bool pack_splice(struct pack **pack, struct pack_at at, size_t remove, const struct slice *items,
                 size_t count);
/* Cannot fail. Removing the last item frees the pack. */
void pack_remove(struct pack **pack, struct pack_at at, size_t count);

/* pack_splice() in steps, for several changes that must all succeed: reserve what they can add to
 * pack_used(), write each, then trim. */
bool pack_reserve(struct pack **pack, size_t more);
void pack_write(struct pack *pack, struct pack_at at, size_t remove, const struct slice *items,
                size_t count);
void pack_trim(struct pack **pack);

/* Moves the items from `at` on, at least one, to a new pack. NULL if memory ran out. */
struct pack *pack_split(struct pack **pack, struct pack_at at);
/* Appends the items of `tail` and frees it. Neither is empty. */
bool pack_join(struct pack **pack, struct pack *tail);

/* Returns the pack's address after offering it to zmalloc_relocate(). */
struct pack *pack_relocate(struct pack *pack);
void pack_free(struct pack *pack, enum zmalloc_purpose purpose);

#endif
