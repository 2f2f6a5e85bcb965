/* Walks the four layouts in which Redis has kept a small collection inside one string. */
#ifndef SNAPSHOT_PACKED_H
#define SNAPSHOT_PACKED_H

#include "base/number.h"

enum packed_format {
    PACKED_ZIPMAP,
    PACKED_ZIPLIST,
    PACKED_INTSET,
    PACKED_LISTPACK
};

struct packed {
    enum packed_format format;
    struct slice rest;
    uint64_t items_read;
    uint64_t items_declared;
    size_t integer_width; /* of an intset */
    const char *problem;  /* NULL unless the bytes are malformed */
};

/* The text points into the packed bytes, or at `digits`. */
struct packed_item {
    struct slice text;
    char digits[NUMBER_INT_SIZE];
};

const char *packed_format_name(enum packed_format format);

void packed_open(struct packed *packed, enum packed_format format, struct slice bytes);
/* False at the end, or with `problem` set. Do not call it again after that. */
bool packed_next(struct packed *packed, struct packed_item *item);

#endif
