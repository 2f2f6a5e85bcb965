/* A key and its value in one block.
 *
 *   | head 4 | key length | value length | expiry, if any | key | value |
 *
 *   narrow:    1            1              6
 *   wide:      4            4              8
 *
 * The head holds the flags and 24 bits of access history. A narrow header with an expiry is 12
 * bytes, which keeps a 16-byte key with a 100-byte value in the allocator's 128-byte class. A
 * collection's value is the address of its object. */
#ifndef STORE_ENTRY_H
#define STORE_ENTRY_H

#include "store/value.h"

#define NO_EXPIRY INT64_C(-1)

struct entry {
    uint32_t type : 3;
    uint32_t wide : 1;
    uint32_t expires : 1;
    uint32_t named : 1;  /* counted in its prefix's own row, not among the untracked */
    uint32_t edited : 1; /* a string that was changed in place, which Redis calls "raw" */
    uint32_t : 1;
    uint32_t access : 24; /* see access.h */
    unsigned char rest[];
};

enum {
    ENTRY_NARROW_LENGTH_BYTES = 1,
    ENTRY_NARROW_EXPIRY_BYTES = 6,
    ENTRY_WIDE_LENGTH_BYTES = 4,
    ENTRY_WIDE_EXPIRY_BYTES = 8,
};

static inline size_t entry_header_size(bool wide, bool expires)
{
    if (wide)
        return sizeof(struct entry) + 2 * (size_t)ENTRY_WIDE_LENGTH_BYTES +
               (expires ? ENTRY_WIDE_EXPIRY_BYTES : 0);
    return sizeof(struct entry) + 2 * (size_t)ENTRY_NARROW_LENGTH_BYTES +
           (expires ? ENTRY_NARROW_EXPIRY_BYTES : 0);
}

/* The key's length for field 0, the value's for field 1. */
static inline size_t entry_length_field(const struct entry *entry, size_t field)
{
    if (!entry->wide)
        return entry->rest[field];
    uint32_t len;
    memcpy(&len, entry->rest + field * sizeof len, sizeof len);
    return len;
}

static inline enum value_type entry_type(const struct entry *entry)
{
    return (enum value_type)entry->type;
}

static inline struct slice entry_key(const struct entry *entry)
{
    return (struct slice){(const char *)entry + entry_header_size(entry->wide, entry->expires),
                          entry_length_field(entry, 0)};
}

/* The value of a string key. */
static inline struct slice entry_string(const struct entry *entry)
{
    struct slice key = entry_key(entry);
    return (struct slice){key.data + key.len, entry_length_field(entry, 1)};
}

/* The object of a collection key. */
static inline void *entry_object(const struct entry *entry)
{
    void *object;
    memcpy(&object, entry_string(entry).data, sizeof object);
    return object;
}

/* Unix time in milliseconds, or NO_EXPIRY. */
static inline int64_t entry_expires_at_ms(const struct entry *entry)
{
    if (!entry->expires)
        return NO_EXPIRY;
    const unsigned char *field =
        (const unsigned char *)entry + entry_header_size(entry->wide, false);
    if (entry->wide) {
        int64_t at_ms;
        memcpy(&at_ms, field, sizeof at_ms);
        return at_ms;
    }
    uint32_t low;
    uint16_t high;
    memcpy(&low, field, sizeof low);
    memcpy(&high, field + sizeof low, sizeof high);
    return (int64_t)high << 32 | low;
}

/* The size that the entry's own block was requested with. */
static inline size_t entry_size(const struct entry *entry)
{
    return entry_header_size(entry->wide, entry->expires) + entry_length_field(entry, 0) +
           entry_length_field(entry, 1);
}

/* All that the key holds, as granted: what MEMORY USAGE answers. */
size_t entry_bytes(const struct entry *entry);

/* The rest is for store/ alone. */

/* What decides an entry's layout. */
struct entry_shape {
    size_t key_len;
    size_t value_len;
    int64_t expires_at_ms;
};

static inline bool entry_shape_is_wide(struct entry_shape shape)
{
    return (shape.key_len | shape.value_len) > UINT8_MAX ||
           shape.expires_at_ms >= INT64_C(1) << (8 * ENTRY_NARROW_EXPIRY_BYTES);
}

/* A size that cannot be allocated, if a length does not fit its field. */
static inline size_t entry_shape_size(struct entry_shape shape)
{
    if ((shape.key_len | shape.value_len) > UINT32_MAX)
        return SIZE_MAX;
    return entry_header_size(entry_shape_is_wide(shape), shape.expires_at_ms != NO_EXPIRY) +
           shape.key_len + shape.value_len;
}

/* Writes the lengths and expiry into a block that is large enough. Returns where the key goes. */
char *entry_lay_out(struct entry *entry, struct entry_shape shape);

/* NULL if memory ran out. A `value.data` of NULL gives zeros. */
struct entry *entry_create(enum value_type type, struct slice key, struct slice value,
                           int64_t expires_at_ms);

/* Changes the value's length, padding with zeros, or the expiry. Returns the entry, which may have
 * moved, or NULL if memory ran out, and then it is unchanged. */
struct entry *entry_reshape(struct entry *entry, size_t value_len, int64_t expires_at_ms);

void entry_set_object(struct entry *entry, void *object);

/* Frees the entry and its object. */
void entry_free(struct entry *entry, enum zmalloc_purpose purpose);

/* entry_key() for the index. */
struct slice entry_key_of(const void *entry);

#endif
