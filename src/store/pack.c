#include "store/pack.h"

#include <assert.h>

enum {
    TAG_SHORT_MAX = 240,             /* up to here, the tag is the length */
    TAG_INT_MAX = TAG_SHORT_MAX + 8, /* up to here, the excess is the integer's width */
    TAG_LONG_16,
    TAG_LONG_32,
};

/* Leaves room for the header within the 32 bits of `allocated`. */
#define USED_MAX (UINT32_MAX - 64)

/* How an item is stored. */
struct coded {
    uint8_t tag;
    size_t size;     /* without the link */
    uint64_t number; /* the integer, or the length of a long item */
};

static uint64_t load_number(const unsigned char *from, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value |= (uint64_t)from[i] << (8 * i);
    return value;
}

static void store_number(unsigned char *to, uint64_t value, size_t width)
{
    for (size_t i = 0; i < width; i++)
        to[i] = (unsigned char)(value >> (8 * i));
}

static bool tag_is_int(uint8_t tag)
{
    return tag > TAG_SHORT_MAX && tag <= TAG_INT_MAX;
}

/* The bytes of length at each end of an item that is not an integer. */
static size_t length_width(uint8_t tag)
{
    if (tag <= TAG_SHORT_MAX)
        return 0;
    return tag == TAG_LONG_16 ? sizeof(uint16_t) : sizeof(uint32_t);
}

static inline struct coded encode(struct slice item)
{
    int64_t value;
    if (item.len > 0 && item.len < NUMBER_INT_SIZE && item.data[0] <= '9' &&
        number_parse_int(item, &value)) {
        size_t width = (size_t)(64 - __builtin_clrsbll(value) + 7) / 8;
        return (struct coded){(uint8_t)(TAG_SHORT_MAX + width), width, (uint64_t)value};
    }
    if (item.len <= TAG_SHORT_MAX)
        return (struct coded){(uint8_t)item.len, item.len, 0};
    uint8_t tag = item.len <= UINT16_MAX ? TAG_LONG_16 : TAG_LONG_32;
    return (struct coded){tag, item.len + 2 * length_width(tag), item.len};
}

static inline uint8_t tag_after(const struct pack *pack, struct pack_at at)
{
    return pack->data[at.offset] ^ at.tag_before;
}

static inline const unsigned char *body_after(const struct pack *pack, struct pack_at at)
{
    return pack->data + at.offset + 1;
}

/* `edge` is where the item starts or, going backward, where it ends. */
static inline uint32_t body_size(uint8_t tag, const unsigned char *edge, bool backward)
{
    if (tag <= TAG_SHORT_MAX)
        return tag;
    if (tag <= TAG_INT_MAX)
        return tag - TAG_SHORT_MAX;
    size_t width = length_width(tag);
    return (uint32_t)(load_number(backward ? edge - width : edge, width) + 2 * width);
}

static inline struct pack_at skip(const struct pack *pack, struct pack_at at, size_t count)
{
    for (; count > 0; count--) {
        uint8_t tag = tag_after(pack, at);
        at = (struct pack_at){at.offset + 1 + body_size(tag, body_after(pack, at), false), tag};
    }
    return at;
}

struct pack_at pack_next(const struct pack *pack, struct pack_at at)
{
    return skip(pack, at, 1);
}

struct pack_at pack_prev(const struct pack *pack, struct pack_at at)
{
    uint32_t offset = at.offset - 1 - body_size(at.tag_before, pack->data + at.offset, true);
    return (struct pack_at){offset, pack->data[offset] ^ at.tag_before};
}

struct pack_at pack_seek(const struct pack *pack, size_t index)
{
    if (index <= pack_count(pack) / 2)
        return skip(pack, pack_start(), index);
    struct pack_at at = pack_end(pack);
    for (size_t i = pack_count(pack); i > index; i--)
        at = pack_prev(pack, at);
    return at;
}

bool pack_read_int(const struct pack *pack, struct pack_at at, int64_t *value)
{
    uint8_t tag = tag_after(pack, at);
    if (!tag_is_int(tag))
        return false;
    size_t width = tag - TAG_SHORT_MAX;
    uint64_t sign = UINT64_C(1) << (8 * width - 1);
    *value = (int64_t)((load_number(body_after(pack, at), width) ^ sign) - sign);
    return true;
}

struct slice pack_read(const struct pack *pack, struct pack_at at, struct pack_digits *digits)
{
    int64_t value;
    if (pack_read_int(pack, at, &value))
        return (struct slice){digits->text, number_format_int(digits->text, value)};
    uint8_t tag = tag_after(pack, at);
    const unsigned char *body = body_after(pack, at);
    size_t width = length_width(tag);
    return (struct slice){(const char *)body + width, body_size(tag, body, false) - 2 * width};
}

bool pack_find(const struct pack *pack, struct pack_at *at, struct slice item, size_t stride)
{
    struct coded coded = encode(item);
    unsigned char number[sizeof coded.number];
    size_t width = 0;
    if (tag_is_int(coded.tag)) {
        store_number(number, coded.number, sizeof number);
        item = (struct slice){(const char *)number, coded.size};
    } else {
        width = length_width(coded.tag);
    }

    struct pack_at here = *at;
    for (; !pack_is_end(pack, here); here = skip(pack, here, stride)) {
        const unsigned char *body = body_after(pack, here);
        if (tag_after(pack, here) != coded.tag || (width && load_number(body, width) != item.len))
            continue;
        /* Members tend to share their start, so the last byte rules most of them out. */
        if (item.len == 0 || ((char)body[width + item.len - 1] == item.data[item.len - 1] &&
                              memcmp(body + width, item.data, item.len) == 0))
            break;
    }
    *at = here;
    return !pack_is_end(pack, here);
}

