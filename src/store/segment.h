/* One segment of an index: a small open-addressed table placed by tag alone, so that it can be
 * resized without reading its items. For index.c and index_walk.c only. */
#ifndef STORE_SEGMENT_H
#define STORE_SEGMENT_H

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "store/index.h"

enum {
    BUCKET_SLOTS = 8,
    SEGMENT_BUCKETS_MAX = INDEX_BATCH_MAX / BUCKET_SLOTS,
    TAG_BITS = 16,
    /* A slot's word is its item's address, which Linux keeps within 48 bits, plus this bit. */
    WORD_HAS_DEADLINE = 1,
};

struct bucket {
    uint16_t tags[BUCKET_SLOTS]; /* 0 in an empty slot */
    uint16_t word_high[BUCKET_SLOTS];
    uint32_t word_low[BUCKET_SLOTS];
};

struct segment {
    int64_t due; /* no item's deadline is earlier */
    uint32_t count;
    uint32_t with_deadline;
    uint32_t bucket_count;
    uint32_t depth;   /* how many top bits of the hash its items share */
    char padding[40]; /* puts each bucket on a cache line of its own */
    struct bucket buckets[];
};

static inline uint16_t tag_of(uint64_t hash)
{
    return (uint16_t)hash ? (uint16_t)hash : 1;
}

static inline size_t home_bucket(unsigned tag, size_t bucket_count)
{
    return tag * bucket_count >> TAG_BITS;
}

static inline size_t next_bucket(size_t at, size_t bucket_count)
{
    return at + 1 == bucket_count ? 0 : at + 1;
}

/* A bit for each slot that has the tag. */
static inline unsigned bucket_match(const struct bucket *bucket, uint16_t tag)
{
#ifdef __SSE2__
    __m128i tags = _mm_loadu_si128((const __m128i *)bucket->tags);
    __m128i equal = _mm_cmpeq_epi16(tags, _mm_set1_epi16((short)tag));
    return (unsigned)_mm_movemask_epi8(_mm_packs_epi16(equal, _mm_setzero_si128()));
#else
    unsigned slots = 0;
    for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
        slots |= (unsigned)(bucket->tags[slot] == tag) << slot;
    return slots;
#endif
}

static inline unsigned bucket_used(const struct bucket *bucket)
{
    return bucket_match(bucket, 0) ^ ((1U << BUCKET_SLOTS) - 1);
}

static inline unsigned first_slot(unsigned slots)
{
    return (unsigned)__builtin_ctz(slots);
}

static inline uint64_t slot_word(const struct bucket *bucket, unsigned slot)
{
    return (uint64_t)bucket->word_high[slot] << 32 | bucket->word_low[slot];
}

static inline void slot_set_word(struct bucket *bucket, unsigned slot, uint64_t word)
{
    bucket->word_high[slot] = (uint16_t)(word >> 32);
    bucket->word_low[slot] = (uint32_t)word;
}

static inline void *slot_item(const struct bucket *bucket, unsigned slot)
{
    uintptr_t address = slot_word(bucket, slot) & ~(uint64_t)WORD_HAS_DEADLINE;
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

static inline size_t segment_size(size_t bucket_count)
{
    return sizeof(struct segment) + bucket_count * sizeof(struct bucket);
}

/* A directory link holds a segment's address and its bucket count, so that a lookup goes straight
 * to the bucket without reading the segment's header. */
static inline uint64_t link_to(const struct segment *segment)
{
    return (uint64_t)(uintptr_t)segment << 8 | segment->bucket_count;
}

static inline struct segment *link_segment(uint64_t link)
{
    return (struct segment *)(uintptr_t)(link >> 8); /* NOLINT(performance-no-int-to-ptr) */
}

static inline size_t link_buckets(uint64_t link)
{
    return link & UINT8_MAX;
}

static inline size_t directory_length(const struct index *index)
{
    return (size_t)1 << index->depth;
}

static inline size_t directory_position(const struct index *index, uint64_t hash)
{
    return hash >> 1 >> (63 - index->depth);
}

/* How many neighbouring links point to the segment. */
static inline size_t directory_span(const struct index *index, const struct segment *segment)
{
    return (size_t)1 << (index->depth - segment->depth);
}

/* Points every link of the span around `position` to the segment. */
static inline void directory_link(struct index *index, size_t position, struct segment *segment)
{
    size_t span = directory_span(index, segment);
    uint64_t *links = index->directory + (position & ~(span - 1));
    for (size_t i = 0; i < span; i++)
        links[i] = link_to(segment);
}

#endif
