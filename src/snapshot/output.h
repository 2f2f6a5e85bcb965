/* Writes RDB's numbers, strings and values. A failure sticks and later writes are dropped, so a
 * writer checks once at the end. */
#ifndef SNAPSHOT_OUTPUT_H
#define SNAPSHOT_OUTPUT_H

#include "base/buffer.h"
#include "store/entry.h"

enum {
    OUTPUT_BUFFER_BYTES = 1024 * 1024
};

/* With a `drain`, the buffer has a capacity of OUTPUT_BUFFER_BYTES and is emptied into it when
 * full, so nothing is allocated. With none, the buffer grows to hold everything. */
struct output {
    struct buffer *buffer;
    bool (*drain)(void *context, struct slice bytes);
    void *context;
    uint64_t crc; /* of all that has been drained */
};

static inline bool output_failed(const struct output *output)
{
    return output->buffer->failed;
}

void output_bytes(struct output *output, struct slice bytes);
/* A little-endian number of 1 to 8 bytes. */
void output_fixed(struct output *output, size_t width, uint64_t value);
void output_length(struct output *output, uint64_t length);
void output_string(struct output *output, struct slice text);

/* The byte that announces the entry's value, and the value. Both only read the entry. */
void output_type(struct output *output, const struct entry *entry);
void output_value(struct output *output, const struct entry *entry);

/* Ends with the checksum and drains the rest. False if anything failed. */
bool output_finish(struct output *output);

#endif
