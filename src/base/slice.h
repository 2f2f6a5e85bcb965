/* A borrowed run of bytes. It may hold any byte and is not terminated. */
#ifndef BASE_SLICE_H
#define BASE_SLICE_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>

struct slice {
    const char *data;
    size_t len;
};

static inline struct slice slice_of(const char *text)
{
    return (struct slice){text, strlen(text)};
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && memcmp(a.data, b.data, a.len) == 0;
}

/* Orders by bytes, then by length. */
static inline int slice_compare(struct slice a, struct slice b)
{
    int order = memcmp(a.data, b.data, a.len < b.len ? a.len : b.len);
    return order != 0 ? order : (a.len > b.len) - (a.len < b.len);
}

/* Whether `s` is the keyword `word`, in any case. */
static inline bool slice_is(struct slice s, const char *word)
{
    return s.len == strlen(word) && strncasecmp(s.data, word, s.len) == 0;
}

/* The precision for printing at most `most` bytes of `s` with "%.*s". */
static inline int slice_width(struct slice s, int most)
{
    return s.len < (size_t)most ? (int)s.len : most;
}

#endif
