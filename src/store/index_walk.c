/* Going through an index without a key: scans, samples, expiry sweeps and compaction. */
#include "store/index.h"
#include "store/segment.h"

/* A cursor is a range of hashes and the next tag within it. The range is that of a segment when the
 * walk enters it; a split narrows it and a merge leaves it alone, so a walk only ever moves
 * forward. It stays under 2^53, for clients that keep it in a double:
 *
 *   | where the range starts: top 30 bits of a hash | tag: 16 | the range's depth: 5 |
 */
enum {
    CURSOR_HASH_BITS = 30,
    CURSOR_DEPTH_BITS = 5,
    CURSOR_HASH_SHIFT = TAG_BITS + CURSOR_DEPTH_BITS,
    TAG_END = 1 << TAG_BITS,
};

static size_t cursor_position(const struct index *index, uint64_t cursor)
{
    return directory_position(index, cursor >> CURSOR_HASH_SHIFT << (64 - CURSOR_HASH_BITS));
}

static unsigned cursor_tag(uint64_t cursor)
{
    return (uint16_t)(cursor >> CURSOR_DEPTH_BITS);
}

/* Moves a cursor that points into `segment` on to `tag`; at TAG_END, to the next range. */
static uint64_t cursor_advance(uint64_t cursor, const struct segment *segment, size_t tag)
{
    const uint64_t hash_mask = (UINT64_C(1) << CURSOR_HASH_BITS) - 1;
    uint64_t start = cursor >> CURSOR_HASH_SHIFT & hash_mask;
    unsigned depth = cursor & ((1U << CURSOR_DEPTH_BITS) - 1);
    if (depth < segment->depth)
        depth = segment->depth;
    if (tag < TAG_END)
        return start << CURSOR_HASH_SHIFT | tag << CURSOR_DEPTH_BITS | depth;
    return (((start | hash_mask >> depth) + 1) & hash_mask) << CURSOR_HASH_SHIFT;
}

static void batch_add(struct index_batch *batch, void *item)
{
    __builtin_prefetch(item);
    batch->items[batch->count++] = item;
}

uint64_t index_scan(const struct index *index, uint64_t cursor, size_t want,
                    struct index_batch *batch)
{
    batch->count = 0;
    if (!index->directory)
        return 0;
    const struct segment *segment = link_segment(index->directory[cursor_position(index, cursor)]);
    size_t first = cursor_tag(cursor);
    size_t end = want < segment->count ? first + 1 + want * TAG_END / segment->count : TAG_END;
    if (end > TAG_END)
        end = TAG_END;

    /* The home buckets of these tags, and the full ones after them that they may have spilled to.
     */
    size_t at = home_bucket((unsigned)first, segment->bucket_count);
    size_t homes = home_bucket((unsigned)end - 1, segment->bucket_count) - at + 1;
    for (size_t seen = 1; seen <= segment->bucket_count; seen++) {
        const struct bucket *bucket = &segment->buckets[at];
        for (unsigned used = bucket_used(bucket); used; used &= used - 1) {
            size_t tag = bucket->tags[first_slot(used)];
            if (tag >= first && tag < end)
                batch_add(batch, slot_item(bucket, first_slot(used)));
        }
        if (seen >= homes && bucket_match(bucket, 0))
            break;
        at = next_bucket(at, segment->bucket_count);
    }
    return cursor_advance(cursor, segment, end);
}

void index_relocate(struct index *index, uint64_t cursor)
{
    if (!index->directory)
        return;
    if (cursor == 0)
        index->directory =
            zmalloc_relocate(index->directory, directory_length(index) * sizeof(uint64_t));
    size_t position = cursor_position(index, cursor);
    struct segment *segment = link_segment(index->directory[position]);
    if (cursor_tag(cursor) != 0)
        return;
    struct segment *moved = zmalloc_relocate(segment, segment_size(segment->bucket_count));
    if (moved != segment)
        directory_link(index, position, moved);
}

/* Copies out up to `want` items, going round the segment from bucket `at`. */
static size_t gather(const struct segment *segment, size_t at, bool with_deadline, void **items,
                     size_t want)
{
    size_t count = 0;
    for (size_t seen = 0; seen < segment->bucket_count && count < want; seen++) {
        const struct bucket *bucket = &segment->buckets[at];
        for (unsigned used = bucket_used(bucket); used && count < want; used &= used - 1) {
            if (with_deadline && !(slot_word(bucket, first_slot(used)) & WORD_HAS_DEADLINE))
                continue;
            items[count] = slot_item(bucket, first_slot(used));
            __builtin_prefetch(items[count++]);
        }
        at = next_bucket(at, segment->bucket_count);
    }
    return count;
}

uint64_t index_sweep(struct index *index, uint64_t cursor, struct index_sweep *sweep,
                     struct index_batch *due)
{
    due->count = 0;
    if (!index->directory)
        return 0;
    struct segment *segment = link_segment(index->directory[cursor_position(index, cursor)]);
    if (segment->due <= sweep->now) {
        size_t count = gather(segment, 0, true, due->items, segment->with_deadline);
        segment->due = INDEX_NEVER;
        for (size_t i = 0; i < count; i++) {
            int64_t deadline = sweep->deadline_of(due->items[i]);
            if (deadline <= sweep->now)
                due->items[due->count++] = due->items[i];
            else if (deadline < segment->due)
                segment->due = deadline;
        }
        sweep->examined += count;
    }
    if (segment->due < sweep->earliest)
        sweep->earliest = segment->due;
    return cursor_advance(cursor, segment, TAG_END);
}

size_t index_sample(const struct index *index, struct random *random, bool with_deadline,
                    void **items, size_t want)
{
    if (!index->directory)
        return 0;
    size_t length = directory_length(index);
    size_t start = random_below(random, length);
    for (size_t i = 0; i < length; i++) {
        const struct segment *segment = link_segment(index->directory[(start + i) & (length - 1)]);
        if (with_deadline ? segment->with_deadline : segment->count)
            return gather(segment, random_below(random, segment->bucket_count), with_deadline,
                          items, want);
    }
    return 0;
}

void *index_random(const struct index *index, struct random *random)
{
    if (!index->directory)
        return NULL;
    /* A segment's share of the links is its expected share of the items. */
    const struct segment *segment;
    do
        segment = link_segment(index->directory[random_below(random, directory_length(index))]);
    while (segment->count == 0);
    for (;;) {
        size_t choice = random_below(random, (size_t)segment->bucket_count * BUCKET_SLOTS);
        const struct bucket *bucket = &segment->buckets[choice / BUCKET_SLOTS];
        if (bucket->tags[choice % BUCKET_SLOTS])
            return slot_item(bucket, choice % BUCKET_SLOTS);
    }
}
