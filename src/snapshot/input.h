/* Reads RDB's numbers and strings from a file or from memory, trusting no length. A call that
 * returns false has left the cause, and the offset at which it was found, in the input. */
#ifndef SNAPSHOT_INPUT_H
#define SNAPSHOT_INPUT_H

#include "base/buffer.h"
#include "base/number.h"

enum {
    INPUT_WINDOW_BYTES = 64 * 1024, /* how much of a file is in memory at once */
    INPUT_PROBLEM_SIZE = 256,
};

struct input;

struct input_watcher {
    /* Called after about a window's worth of work, and before anything larger is allocated, with
     * the bytes about to be needed. To stop the reading it returns input_fail(). */
    bool (*may_go_on)(void *context, struct input *input, size_t coming_bytes);
    void *context;
};

struct input {
    const char *start, *at, *end; /* the bytes in memory, and the next one to read */
    uint64_t start_offset;
    uint64_t size;
    int fd;
    struct buffer window;
    uint64_t crc; /* of all before `start` */
    struct input_watcher watcher;
    size_t unwatched_bytes;
    uint64_t problem_offset;
    char problem[INPUT_PROBLEM_SIZE];
};

/* The file is read from its start, and stays the caller's to close. */
void input_from_file(struct input *input, int fd, uint64_t size, struct input_watcher watcher);
void input_from_memory(struct input *input, struct slice bytes, struct input_watcher watcher);
void input_release(struct input *input);

/* Always returns false. */
bool input_fail(struct input *input, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline uint64_t input_offset(const struct input *input)
{
    return input->start_offset + (uint64_t)(input->at - input->start);
}

static inline uint64_t input_remaining(const struct input *input)
{
    return input->size - input_offset(input);
}

/* The checksum of all that has been read. */
uint64_t input_checksum(const struct input *input);

/* Counts an item of `bytes` that is about to be stored towards the next call of the watcher. */
bool input_count_work(struct input *input, size_t bytes);

/* Up to INPUT_WINDOW_BYTES, valid until the next read; or NULL. */
const char *input_take(struct input *input, size_t len);
bool input_skip(struct input *input, uint64_t len);

/* A little-endian number of 1 to 8 bytes. */
bool input_fixed(struct input *input, size_t width, uint64_t *value);
bool input_length(struct input *input, uint64_t *length);
bool input_skip_lengths(struct input *input, size_t count);

/* Appends a string of any encoding to `into`. */
bool input_string(struct input *input, struct buffer *into);
bool input_skip_strings(struct input *input, size_t count);

/* A string in two steps, for a caller that chooses its place by its length. */
struct string_head {
    enum {
        STRING_PLAIN,
        STRING_INTEGER,
        STRING_COMPRESSED
    } form;
    size_t len;
    size_t stored_len; /* of the body in the input */
    char digits[NUMBER_INT_SIZE];
};
bool input_string_head(struct input *input, struct string_head *head);
/* Exactly one of these must follow. */
bool input_string_body(struct input *input, const struct string_head *head, char *into);
bool input_append_body(struct input *input, const struct string_head *head, struct buffer *into);

#endif
