#include "base/buffer.h"

#include <stdio.h>

enum {
    FIRST_CAPACITY = 64,
    /* Doubling a larger buffer would charge a client for far more than it holds. */
    DOUBLING_ENDS_BYTES = 1024 * 1024,
};

bool buffer_resize(struct buffer *buffer, size_t capacity)
{
    bool allowed = capacity <= buffer->capacity || !buffer->may_grow ||
                   buffer->may_grow(buffer->owner, buffer->capacity, capacity);
    char *data =
        allowed ? ztryrealloc_for(buffer->purpose, buffer->data, buffer->capacity, capacity) : NULL;
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool buffer_grow(struct buffer *buffer, size_t more)
{
    size_t limit = buffer->limit_bytes ? buffer->limit_bytes : SIZE_MAX / 2;
    if (buffer->failed || more > limit || buffer->len > limit - more) {
        buffer->failed = true;
        return false;
    }
    size_t step = buffer->capacity < DOUBLING_ENDS_BYTES ? buffer->capacity : buffer->capacity / 4;
    size_t capacity = buffer->capacity + (step < FIRST_CAPACITY ? FIRST_CAPACITY : step);
    if (capacity < buffer->len + more)
        capacity = buffer->len + more + FIRST_CAPACITY;
    return buffer_resize(buffer, capacity < limit ? capacity : limit);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list args)
{
    size_t room = buffer->capacity - buffer->len;
    va_list first;
    va_copy(first, args);
    int len = vsnprintf(room ? buffer->data + buffer->len : NULL, room, format, first);
    va_end(first);
    if (len < 0) {
        buffer->failed = true;
        return;
    }
    if ((size_t)len >= room) {
        if (!buffer_grow(buffer, (size_t)len + 1))
            return;
        vsnprintf(buffer->data + buffer->len, (size_t)len + 1, format, args);
    }
    buffer->len += (size_t)len;
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    buffer_vprintf(buffer, format, args);
    va_end(args);
}

void buffer_release(struct buffer *buffer)
{
    zfree_for(buffer->purpose, buffer->data, buffer->capacity);
    buffer->data = NULL;
    buffer->len = buffer->capacity = 0;
    buffer->failed = false;
}
