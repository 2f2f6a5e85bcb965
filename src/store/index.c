/* Finding, adding and removing items, and the growing and shrinking that they cause. */
#include "store/index.h"

#include "base/clock.h"
#include "store/segment.h"

enum {
    /* Probes lengthen quickly past the first; the gaps between the three prevent flapping. */
    GROW_LOAD_PERCENT = 85,
    FRESH_LOAD_PERCENT = 70,
    SHRINK_LOAD_PERCENT = 40,
    MERGE_ITEMS_MAX = 600,
};

_Static_assert(sizeof(struct bucket) == 64 && sizeof(struct segment) == 64, "one cache line each");
_Static_assert(sizeof(void *) == 8, "slots and links pack 64-bit addresses");

struct place {
    struct segment *segment;
    size_t bucket;
    unsigned slot;
};

void index_init(struct index *index, index_key_fn *key_of, enum zmalloc_purpose purpose)
{
    int64_t unique[] = {clock_steady_ns(), (int64_t)(uintptr_t)index};
    uint64_t salt = keyhash((struct slice){(const char *)unique, sizeof unique}) | 1;
    *index = (struct index){.key_of = key_of, .salt = salt, .purpose = (uint8_t)purpose};
}

static void *take(struct index *index, size_t size, bool must)
{
    void *block = must ? zmalloc_for(index->purpose, size) : ztrymalloc_for(index->purpose, size);
    if (block)
        index->bytes += zmalloc_granted(size);
    return block;
}

static void give_back(struct index *index, void *block, size_t size)
{
    index->bytes -= zmalloc_granted(size);
    zfree_for(index->purpose, block, size);
}

static void segment_free(struct index *index, struct segment *segment)
{
    if (segment)
        give_back(index, segment, segment_size(segment->bucket_count));
}

void index_release(struct index *index, enum zmalloc_purpose purpose)
{
    if (!index->directory)
        return;
    for (size_t position = 0; position < directory_length(index);) {
        struct segment *segment = link_segment(index->directory[position]);
        position += directory_span(index, segment);
        zfree_for(purpose, segment, segment_size(segment->bucket_count));
    }
    zfree_for(purpose, index->directory, directory_length(index) * sizeof(uint64_t));
    *index =
        (struct index){.key_of = index->key_of, .salt = index->salt, .purpose = index->purpose};
}

/* With the header, a number of cache lines that is a size class: four steps to a doubling. */
static size_t buckets_for(size_t count)
{
    size_t lines = 2 + count * 100 / ((size_t)FRESH_LOAD_PERCENT * BUCKET_SLOTS);
    size_t step = 1;
    while (lines > 8 * step)
        step *= 2;
    lines = (lines + step - 1) / step * step;
    return lines - 1 < SEGMENT_BUCKETS_MAX ? lines - 1 : SEGMENT_BUCKETS_MAX;
}

static struct segment *segment_create(struct index *index, size_t count, unsigned depth, bool must)
{
    size_t bucket_count = buckets_for(count);
    struct segment *segment = take(index, segment_size(bucket_count), must);
    if (segment) {
        memset(segment, 0, segment_size(bucket_count));
        segment->due = INDEX_NEVER;
        segment->bucket_count = (uint32_t)bucket_count;
        segment->depth = depth;
    }
    return segment;
}

static inline void segment_put(struct segment *segment, uint16_t tag, uint64_t word)
{
    size_t at = home_bucket(tag, segment->bucket_count);
    unsigned empty;
    while (!(empty = bucket_match(&segment->buckets[at], 0)))
        at = next_bucket(at, segment->bucket_count);
    segment->buckets[at].tags[first_slot(empty)] = tag;
    slot_set_word(&segment->buckets[at], first_slot(empty), word);
    segment->count++;
    segment->with_deadline += word & WORD_HAS_DEADLINE;
}

