/* A growing run of bytes. A zeroed buffer is empty, unlimited and charged to ZMALLOC_OTHER.
 *
 * When a buffer cannot grow it sets `failed` and drops what did not fit, so a writer appends freely
 * and checks once at the end. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <stdarg.h>

#include "base/slice.h"
#include "zmalloc/zmalloc.h"

struct buffer {
    char *data;
    size_t len;
    size_t capacity;
    size_t limit_bytes; /* the most that it may hold; 0 for no limit */
    /* If not NULL, asked before the capacity rises. */
    bool (*may_grow)(void *owner, size_t old_capacity, size_t capacity);
    void *owner;
    enum zmalloc_purpose purpose;
    bool failed;
};

/* Sets the capacity, which must be at least `len` and not 0. */
bool buffer_resize(struct buffer *buffer, size_t capacity);
bool buffer_grow(struct buffer *buffer, size_t more);

/* Makes room for `more` bytes at data + len. */
static inline bool buffer_reserve(struct buffer *buffer, size_t more)
{
    return buffer->capacity - buffer->len >= more || buffer_grow(buffer, more);
}

static inline void buffer_append(struct buffer *buffer, const void *data, size_t len)
{
    if (len > 0 && buffer_reserve(buffer, len)) {
        memcpy(buffer->data + buffer->len, data, len);
        buffer->len += len;
    }
}

static inline void buffer_append_text(struct buffer *buffer, const char *text)
{
    buffer_append(buffer, text, strlen(text));
}

static inline struct slice buffer_slice(const struct buffer *buffer)
{
    return (struct slice){buffer->data ? buffer->data : "", buffer->len};
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_vprintf(struct buffer *buffer, const char *format, va_list args)
    __attribute__((format(printf, 2, 0)));

/* Frees the memory and clears `failed`. The buffer can be used again. */
void buffer_release(struct buffer *buffer);

#endif
