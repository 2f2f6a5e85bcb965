#include "resp/reply.h"

#include <assert.h>

#include "base/number.h"

enum {
    HEADER_MAX = 1 + NUMBER_INT_SIZE + 2,
    /* The longest that is inserted is SCAN's: an array's header, then a number as a bulk string. */
    INSERTED_HEADER_MAX = 3 * HEADER_MAX
};

static inline char *end_line(char *at)
{
    at[0] = '\r';
    at[1] = '\n';
    return at + 2;
}

static inline char *put_header(char *at, char type, int64_t number)
{
    *at++ = type;
    if (number >= 0 && number < 10) {
        *at++ = (char)('0' + number);
    } else if (number >= 10 && number < 100) {
        *at++ = (char)('0' + (unsigned)number / 10);
        *at++ = (char)('0' + (unsigned)number % 10);
    } else {
        at += number_format_int(at, number);
    }
    return end_line(at);
}

static void write_header(struct reply *reply, char type, int64_t number)
{
    struct buffer *out = reply->out;
    if (buffer_reserve(out, HEADER_MAX))
        out->len = (size_t)(put_header(out->data + out->len, type, number) - out->data);
}

static void write_line(struct reply *reply, char type, struct slice text)
{
    buffer_append(reply->out, &type, 1);
    buffer_append(reply->out, text.data, text.len);
    buffer_append(reply->out, "\r\n", 2);
}

void reply_ok(struct reply *reply)
{
    buffer_append_text(reply->out, "+OK\r\n");
}

void reply_status(struct reply *reply, const char *text)
{
    write_line(reply, '+', slice_of(text));
}

void reply_error(struct reply *reply, const char *format, ...)
{
    struct buffer *out = reply->out;
    size_t start = out->len;
    buffer_append(out, "-", 1);
    va_list args;
    va_start(args, format);
    buffer_vprintf(out, format, args);
    va_end(args);
    for (size_t i = start; i < out->len; i++) {
        if (out->data[i] == '\r' || out->data[i] == '\n')
            out->data[i] = ' ';
    }
    buffer_append(out, "\r\n", 2);
    reply->errors++;
}

void reply_int(struct reply *reply, int64_t value)
{
    write_header(reply, ':', value);
}

void reply_double(struct reply *reply, double value)
{
    char digits[NUMBER_DOUBLE_SIZE];
    struct slice text = {digits, number_format_double(digits, value)};
    if (reply->protocol == 3)
        write_line(reply, ',', text);
    else
        reply_bulk(reply, text);
}

void reply_bulk(struct reply *reply, struct slice value)
{
    struct buffer *out = reply->out;
    if (!buffer_reserve(out, HEADER_MAX + value.len + 2))
        return;
    char *at = put_header(out->data + out->len, '$', (int64_t)value.len);
    if (value.len > 0)
        memcpy(at, value.data, value.len);
    out->len = (size_t)(end_line(at + value.len) - out->data);
}

void reply_text(struct reply *reply, const char *text)
{
    reply_bulk(reply, slice_of(text));
}

void reply_bulk_int(struct reply *reply, int64_t value)
{
    char digits[NUMBER_INT_SIZE];
    reply_bulk(reply, (struct slice){digits, number_format_int(digits, value)});
}

void reply_verbatim(struct reply *reply, struct slice text)
{
    if (reply->protocol != 3) {
        reply_bulk(reply, text);
        return;
    }
    write_header(reply, '=', (int64_t)(strlen("txt:") + text.len));
    buffer_append_text(reply->out, "txt:");
    buffer_append(reply->out, text.data, text.len);
    buffer_append(reply->out, "\r\n", 2);
}

void reply_null(struct reply *reply)
{
    buffer_append_text(reply->out, reply->protocol == 3 ? "_\r\n" : "$-1\r\n");
}

void reply_null_array(struct reply *reply)
{
    buffer_append_text(reply->out, reply->protocol == 3 ? "_\r\n" : "*-1\r\n");
}

void reply_array(struct reply *reply, size_t count)
{
    write_header(reply, '*', (int64_t)count);
}

void reply_set(struct reply *reply, size_t count)
{
    write_header(reply, reply->protocol == 3 ? '~' : '*', (int64_t)count);
}

void reply_map(struct reply *reply, size_t pair_count)
{
    if (reply->protocol == 3)
        write_header(reply, '%', (int64_t)pair_count);
    else
        reply_array(reply, 2 * pair_count);
}

void reply_insert_header(struct reply *reply, size_t mark,
                         void (*header)(struct reply *reply, size_t count), size_t count)
{
    struct buffer *out = reply->out;
    size_t end = out->len;
    header(reply, count);
    if (out->failed)
        return;
    char text[INSERTED_HEADER_MAX];
    size_t len = out->len - end;
    assert(len <= sizeof text);
    memcpy(text, out->data + end, len);
    memmove(out->data + mark + len, out->data + mark, end - mark);
    memcpy(out->data + mark, text, len);
}

bool reply_can_hold(const struct reply *reply, uint64_t count, size_t each_bytes)
{
    /* With no limit set, a reply that would take many seconds to build is still refused. */
    const uint64_t sane_bytes = UINT64_C(4) << 30;
    uint64_t limit = reply->out->limit_bytes;
    if (limit == 0 || limit > sane_bytes)
        limit = sane_bytes;
    return each_bytes == 0 || count <= limit / each_bytes;
}

bool reply_try_reserve(struct reply *reply, size_t len)
{
    if (reply->out->failed)
        return false;
    bool has_room = buffer_reserve(reply->out, len + 2 * (size_t)HEADER_MAX + 2);
    reply->out->failed = false;
    return has_room;
}