/* Copies the items into `low`, or into `high` where `goes_high` has their bit, and frees `from`. */
static void segment_pour(struct index *index, struct segment *from, struct segment *low,
                         struct segment *high, const uint8_t *goes_high)
{
    for (size_t at = 0; at < from->bucket_count; at++) {
        const struct bucket *bucket = &from->buckets[at];
        for (unsigned used = bucket_used(bucket); used; used &= used - 1) {
            unsigned slot = first_slot(used);
            struct segment *to = high && (goes_high[at] >> slot & 1) ? high : low;
            segment_put(to, bucket->tags[slot], slot_word(bucket, slot));
        }
    }
    if (from->due < low->due)
        low->due = from->due;
    if (high)
        high->due = from->due;
    segment_free(index, from);
}

static void resize(struct index *index, size_t position, bool must)
{
    struct segment *old = link_segment(index->directory[position]);
    struct segment *fresh = segment_create(index, old->count, old->depth, must);
    if (fresh) {
        segment_pour(index, old, fresh, NULL, NULL);
        directory_link(index, position, fresh);
    }
}

static bool set_depth(struct index *index, unsigned depth, bool must)
{
    size_t length = (size_t)1 << depth;
    uint64_t *directory = take(index, length * sizeof *directory, must);
    if (!directory)
        return false;
    bool deeper = depth > index->depth;
    index->deepest = 0;
    for (size_t i = 0; i < length; i++) {
        directory[i] = index->directory[deeper ? i / 2 : i * 2];
        /* A segment that uses every bit differs from its neighbour. */
        if (i % 2 == 1 && directory[i] != directory[i - 1])
            index->deepest += 2;
    }
    give_back(index, index->directory, directory_length(index) * sizeof *directory);
    index->directory = directory;
    index->depth = (uint8_t)depth;
    return true;
}

/* Hashes every item for its next bit. Returns how many have it set. */
static size_t choose_sides(const struct index *index, const struct segment *segment,
                           uint8_t *goes_high)
{
    enum {
        BUCKETS_AHEAD = 4
    };
    size_t high_count = 0;
    for (size_t ahead = 0; ahead < segment->bucket_count + BUCKETS_AHEAD; ahead++) {
        if (ahead < segment->bucket_count) {
            const struct bucket *coming = &segment->buckets[ahead];
            for (unsigned used = bucket_used(coming); used; used &= used - 1)
                __builtin_prefetch(slot_item(coming, first_slot(used)));
        }
        if (ahead < BUCKETS_AHEAD)
            continue;
        const struct bucket *bucket = &segment->buckets[ahead - BUCKETS_AHEAD];
        for (unsigned used = bucket_used(bucket); used; used &= used - 1) {
            uint64_t hash = index_hash(index, index->key_of(slot_item(bucket, first_slot(used))));
            unsigned side = hash >> (63 - segment->depth) & 1;
            goes_high[ahead - BUCKETS_AHEAD] |= (uint8_t)(side << first_slot(used));
            high_count += side;
        }
    }
    return high_count;
}

static void split(struct index *index, uint64_t hash, bool must)
{
    struct segment *old = link_segment(index->directory[directory_position(index, hash)]);
    unsigned depth = old->depth + 1;
    if (depth > index->depth && !set_depth(index, depth, must))
        return;
    uint8_t goes_high[SEGMENT_BUCKETS_MAX] = {0};
    size_t high_count = choose_sides(index, old, goes_high);
    struct segment *low = segment_create(index, old->count - high_count, depth, must);
    struct segment *high = segment_create(index, high_count, depth, must);
    if (!low || !high) {
        segment_free(index, low);
        segment_free(index, high);
        return;
    }
    segment_pour(index, old, low, high, goes_high);
    size_t position = directory_position(index, hash);
    directory_link(index, position & ~directory_span(index, low), low);
    directory_link(index, position | directory_span(index, high), high);
    index->deepest += depth == index->depth ? 2 : 0;
}

