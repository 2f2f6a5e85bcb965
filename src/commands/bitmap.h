/* What the bitmap commands and BITFIELD share. Bit 0 is the highest bit of a string's first byte.
 */
#ifndef COMMANDS_BITMAP_H
#define COMMANDS_BITMAP_H

#include "commands/args.h"

/* Bits past the end are 0. */
static inline bool bitmap_get(struct slice bitmap, uint64_t offset)
{
    return offset / 8 < bitmap.len && (unsigned char)bitmap.data[offset / 8] & 0x80U >> offset % 8;
}

static inline void bitmap_set(char *bytes, uint64_t offset, bool bit)
{
    unsigned char *byte = (unsigned char *)bytes + offset / 8;
    unsigned mask = 0x80U >> offset % 8;
    *byte = (unsigned char)(bit ? *byte | mask : *byte & ~mask);
}

/* These write the error reply when they return false. */

/* Reads an offset within the longest string. With a `field_bits` other than 0, "#N" is the Nth
 * field of that width. */
bool arg_bit_offset(struct call *call, size_t at, unsigned field_bits, uint64_t *offset);
/* A missing key is an empty bitmap. */
bool read_bitmap(struct call *call, struct slice key, struct slice *bitmap);
/* Looks up argv[1] before a write; *entry is NULL if it is missing. */
bool find_bitmap_to_write(struct call *call, const struct entry **entry);

#endif
