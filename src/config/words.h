/* Splits a line into words by redis.conf's quoting rules, and quotes a word so that it reads back.
 */
#ifndef CONFIG_WORDS_H
#define CONFIG_WORDS_H

#include "base/buffer.h"
#include "store/store.h"

enum {
    WORDS_MAX = 2 * STORE_QUOTAS_MAX, /* the longest list that any option takes */
    WORD_SHOWN_SIZE = 200
};

/* Zero it before use. */
struct words {
    size_t count;
    struct slice items[WORDS_MAX];
    struct buffer unquoted; /* holds the words that words_split() found */
};

/* Returns NULL, or the cause of failure. With `comments`, a word that starts with an unquoted "#"
 * ends the line. Call words_release() either way. */
const char *words_split(struct words *words, struct slice line, bool comments);
void words_release(struct words *words);

/* `text` without the blanks at its start. No-break spaces and byte-order marks are blanks too. */
struct slice words_skip_blanks(struct slice text);

/* Appends `word`, in double quotes if it needs them. */
void word_write(struct buffer *out, struct slice word);

/* The start of `word` in double quotes, safe to put in a message. Returns `shown`. */
const char *word_show(char shown[WORD_SHOWN_SIZE], struct slice word);

/* Whether `text` starts with two hexadecimal digits, which make *byte. */
bool word_hex_byte(struct slice text, char *byte);

static inline struct slice slice_after(struct slice text, size_t skipped)
{
    return (struct slice){text.data + skipped, text.len - skipped};
}

static inline bool slice_starts(struct slice text, struct slice start)
{
    return text.len >= start.len && memcmp(text.data, start.data, start.len) == 0;
}

#endif