/* Joins a segment with its sibling, if together they are small. */
static bool merge(struct index *index, uint64_t hash)
{
    size_t position = directory_position(index, hash);
    struct segment *segment = link_segment(index->directory[position]);
    unsigned depth = segment->depth;
    if (depth == 0)
        return false;
    struct segment *sibling =
        link_segment(index->directory[position ^ directory_span(index, segment)]);
    if (sibling->depth != depth || segment->count + sibling->count > MERGE_ITEMS_MAX)
        return false;
    struct segment *both = segment_create(index, segment->count + sibling->count, depth - 1, false);
    if (!both)
        return false;
    segment_pour(index, segment, both, NULL, NULL);
    segment_pour(index, sibling, both, NULL, NULL);
    directory_link(index, position, both);
    index->deepest -= depth == index->depth ? 2 : 0;
    if (index->deepest == 0)
        set_depth(index, index->depth - 1U, false);
    return true;
}

static bool is_crowded(const struct segment *segment)
{
    return (segment->count + 1) * 100 > segment->bucket_count * BUCKET_SLOTS * GROW_LOAD_PERCENT;
}

void *index_find(const struct index *index, uint64_t hash, struct slice key)
{
    if (!index->directory)
        return NULL;
    uint64_t link = index->directory[directory_position(index, hash)];
    uint16_t tag = tag_of(hash);
    for (size_t at = home_bucket(tag, link_buckets(link));;
         at = next_bucket(at, link_buckets(link))) {
        const struct bucket *bucket = &link_segment(link)->buckets[at];
        for (unsigned slots = bucket_match(bucket, tag); slots; slots &= slots - 1) {
            void *item = slot_item(bucket, first_slot(slots));
            if (slice_equal(index->key_of(item), key))
                return item;
        }
        if (bucket_match(bucket, 0))
            return NULL;
    }
}

/* The item is in the index. */
static struct place locate(const struct index *index, uint64_t hash, const void *item)
{
    uint64_t link = index->directory[directory_position(index, hash)];
    uint16_t tag = tag_of(hash);
    for (size_t at = home_bucket(tag, link_buckets(link));;
         at = next_bucket(at, link_buckets(link))) {
        const struct bucket *bucket = &link_segment(link)->buckets[at];
        for (unsigned slots = bucket_match(bucket, tag); slots; slots &= slots - 1) {
            if (slot_item(bucket, first_slot(slots)) == item)
                return (struct place){link_segment(link), at, first_slot(slots)};
        }
    }
}

size_t index_growth(const struct index *index, uint64_t hash)
{
    if (!index->directory)
        return zmalloc_granted(sizeof(uint64_t)) + zmalloc_granted(segment_size(1));
    const struct segment *segment = link_segment(index->directory[directory_position(index, hash)]);
    if (!is_crowded(segment))
        return 0;
    if (segment->bucket_count < SEGMENT_BUCKETS_MAX)
        return zmalloc_granted(segment_size(buckets_for(segment->count))) -
               zmalloc_granted(segment_size(segment->bucket_count));
    bool doubles = segment->depth == index->depth;
    return INDEX_STEP_BYTES + (doubles ? directory_length(index) * sizeof(uint64_t) : 0);
}

void index_insert(struct index *index, uint64_t hash, void *item)
{
    if (!index->directory) {
        index->directory = take(index, sizeof(uint64_t), true);
        index->directory[0] = link_to(segment_create(index, 0, 0, true));
    }
    size_t position = directory_position(index, hash);
    struct segment *segment = link_segment(index->directory[position]);
    if (is_crowded(segment)) {
        /* Without memory, crowd further; but a probe needs one empty slot to end at. */
        bool must = segment->count + 2 > segment->bucket_count * BUCKET_SLOTS;
        if (segment->bucket_count < SEGMENT_BUCKETS_MAX)
            resize(index, position, must);
        else
            split(index, hash, must);
        segment = link_segment(index->directory[directory_position(index, hash)]);
    }
    segment_put(segment, tag_of(hash), (uintptr_t)item);
    index->count++;
}

/* Lookups stop at a bucket with an empty slot, so an item that spilled past a new hole must move
 * into it. That leaves no tombstones. */
