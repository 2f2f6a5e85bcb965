/* Writes replies in RESP2 or RESP3. Types that RESP2 lacks fall back as they do in Redis. If the
 * buffer cannot grow it is marked as failed, and its owner drops the connection. */
#ifndef RESP_REPLY_H
#define RESP_REPLY_H

#include "base/buffer.h"

struct reply {
    struct buffer *out;
    int protocol;    /* 2 or 3 */
    uint64_t errors; /* error replies written */
};

void reply_ok(struct reply *reply);
void reply_status(struct reply *reply, const char *text);
/* The text starts with the code: "ERR ...". Line breaks in it become spaces. */
void reply_error(struct reply *reply, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void reply_int(struct reply *reply, int64_t value);
void reply_double(struct reply *reply, double value);
void reply_bulk(struct reply *reply, struct slice value);
void reply_text(struct reply *reply, const char *text); /* as a bulk string */
void reply_bulk_int(struct reply *reply, int64_t value);
void reply_verbatim(struct reply *reply, struct slice text);
void reply_null(struct reply *reply);
void reply_null_array(struct reply *reply);

/* Headers, to be followed by their elements; a map's are key, value, key, value ... */
void reply_array(struct reply *reply, size_t count);
void reply_set(struct reply *reply, size_t count);
void reply_map(struct reply *reply, size_t pair_count);

/* A place in the output, good until the command returns. */
static inline size_t reply_mark(const struct reply *reply)
{
    return reply->out->len;
}

/* Takes back what was written since the mark, which must not include an error. */
static inline void reply_rewind(struct reply *reply, size_t mark)
{
    reply->out->len = mark;
}

/* Put a header, such as reply_array, before the elements written since the mark. */
void reply_insert_header(struct reply *reply, size_t mark,
                         void (*header)(struct reply *reply, size_t count), size_t count);

/* Whether `count` more elements of `each_bytes` could be held. Ask before a reply whose length the
 * client chose freely. */
bool reply_can_hold(const struct reply *reply, uint64_t count, size_t each_bytes);

/* Makes room for a bulk string of `len` bytes and a header, or says no without failing. */
bool reply_try_reserve(struct reply *reply, size_t len);

/* Whether output is being dropped, so that a long loop can stop early. */
static inline bool reply_failed(const struct reply *reply)
{
    return reply->out->failed;
}

#endif
