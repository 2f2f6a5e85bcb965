#include "snapshot/output.h"

#include <limits.h>
#include <lzf.h>

#include "base/number.h"
#include "snapshot/crc64.h"
#include "snapshot/rdb.h"

enum {
    LENGTH_MAX_BYTES = 9,
    INT32_TEXT_MAX_BYTES = 11,
    COMPRESSED_HEAD_MAX_BYTES = 1 + 2 * LENGTH_MAX_BYTES,
    COMPRESSION_FROM_BYTES = 32, /* a shorter string seldom repays the attempt */
    COMPRESSION_GAIN_MIN_BYTES = 8,
    /* A string is compressed inside the buffer, and written as it is if that takes more room than
     * this: a save must not need memory in proportion to the data. */
    COMPRESSED_MAX_BYTES = OUTPUT_BUFFER_BYTES / 2,
};

static void drain(struct output *output)
{
    struct buffer *buffer = output->buffer;
    output->crc = crc64_update(output->crc, buffer_slice(buffer));
    buffer->failed = buffer->failed || !output->drain(output->context, buffer_slice(buffer));
    buffer->len = 0;
}

/* Where `len` more bytes can go, or NULL. */
static char *make_room(struct output *output, size_t len)
{
    struct buffer *buffer = output->buffer;
    if (buffer->capacity - buffer->len < len) {
        if (output->drain)
            drain(output);
        else
            buffer_grow(buffer, len);
    }
    return buffer->failed ? NULL : buffer->data + buffer->len;
}

void output_bytes(struct output *output, struct slice bytes)
{
    while (bytes.len > 0) {
        size_t part = bytes.len < OUTPUT_BUFFER_BYTES ? bytes.len : OUTPUT_BUFFER_BYTES;
        char *to = make_room(output, part);
        if (!to)
            return;
        memcpy(to, bytes.data, part);
        output->buffer->len += part;
        bytes = (struct slice){bytes.data + part, bytes.len - part};
    }
}

void output_fixed(struct output *output, size_t width, uint64_t value)
{
    char *to = make_room(output, width);
    if (!to)
        return;
    for (size_t i = 0; i < width; i++)
        to[i] = (char)(value >> (8 * i));
    output->buffer->len += width;
}

void output_length(struct output *output, uint64_t length)
{
    if (length < RDB_LENGTH_14_BITS) {
        output_fixed(output, 1, length);
    } else if (length < 1 << 14) {
        output_fixed(output, 2, __builtin_bswap16((uint16_t)(RDB_LENGTH_14_BITS << 8 | length)));
    } else if (length <= UINT32_MAX) {
        output_fixed(output, 1, RDB_LENGTH_32_BITS);
        output_fixed(output, 4, __builtin_bswap32((uint32_t)length));
    } else {
        output_fixed(output, 1, RDB_LENGTH_64_BITS);
        output_fixed(output, 8, __builtin_bswap64(length));
    }
}

static bool write_as_integer(struct output *output, struct slice text)
{
    int64_t value;
    if (text.len > INT32_TEXT_MAX_BYTES || !number_parse_int(text, &value) ||
        value != (int32_t)value)
        return false;
    unsigned doublings = value == (int8_t)value ? 0 : value == (int16_t)value ? 1 : 2;
    output_fixed(output, 1, RDB_STRING_INT8 + doublings);
    output_fixed(output, (size_t)1 << doublings, (uint64_t)value);
    return true;
}

static bool write_compressed(struct output *output, struct slice text)
{
    if (text.len < COMPRESSION_FROM_BYTES || text.len > UINT_MAX)
        return false;
    size_t most = text.len - COMPRESSION_GAIN_MIN_BYTES;
    if (most > COMPRESSED_MAX_BYTES)
        most = COMPRESSED_MAX_BYTES;
    char *room = make_room(output, COMPRESSED_HEAD_MAX_BYTES + most);
    if (!room)
        return false;
    /* The head holds the compressed length, so the body is made first and then moved up to it. */
    char *body = room + COMPRESSED_HEAD_MAX_BYTES;
    size_t len = lzf_compress(text.data, (unsigned)text.len, body, (unsigned)most);
    if (len == 0)
        return false;
    output_fixed(output, 1, RDB_STRING_LZF);
    output_length(output, len);
    output_length(output, text.len);
    memmove(output->buffer->data + output->buffer->len, body, len);
    output->buffer->len += len;
    return true;
}

void output_string(struct output *output, struct slice text)
{
    if (write_as_integer(output, text) || write_compressed(output, text))
        return;
    output_length(output, text.len);
    output_bytes(output, text);
}

static bool write_member(void *context, const struct element *element)
{
    output_string(context, element->member);
    return !output_failed(context);
}

static bool write_scored(void *context, const struct element *element)
{
    uint64_t bits;
    memcpy(&bits, &element->score, sizeof bits);
    output_string(context, element->member);
    output_fixed(context, sizeof bits, bits);
    return !output_failed(context);
}

static bool write_field(void *context, const struct element *element)
{
    output_string(context, element->member);
    output_string(context, element->value);
    return !output_failed(context);
}

/* The plain encodings: every reader takes them, and packs small collections in its own way. */
static const struct {
    enum rdb_type type;
    element_fn *write_element;
} encodings[VALUE_TYPES] = {
    [VALUE_STRING] = {RDB_STRING, NULL},    [VALUE_LIST] = {RDB_LIST, write_member},
    [VALUE_SET] = {RDB_SET, write_member},  [VALUE_ZSET] = {RDB_ZSET, write_scored},
    [VALUE_HASH] = {RDB_HASH, write_field},
};

void output_type(struct output *output, const struct entry *entry)
{
    output_fixed(output, 1, encodings[entry_type(entry)].type);
}

void output_value(struct output *output, const struct entry *entry)
{
    enum value_type type = entry_type(entry);
    if (type == VALUE_STRING) {
        output_string(output, entry_string(entry));
        return;
    }
    const struct value_ops *ops = value_ops(type);
    output_length(output, ops->length(entry_object(entry)));
    ops->each(entry_object(entry), encodings[type].write_element, output);
}

bool output_finish(struct output *output)
{
    output_fixed(output, RDB_CHECKSUM_BYTES,
                 crc64_update(output->crc, buffer_slice(output->buffer)));
    if (output->drain)
        drain(output);
    return !output_failed(output);
}