static void close_hole(struct place hole)
{
    struct bucket *buckets = hole.segment->buckets;
    size_t bucket_count = hole.segment->bucket_count;
    bool was_full = !bucket_match(&buckets[hole.bucket], 0);
    buckets[hole.bucket].tags[hole.slot] = 0;
    for (size_t at = hole.bucket, distance = 1; was_full; distance++) {
        at = next_bucket(at, bucket_count);
        struct bucket *bucket = &buckets[at];
        was_full = !bucket_match(bucket, 0);
        for (unsigned used = bucket_used(bucket); used; used &= used - 1) {
            unsigned slot = first_slot(used);
            size_t home = home_bucket(bucket->tags[slot], bucket_count);
            if ((at >= home ? at - home : at + bucket_count - home) < distance)
                continue;
            buckets[hole.bucket].tags[hole.slot] = bucket->tags[slot];
            slot_set_word(&buckets[hole.bucket], hole.slot, slot_word(bucket, slot));
            bucket->tags[slot] = 0;
            hole.bucket = at;
            hole.slot = slot;
            distance = 0;
            break;
        }
    }
}

void index_remove(struct index *index, uint64_t hash, const void *item)
{
    struct place place = locate(index, hash, item);
    struct segment *segment = place.segment;
    segment->with_deadline -=
        slot_word(&segment->buckets[place.bucket], place.slot) & WORD_HAS_DEADLINE;
    segment->count--;
    close_hole(place);
    if (--index->count == 0) {
        index_release(index, index->purpose);
        return;
    }
    if (segment->count * 100 >= segment->bucket_count * BUCKET_SLOTS * SHRINK_LOAD_PERCENT)
        return;
    if (merge(index, hash)) {
        while (merge(index, hash))
            ;
    } else if (buckets_for(segment->count) < segment->bucket_count) {
        resize(index, directory_position(index, hash), false);
    }
}

void index_replace(struct index *index, uint64_t hash, const void *item, void *replacement)
{
    struct place place = locate(index, hash, item);
    struct bucket *bucket = &place.segment->buckets[place.bucket];
    uint64_t has_deadline = slot_word(bucket, place.slot) & WORD_HAS_DEADLINE;
    slot_set_word(bucket, place.slot, (uintptr_t)replacement | has_deadline);
}

void index_set_deadline(struct index *index, uint64_t hash, const void *item, int64_t due)
{
    struct place place = locate(index, hash, item);
    struct segment *segment = place.segment;
    struct bucket *bucket = &segment->buckets[place.bucket];
    uint64_t has_deadline = due != INDEX_NEVER;
    segment->with_deadline += has_deadline - (slot_word(bucket, place.slot) & WORD_HAS_DEADLINE);
    slot_set_word(bucket, place.slot, (uintptr_t)item | has_deadline);
    if (due < segment->due)
        segment->due = due;
}

void index_prefetch_bucket(const struct index *index, uint64_t hash)
{
    if (!index->directory)
        return;
    uint64_t link = index->directory[directory_position(index, hash)];
    const struct bucket *home =
        &link_segment(link)->buckets[home_bucket(tag_of(hash), link_buckets(link))];
    __builtin_prefetch(home);
    __builtin_prefetch(home + 1);
}

void index_prefetch_item(const struct index *index, uint64_t hash)
{
    if (!index->directory)
        return;
    uint64_t link = index->directory[directory_position(index, hash)];
    uint16_t tag = tag_of(hash);
    size_t at = home_bucket(tag, link_buckets(link));
    const struct bucket *bucket = &link_segment(link)->buckets[at];
    unsigned slots = bucket_match(bucket, tag);
    if (!slots) {
        bucket = &link_segment(link)->buckets[next_bucket(at, link_buckets(link))];
        slots = bucket_match(bucket, tag);
    }
    if (slots) {
        /* A small item often straddles two lines. */
        const char *item = slot_item(bucket, first_slot(slots));
        __builtin_prefetch(item);
        __builtin_prefetch(item + 47);
    }
}
