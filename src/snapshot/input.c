#include "snapshot/input.h"

#include <errno.h>
#include <inttypes.h>
#include <lzf.h>
#include <stdio.h>
#include <unistd.h>

#include "snapshot/crc64.h"
#include "snapshot/rdb.h"

enum {
    LZF_EXPANSION_MAX = 88, /* its longest reference is 3 bytes and stands for 264 */
    ITEM_OVERHEAD_BYTES = 16,
};

void input_from_file(struct input *input, int fd, uint64_t size, struct input_watcher watcher)
{
    input_from_memory(input, slice_of(""), watcher);
    input->fd = fd;
    input->size = size;
}

void input_from_memory(struct input *input, struct slice bytes, struct input_watcher watcher)
{
    *input = (struct input){.start = bytes.data,
                            .at = bytes.data,
                            .end = bytes.data + bytes.len,
                            .size = bytes.len,
                            .fd = -1,
                            .watcher = watcher};
}

void input_release(struct input *input)
{
    buffer_release(&input->window);
}

bool input_fail(struct input *input, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(input->problem, sizeof input->problem, format, args);
    va_end(args);
    input->problem_offset = input_offset(input);
    return false;
}

uint64_t input_checksum(const struct input *input)
{
    return crc64_update(input->crc,
                        (struct slice){input->start, (size_t)(input->at - input->start)});
}

static bool ask_watcher(struct input *input, size_t coming_bytes)
{
    input->unwatched_bytes = 0;
    return input->watcher.may_go_on(input->watcher.context, input, coming_bytes);
}

bool input_count_work(struct input *input, size_t bytes)
{
    input->unwatched_bytes += bytes + ITEM_OVERHEAD_BYTES;
    return input->unwatched_bytes < INPUT_WINDOW_BYTES || ask_watcher(input, bytes);
}

static size_t at_hand(const struct input *input)
{
    return (size_t)(input->end - input->at);
}

static bool expect(struct input *input, uint64_t len)
{
    return len <= input_remaining(input) ||
           input_fail(input,
                      "it is truncated or corrupt: %" PRIu64 " more bytes are needed and %" PRIu64
                      " are left",
                      len, input_remaining(input));
}

/* Slides the window on, until it has `len` bytes. */
static bool refill(struct input *input, size_t len)
{
    struct buffer *window = &input->window;
    if (!expect(input, len))
        return false;
    if (!window->data && !buffer_resize(window, INPUT_WINDOW_BYTES))
        return input_fail(input, "out of memory");

    size_t held = at_hand(input);
    input->crc = input_checksum(input);
    input->start_offset = input_offset(input);
    memmove(window->data, input->at, held);
    input->start = input->at = window->data;
    input->end = window->data + held;
    while (held < len) {
        uint64_t offset = input->start_offset + held;
        size_t want = window->capacity - held;
        if (want > input->size - offset)
            want = (size_t)(input->size - offset);
        ssize_t got = pread(input->fd, window->data + held, want, (off_t)offset);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return input_fail(input, "%s",
                              got < 0 ? strerror(errno) : "it shrank while being read");
        held += (size_t)got;
        input->end += got;
    }
    return true;
}

const char *input_take(struct input *input, size_t len)
{
    if (at_hand(input) < len && !refill(input, len))
        return NULL;
    input->at += len;
    return input->at - len;
}

/* Reads any number of bytes; with a NULL `into`, passes over them. */
static bool copy_out(struct input *input, char *into, uint64_t len)
{
    while (len > 0) {
        if (at_hand(input) == 0 && !(refill(input, 1) && ask_watcher(input, 0)))
            return false;
        size_t part = len < at_hand(input) ? (size_t)len : at_hand(input);
        if (into)
            into = mempcpy(into, input->at, part);
        input->at += part;
        len -= part;
    }
    return true;
}

bool input_skip(struct input *input, uint64_t len)
{
    return expect(input, len) && copy_out(input, NULL, len);
}

bool input_fixed(struct input *input, size_t width, uint64_t *value)
{
    const char *bytes = input_take(input, width);
    *value = bytes ? rdb_little_endian(bytes, width) : 0;
    return bytes != NULL;
}

