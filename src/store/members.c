#include "store/members.h"

#include "store/pack.h"
#include "store/tally.h"

enum {
    WIDE = UINT8_MAX,
    NARROW_HEADER_BYTES = 2,
    WIDE_HEADER_BYTES = 1 + 2 * sizeof(uint32_t),
    UNDO_ON_STACK = 64,      /* a write of more members allocates its undo log */
    WALK_BATCH = 256,        /* members that a walk fetches, or compaction moves, at a time */
    SMALL_INDEX_BYTES = 256, /* covers the directory, header and first bucket of an index */
    /* Segments fill at the same pace, so they grow in waves. At the crest an insertion costs about
     * a third of this on average. */
    WAVE_ITEM_BYTES = 96,
};

static bool is_wide(const struct element *element)
{
    return element->member.len >= WIDE || element->value.len >= WIDE;
}

static size_t block_size(const struct element *element)
{
    return (is_wide(element) ? WIDE_HEADER_BYTES : NARROW_HEADER_BYTES) + element->member.len +
           element->value.len;
}

static inline struct element read_block(const void *block)
{
    const unsigned char *header = block;
    uint32_t lengths[2] = {header[0], header[1]};
    const char *name = (const char *)block + NARROW_HEADER_BYTES;
    if (header[0] == WIDE) {
        memcpy(lengths, header + 1, sizeof lengths);
        name = (const char *)block + WIDE_HEADER_BYTES;
    }
    return (struct element){.member = {name, lengths[0]}, .value = {name + lengths[0], lengths[1]}};
}

static void write_block(void *block, const struct element *element)
{
    unsigned char *to = block;
    if (is_wide(element)) {
        uint32_t lengths[2] = {(uint32_t)element->member.len, (uint32_t)element->value.len};
        to[0] = WIDE;
        memcpy(to + 1, lengths, sizeof lengths);
        to += WIDE_HEADER_BYTES;
    } else {
        to[0] = (unsigned char)element->member.len;
        to[1] = (unsigned char)element->value.len;
        to += NARROW_HEADER_BYTES;
    }
    memcpy(to, element->member.data, element->member.len);
    memcpy(to + element->member.len, element->value.data, element->value.len);
}

static struct slice name_of(const void *block)
{
    return read_block(block).member;
}

static size_t size_of(const void *block)
{
    struct element element = read_block(block);
    return block_size(&element);
}

static void free_block(struct members *members, void *block)
{
    tally_free(&members->member_bytes, block, size_of(block));
}

struct members *members_create(enum value_type type)
{
    struct members *members = ztrymalloc_for(ZMALLOC_KEYS, sizeof *members);
    if (members) {
        *members = (struct members){.kind = NOT_A_PACK, .type = (uint8_t)type};
        index_init(&members->index, name_of, ZMALLOC_KEYS);
    }
    return members;
}

void members_free(struct members *members, enum zmalloc_purpose purpose)
{
    struct index_batch batch;
    uint64_t cursor = 0;
    do {
        cursor = index_scan(&members->index, cursor, INDEX_BATCH_MAX, &batch);
        for (size_t i = 0; i < batch.count; i++)
            zfree_for(purpose, batch.items[i], size_of(batch.items[i]));
    } while (cursor != 0);
    index_release(&members->index, purpose);
    zfree_for(purpose, members, sizeof *members);
}

size_t members_bytes(const struct members *members)
{
    return zmalloc_granted(sizeof *members) + members->index.bytes + members->member_bytes;
}

bool members_get(const struct members *members, struct slice name, struct slice *value)
{
    const void *block = index_find(&members->index, index_hash(&members->index, name), name);
    if (block)
        *value = read_block(block).value;
    return block != NULL;
}

size_t members_block_bytes(const struct element *element)
{
    return zmalloc_granted(block_size(element));
}

/* The most that a new index of `count` items takes. */
static size_t fresh_index_bytes(size_t count)
{
    return SMALL_INDEX_BYTES + count * INDEX_ITEM_BYTES;
}

/* What several insertions can add to an index. At worst every segment doubles; but in a large index
 * the keyed hash spreads them, and the second bound fails with negligible probability. */
static size_t index_growth_by(const struct index *index, size_t added)
{
    size_t all_double = index->bytes + fresh_index_bytes(added);
    size_t spread = added * WAVE_ITEM_BYTES + 2 * (size_t)INDEX_STEP_BYTES +
                    (sizeof *index->directory << index->depth);
    return all_double < spread ? all_double : spread;
}

size_t members_growth(const struct members *members, struct member_list list)
{
    const struct index *index = &members->index;
    size_t growth = 0;
    size_t added = 0;
    uint64_t added_hash = 0;
    for (size_t i = 0; i < list.count; i++) {
        struct element element = member_list_at(list, i);
        uint64_t hash = index_hash(index, element.member);
        const void *old = index_find(index, hash, element.member);
        size_t before = old ? zmalloc_granted(size_of(old)) : 0;
        size_t after = members_block_bytes(&element);
        growth += after > before ? after - before : 0;
        if (!old) {
            added++;
            added_hash = hash;
        }
    }
    if (added == 0)
        return growth;
    return growth + (added == 1 ? index_growth(index, added_hash) : index_growth_by(index, added));
}

