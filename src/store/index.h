/* A hash index of items that hold their own keys: the keyspace, and members of large collections.
 *
 * Extendible hashing. The top bits of a hash pick a segment through the directory; its low 16 bits
 * are a tag, which picks a bucket and is kept beside the pointer:
 *
 *   directory -> segment: | header | bucket | bucket | ... |      at most 8 KiB
 *                bucket:  | 8 tags of 2 bytes | 8 pointers of 6 bytes |   one cache line
 *
 * A full bucket spills into the next. A segment is resized, split or merged alone, so no step
 * touches more than about a thousand items. An index may be moved by copying the struct. */
#ifndef STORE_INDEX_H
#define STORE_INDEX_H

#include "base/keyhash.h"
#include "base/random.h"
#include "zmalloc/zmalloc.h"

enum {
    INDEX_BATCH_MAX = 1016,      /* the slots of the largest segment */
    INDEX_ITEM_BYTES = 14,       /* what an item costs a growing index, at most, over many items */
    INDEX_STEP_BYTES = 8 * 1024, /* what one insertion can add, the directory aside */
};

typedef struct slice index_key_fn(const void *item);

struct index {
    uint64_t *directory; /* NULL while empty */
    index_key_fn *key_of;
    uint64_t salt; /* keeps one index's order from clustering in another */
    size_t count;
    size_t bytes;     /* granted to the directory and segments; items are not included */
    uint32_t deepest; /* segments that use every bit of the directory */
    uint8_t depth;
    uint8_t purpose;
};

/* Items copied out of an index, so that the caller may change the index while it handles them. */
struct index_batch {
    size_t count;
    void *items[INDEX_BATCH_MAX];
};

void index_init(struct index *index, index_key_fn *key_of, enum zmalloc_purpose purpose);
/* Frees the index's own memory, which is charged to `purpose` by now, and leaves it empty. */
void index_release(struct index *index, enum zmalloc_purpose purpose);

/* The `hash` that the calls below take. It holds for this index only. */
static inline uint64_t index_hash(const struct index *index, struct slice key)
{
    __uint128_t product = (__uint128_t)keyhash(key) * index->salt;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

void *index_find(const struct index *index, uint64_t hash, struct slice key);
/* Adds an item whose key is not there. It cannot fail: no client chooses a segment's size. */
void index_insert(struct index *index, uint64_t hash, void *item);
/* The most that inserting under `hash` would add to `bytes`; nearly always 0. */
size_t index_growth(const struct index *index, uint64_t hash);
/* These two find the item by its address and do not read it, so it may already be freed. */
void index_remove(struct index *index, uint64_t hash, const void *item);
void index_replace(struct index *index, uint64_t hash, const void *item, void *replacement);

/* Copies out about `want` items, possibly none, and starts fetching them into the cache. Returns
 * the next cursor. A walk from cursor 0 until 0 comes back yields every item that was there
 * throughout, and yields it once if the index did not change. Any number is safe as a cursor. */
uint64_t index_scan(const struct index *index, uint64_t cursor, size_t want,
                    struct index_batch *batch);

/* A nearly uniform choice, or NULL from an empty index. */
void *index_random(const struct index *index, struct random *random);

/* Compaction: moves the segment that a scan from `cursor` reads next, and at 0 the directory. */
void index_relocate(struct index *index, uint64_t cursor);

/* Two stages of fetching for an index_find() that is soon to come. */
void index_prefetch_bucket(const struct index *index, uint64_t hash);
void index_prefetch_item(const struct index *index, uint64_t hash);

/* Deadlines. A slot has a bit that says its item has one, and a segment knows a time before which
 * none of its items is due, so expiry and eviction read only the items that concern them. */
#define INDEX_NEVER INT64_MAX
void index_set_deadline(struct index *index, uint64_t hash, const void *item, int64_t due);

/* Looks at one segment. If anything in it may be due by `now`, copies out the items that are, by
 * `deadline_of`. The caller must remove them. Lowers `earliest` to the first deadline that remains
 * and adds the number of items read to `examined`. Returns the next cursor, or 0 after the last
 * segment. */
struct index_sweep {
    int64_t (*deadline_of)(const void *item);
    int64_t now;
    int64_t earliest;
    size_t examined;
};
uint64_t index_sweep(struct index *index, uint64_t cursor, struct index_sweep *sweep,
                     struct index_batch *due);

/* Copies out up to `want` neighbours from a random place; at least one if there is any. */
size_t index_sample(const struct index *index, struct random *random, bool with_deadline,
                    void **items, size_t want);

#endif
