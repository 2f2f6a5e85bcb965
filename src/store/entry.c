#include "store/entry.h"

size_t entry_bytes(const struct entry *entry)
{
    size_t bytes = zmalloc_granted(entry_size(entry));
    if (entry->type != VALUE_STRING)
        bytes += value_bytes(entry_type(entry), entry_object(entry));
    return bytes;
}

char *entry_lay_out(struct entry *entry, struct entry_shape shape)
{
    entry->wide = entry_shape_is_wide(shape);
    entry->expires = shape.expires_at_ms != NO_EXPIRY;
    char *expiry = (char *)entry + entry_header_size(entry->wide, false);
    if (entry->wide) {
        uint32_t lengths[] = {(uint32_t)shape.key_len, (uint32_t)shape.value_len};
        memcpy(entry->rest, lengths, sizeof lengths);
        if (entry->expires)
            memcpy(expiry, &shape.expires_at_ms, sizeof shape.expires_at_ms);
    } else {
        entry->rest[0] = (unsigned char)shape.key_len;
        entry->rest[1] = (unsigned char)shape.value_len;
        if (entry->expires) {
            uint32_t low = (uint32_t)shape.expires_at_ms;
            uint16_t high = (uint16_t)(shape.expires_at_ms >> 32);
            memcpy(expiry, &low, sizeof low);
            memcpy(expiry + sizeof low, &high, sizeof high);
        }
    }
    return (char *)entry + entry_header_size(entry->wide, entry->expires);
}

struct entry *entry_create(enum value_type type, struct slice key, struct slice value,
                           int64_t expires_at_ms)
{
    struct entry_shape shape = {key.len, value.len, expires_at_ms};
    struct entry *entry = ztrymalloc_for(ZMALLOC_KEYS, entry_shape_size(shape));
    if (!entry)
        return NULL;
    *entry = (struct entry){.type = type};
    char *bytes = entry_lay_out(entry, shape);
    memcpy(bytes, key.data, key.len);
    /* Zeros are written, not left to fresh pages, so that maxrss sees the whole block at once. */
    if (value.data)
        memcpy(bytes + key.len, value.data, value.len);
    else
        memset(bytes + key.len, 0, value.len);
    return entry;
}

struct entry *entry_reshape(struct entry *entry, size_t value_len, int64_t expires_at_ms)
{
    struct entry_shape shape = {entry_key(entry).len, value_len, expires_at_ms};
    size_t old_size = entry_size(entry);
    size_t old_header = entry_header_size(entry->wide, entry->expires);
    size_t size = entry_shape_size(shape);
    size_t header = entry_header_size(entry_shape_is_wide(shape), expires_at_ms != NO_EXPIRY);
    size_t kept = old_size - old_header < size - header ? old_size - old_header : size - header;

    struct entry *result = entry;
    if (zmalloc_granted(size) != zmalloc_granted(old_size)) {
        result = header == old_header ? ztryrealloc_for(ZMALLOC_KEYS, entry, old_size, size)
                                      : ztrymalloc_for(ZMALLOC_KEYS, size);
        if (!result)
            return NULL;
    }
    if (header != old_header) {
        memmove((char *)result + header, (char *)entry + old_header, kept);
        if (result != entry) {
            *result = *entry;
            zfree_for(ZMALLOC_KEYS, entry, old_size);
        }
    }
    memset(entry_lay_out(result, shape) + kept, 0, size - header - kept);
    return result;
}

void entry_set_object(struct entry *entry, void *object)
{
    memcpy((char *)entry + entry_size(entry) - sizeof object, &object, sizeof object);
}

void entry_free(struct entry *entry, enum zmalloc_purpose purpose)
{
    if (entry->type != VALUE_STRING && entry_object(entry))
        value_ops(entry_type(entry))->free(entry_object(entry), purpose);
    zfree_for(purpose, entry, entry_size(entry));
}

struct slice entry_key_of(const void *entry)
{
    return entry_key(entry);
}