size_t members_overhead(size_t count)
{
    return zmalloc_granted(sizeof(struct members)) + fresh_index_bytes(count);
}

/* One step of a write. `old` is the block that was there, or NULL; it is not freed yet. */
struct undo {
    void *old;
    void *fresh; /* NULL if the step needed no block */
};

/* Only the last step of a write may overwrite a block, since nothing can fail after it. */
static bool put_one(struct members *members, const struct element *element, bool is_last,
                    struct undo *undo)
{
    if ((element->member.len | element->value.len) > UINT32_MAX)
        return false;
    uint64_t hash = index_hash(&members->index, element->member);
    void *old = index_find(&members->index, hash, element->member);
    *undo = (struct undo){.old = old};
    if (old && slice_equal(read_block(old).value, element->value))
        return true;
    if (old && is_last && zmalloc_granted(size_of(old)) == members_block_bytes(element)) {
        write_block(old, element);
        return true;
    }
    undo->fresh = tally_try_alloc(&members->member_bytes, block_size(element));
    if (!undo->fresh)
        return false;
    write_block(undo->fresh, element);
    if (old)
        index_replace(&members->index, hash, old, undo->fresh);
    else
        index_insert(&members->index, hash, undo->fresh);
    return true;
}

static void roll_back(struct members *members, const struct undo *log, size_t steps)
{
    while (steps-- > 0) {
        struct undo undo = log[steps];
        if (!undo.fresh)
            continue;
        uint64_t hash = index_hash(&members->index, name_of(undo.fresh));
        if (undo.old)
            index_replace(&members->index, hash, undo.fresh, undo.old);
        else
            index_remove(&members->index, hash, undo.fresh);
        free_block(members, undo.fresh);
    }
}

static bool put_logged(struct members *members, struct member_list list, struct undo *log)
{
    for (size_t i = 0; i < list.count; i++) {
        struct element element = member_list_at(list, i);
        if (!put_one(members, &element, i + 1 == list.count, &log[i])) {
            roll_back(members, log, i);
            return false;
        }
    }
    for (size_t i = 0; i < list.count; i++) {
        if (log[i].old && log[i].fresh)
            free_block(members, log[i].old);
    }
    return true;
}

bool members_put(struct members *members, struct member_list list)
{
    if (list.count <= UNDO_ON_STACK) {
        struct undo log[UNDO_ON_STACK];
        return put_logged(members, list, log);
    }
    struct undo *log = ztrymalloc_for(ZMALLOC_CLIENTS, list.count * sizeof *log);
    if (!log)
        return false;
    bool done = put_logged(members, list, log);
    zfree_for(ZMALLOC_CLIENTS, log, list.count * sizeof *log);
    return done;
}

bool members_remove(struct members *members, struct slice name)
{
    uint64_t hash = index_hash(&members->index, name);
    void *block = index_find(&members->index, hash, name);
    if (!block)
        return false;
    index_remove(&members->index, hash, block);
    free_block(members, block);
    return true;
}

/* Visits at least `want` members from *cursor, or the rest. False if `visit` stopped it. */
static bool walk(const struct members *members, uint64_t *cursor, size_t want, element_fn *visit,
                 void *context)
{
    struct index_batch batch;
    size_t seen = 0;
    do {
        size_t left = want - seen;
        *cursor =
            index_scan(&members->index, *cursor, left < WALK_BATCH ? left : WALK_BATCH, &batch);
        for (size_t i = 0; i < batch.count; i++) {
            struct element element = read_block(batch.items[i]);
            if (!visit(context, &element))
                return false;
        }
        seen += batch.count;
    } while (*cursor != 0 && seen < want);
    return true;
}

bool members_each(const struct members *members, element_fn *visit, void *context)
{
    uint64_t cursor = 0;
    return walk(members, &cursor, SIZE_MAX, visit, context);
}

uint64_t members_scan(const struct members *members, uint64_t cursor, size_t want,
                      element_fn *visit, void *context)
{
    walk(members, &cursor, want, visit, context);
    return cursor;
}

void members_draw(const struct members *members, struct random *random, element_fn *visit,
                  void *context)
{
    struct element element;
    do
        element = read_block(index_random(&members->index, random));
    while (visit(context, &element));
}

uint64_t members_relocate(struct members **members, uint64_t cursor)
{
    if (cursor == 0)
        *members = zmalloc_relocate(*members, sizeof **members);
    struct index *index = &(*members)->index;
    index_relocate(index, cursor);

    struct index_batch batch;
    cursor = index_scan(index, cursor, WALK_BATCH, &batch);
    for (size_t i = 0; i < batch.count; i++) {
        void *moved = zmalloc_relocate(batch.items[i], size_of(batch.items[i]));
        if (moved != batch.items[i])
            index_replace(index, index_hash(index, name_of(moved)), batch.items[i], moved);
    }
    return cursor;
}