static bool finish_length(struct input *input, uint64_t lead, uint64_t *length)
{
    *length = lead;
    if (lead < RDB_LENGTH_14_BITS)
        return true;
    if (lead > RDB_LENGTH_64_BITS)
        return input_fail(input, "it is corrupt: 0x%02x cannot start a length", (unsigned)lead);
    size_t width = lead == RDB_LENGTH_64_BITS ? 8 : lead == RDB_LENGTH_32_BITS ? 4 : 1;
    const char *bytes = input_take(input, width);
    if (!bytes)
        return false;
    *length = rdb_big_endian(bytes, width) | (width == 1 ? (lead - RDB_LENGTH_14_BITS) << 8 : 0);
    return true;
}

bool input_length(struct input *input, uint64_t *length)
{
    return input_fixed(input, 1, length) && finish_length(input, *length, length);
}

bool input_skip_lengths(struct input *input, size_t count)
{
    uint64_t length;
    for (size_t i = 0; i < count; i++)
        if (!input_length(input, &length))
            return false;
    return true;
}

static bool read_integer_head(struct input *input, size_t width, struct string_head *head)
{
    uint64_t value;
    if (!input_fixed(input, width, &value))
        return false;
    head->form = STRING_INTEGER;
    head->len = number_format_int(head->digits, rdb_signed(value, 8 * width));
    return input_count_work(input, head->len);
}

bool input_string_head(struct input *input, struct string_head *head)
{
    uint64_t lead;
    uint64_t stored_len;
    head->form = STRING_PLAIN;
    head->len = head->stored_len = 0;
    if (!input_fixed(input, 1, &lead))
        return false;
    if (lead >= RDB_STRING_INT8 && lead <= RDB_STRING_INT32)
        return read_integer_head(input, (size_t)1 << (lead - RDB_STRING_INT8), head);

    bool compressed = lead == RDB_STRING_LZF;
    if (!(compressed ? input_length(input, &stored_len) : finish_length(input, lead, &stored_len)))
        return false;
    uint64_t len = stored_len;
    if ((compressed && !input_length(input, &len)) || !expect(input, stored_len))
        return false;
    if (len > UINT32_MAX || stored_len > UINT32_MAX)
        return input_fail(input, "a string of 4 GiB or more is corrupt, or too long to hold");
    if (compressed && (len == 0 || len > stored_len * LZF_EXPANSION_MAX))
        return input_fail(input,
                          "it is corrupt: %" PRIu64 " compressed bytes cannot stand for %" PRIu64,
                          stored_len, len);
    head->form = compressed ? STRING_COMPRESSED : STRING_PLAIN;
    head->len = (size_t)len;
    head->stored_len = (size_t)stored_len;
    return input_count_work(input, head->len + (compressed ? head->stored_len : 0));
}

static bool expand(struct input *input, const struct string_head *head, const char *stored,
                   char *into)
{
    return lzf_decompress(stored, (unsigned)head->stored_len, into, (unsigned)head->len) ==
               head->len ||
           input_fail(input, "it is corrupt: a compressed string does not expand to its length");
}

static bool read_compressed(struct input *input, const struct string_head *head, char *into)
{
    if (head->stored_len <= INPUT_WINDOW_BYTES || head->stored_len <= at_hand(input)) {
        const char *stored = input_take(input, head->stored_len);
        return stored && expand(input, head, stored, into);
    }
    char *stored = ztrymalloc(head->stored_len);
    if (!stored)
        return input_fail(input, "out of memory for %zu compressed bytes", head->stored_len);
    bool ok = copy_out(input, stored, head->stored_len) && expand(input, head, stored, into);
    zfree_sized(stored, head->stored_len);
    return ok;
}

bool input_string_body(struct input *input, const struct string_head *head, char *into)
{
    if (head->form == STRING_COMPRESSED)
        return read_compressed(input, head, into);
    if (head->form == STRING_PLAIN)
        return copy_out(input, into, head->len);
    memcpy(into, head->digits, head->len);
    return true;
}

bool input_append_body(struct input *input, const struct string_head *head, struct buffer *into)
{
    if (head->len == 0)
        return true;
    if (!buffer_reserve(into, head->len))
        return input_fail(input, "out of memory for a string of %zu bytes", head->len);
    if (!input_string_body(input, head, into->data + into->len))
        return false;
    into->len += head->len;
    return true;
}

bool input_string(struct input *input, struct buffer *into)
{
    struct string_head head;
    return input_string_head(input, &head) && input_append_body(input, &head, into);
}

bool input_skip_strings(struct input *input, size_t count)
{
    struct string_head head;
    for (size_t i = 0; i < count; i++)
        if (!input_string_head(input, &head) || !input_skip(input, head.stored_len))
            return false;
    return true;
}