size_t pack_item_size(struct slice item)
{
    return 1 + encode(item).size;
}

static size_t items_size(const struct slice *items, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += pack_item_size(items[i]);
    return size;
}

size_t pack_growth(const struct pack *pack, size_t more)
{
    size_t size = pack_block_size(pack_used(pack) + more);
    if (pack && size <= pack->allocated)
        return 0;
    return zmalloc_granted(size) - pack_bytes(pack);
}

static bool resize(struct pack **pack, size_t size)
{
    struct pack *block = *pack;
    if (!block) {
        block = ztrymalloc_for(ZMALLOC_KEYS, size);
        if (!block)
            return false;
        *block = (struct pack){0};
        block->data[0] = 0;
    } else if (zmalloc_granted(size) != pack_bytes(block)) {
        block = ztryrealloc_for(ZMALLOC_KEYS, block, block->allocated, size);
        if (!block)
            return false;
    }
    block->allocated = (uint32_t)size;
    *pack = block;
    return true;
}

bool pack_reserve(struct pack **pack, size_t more)
{
    if (more > USED_MAX - pack_used(*pack))
        return false;
    size_t size = pack_block_size(pack_used(*pack) + more);
    return (*pack && size <= (*pack)->allocated) || resize(pack, size);
}

void pack_trim(struct pack **pack)
{
    if (pack_count(*pack) == 0) {
        pack_free(*pack, ZMALLOC_KEYS);
        *pack = NULL;
    } else if (pack_block_size((*pack)->used) < (*pack)->allocated) {
        /* If there is no memory for a smaller block, the larger one will do. */
        (void)resize(pack, pack_block_size((*pack)->used));
    }
}

static void write_body(unsigned char *to, struct coded coded, struct slice item)
{
    if (tag_is_int(coded.tag)) {
        store_number(to, coded.number, coded.size);
    } else if (item.len > 0) {
        size_t width = length_width(coded.tag);
        store_number(to, coded.number, width);
        memcpy(to + width, item.data, item.len);
        store_number(to + width + item.len, coded.number, width);
    }
}

/* Puts `items`, which take `size` bytes, in place of what lies between `from` and `to`. */
static void overwrite(struct pack *pack, struct pack_at from, struct pack_at to,
                      const struct slice *items, size_t count, size_t size)
{
    uint8_t following = tag_after(pack, to);
    unsigned char *link = pack->data + from.offset;
    if (from.offset + size != to.offset)
        memmove(link + size + 1, body_after(pack, to), pack->used - to.offset);
    pack->used = (uint32_t)(pack->used - (to.offset - from.offset) + size);

    uint8_t before = from.tag_before;
    for (size_t i = 0; i < count; i++) {
        struct coded coded = encode(items[i]);
        *link = before ^ coded.tag;
        write_body(link + 1, coded, items[i]);
        link += 1 + coded.size;
        before = coded.tag;
    }
    *link = before ^ following;
}

static void set_count(struct pack *pack, size_t count)
{
    assert(count <= UINT16_MAX);
    pack->count = (uint16_t)count;
}

void pack_write(struct pack *pack, struct pack_at at, size_t remove, const struct slice *items,
                size_t count)
{
    overwrite(pack, at, skip(pack, at, remove), items, count, items_size(items, count));
    set_count(pack, pack->count - remove + count);
}

bool pack_splice(struct pack **pack, struct pack_at at, size_t remove, const struct slice *items,
                 size_t count)
{
    struct pack_at to = skip(*pack, at, remove);
    size_t old_size = to.offset - at.offset;
    size_t size = items_size(items, count);
    if (!pack_reserve(pack, size > old_size ? size - old_size : 0))
        return false;
    overwrite(*pack, at, to, items, count, size);
    set_count(*pack, (*pack)->count - remove + count);
    pack_trim(pack);
    return true;
}

void pack_remove(struct pack **pack, struct pack_at at, size_t count)
{
    if (count == 0)
        return;
    if (count == (*pack)->count)
        (*pack)->count = 0;
    else
        pack_write(*pack, at, count, NULL, 0);
    pack_trim(pack);
}

struct pack *pack_split(struct pack **pack, struct pack_at at)
{
    struct pack *head = *pack;
    struct pack *tail = NULL;
    if (!pack_reserve(&tail, head->used - at.offset))
        return NULL;
    tail->used = head->used - at.offset;
    tail->data[0] = tag_after(head, at);
    memcpy(tail->data + 1, body_after(head, at), tail->used);
    for (struct pack_at in = pack_start(); !pack_is_end(tail, in); in = pack_next(tail, in))
        tail->count++;

    head->count -= tail->count;
    head->used = at.offset;
    head->data[at.offset] = at.tag_before;
    pack_trim(pack);
    return tail;
}

bool pack_join(struct pack **pack, struct pack *tail)
{
    if (!pack_reserve(pack, tail->used))
        return false;
    struct pack *head = *pack;
    head->data[head->used] ^= tail->data[0];
    memcpy(head->data + head->used + 1, tail->data + 1, tail->used);
    head->used += tail->used;
    set_count(head, (size_t)head->count + tail->count);
    pack_free(tail, ZMALLOC_KEYS);
    return true;
}

struct pack *pack_relocate(struct pack *pack)
{
    return zmalloc_relocate(pack, pack->allocated);
}

void pack_free(struct pack *pack, enum zmalloc_purpose purpose)
{
    if (pack)
        zfree_for(purpose, pack, pack->allocated);
}
