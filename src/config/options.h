/* The option table. The file, the flags, CONFIG, --help and the reference pages all derive from it.
 */
#ifndef CONFIG_OPTIONS_H
#define CONFIG_OPTIONS_H

#include "config/config.h"
#include "config/words.h"

struct option_row;

enum option_flags {
    OPTION_LIVE = 1 << 0,      /* may change at run time */
    OPTION_SECRET = 1 << 1,    /* never printed or logged */
    OPTION_FLAG_ONLY = 1 << 2, /* refused in the file */
    OPTION_ADDS_UP = 1 << 3,   /* a repeated line or flag adds to the list */
};

/* How values of one kind are read and written. `field` points into a struct config. */
struct option_type {
    const char *placeholder; /* stands for the value in a synopsis */
    const char *hint;        /* follows the cause of an error in a file or flag; may be NULL */
    size_t field_size;
    size_t words_per_item; /* for a list; 0 for a single value */
    /* Sets a single value, or adds one item to a list. */
    bool (*parse)(const struct option_row *option, void *field, const struct slice *words,
                  char cause[CONFIG_ERROR_SIZE]);
    /* As CONFIG GET shows it. */
    void (*format)(const struct option_row *option, const void *field, struct buffer *out);
    void (*release)(void *field); /* NULL if the field owns no memory */
};

struct option_row {
    const char *name;
    const char *section; /* on the first row of each section: its title */
    const struct option_type *type;
    size_t at; /* the field's offset in struct config */
    const char *initial;
    int64_t min, max;           /* of a number or a size, a text's length or a list's items */
    const char *const *choices; /* ends with NULL */
    /* A further test of a text. */
    bool (*accepts)(const char *text, char cause[CONFIG_ERROR_SIZE]);
    unsigned flags;
    const char *placeholder; /* overrides the type's */
    const char *help;
};

enum {
    OPTIONS_MAX = 64 /* a set of options is one bit for each in a uint64_t */
};

/* Ends with a row that has no name. */
extern const struct option_row option_table[];

static inline uint64_t option_bit(const struct option_row *option)
{
    return (uint64_t)1 << (option - option_table);
}

/* By name, in any case, or NULL. */
const struct option_row *option_find(struct slice name);
/* The option that `name` is most likely a slip for, or NULL. */
const struct option_row *option_suggest(struct slice name);

/* Sets an option from the words that follow its name. With `add`, a list keeps what it has, unless
 * the words are "". After a failure the config is fit only to be freed. */
bool option_apply(const struct option_row *option, struct config *config, const struct slice *words,
                  size_t count, bool add, char cause[CONFIG_ERROR_SIZE]);
/* The same from one text, as CONFIG SET gives it and option_format() writes it. */
bool option_set(const struct option_row *option, struct config *config, struct slice value,
                char cause[CONFIG_ERROR_SIZE]);
void option_format(const struct option_row *option, const struct config *config,
                   struct buffer *out);
/* Frees what the field holds, and zeroes it. */
void option_clear(const struct option_row *option, struct config *config);

/* What follows the name in a synopsis: "SIZE", "yes|no". */
const char *option_placeholder(const struct option_row *option);
/* The help, then the values allowed, as sentences on one line. */
void option_describe(const struct option_row *option, struct buffer *out);

/* Writes the message and returns false. */
bool config_fail(char error[CONFIG_ERROR_SIZE], const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
