/* What most handlers share: reading arguments and keys, and the common errors. A function that
 * returns false has written the error reply. */
#ifndef COMMANDS_ARGS_H
#define COMMANDS_ARGS_H

#include "commands/command.h"
#include "store/edit.h"

enum {
    QUOTED_ARG_MAX = 128 /* the most of an argument that an error repeats */
};

void fail_syntax(struct call *call);
void fail_wrong_type(struct call *call);
void fail_arity(struct call *call);

/* The OOM error for a status other than WRITE_OK, after the text `lead`. */
void fail_write(struct call *call, const char *lead, enum write_status status);
/* True for WRITE_OK. */
bool write_succeeded(struct call *call, enum write_status status);

/* Answers with text that was built in a buffer, or with an error if it failed, and frees it. */
void reply_and_release(struct call *call, struct buffer *text);

/* `error` is the text after "ERR ", or NULL for Redis's usual one. */
bool arg_int(struct call *call, size_t at, int64_t *value, const char *error);
bool arg_int_between(struct call *call, size_t at, int64_t min, int64_t max, int64_t *value,
                     const char *error);
bool arg_double(struct call *call, size_t at, double *value, const char *error);

/* Looks a key up for reading; *entry or *object is NULL if it is missing. */
bool read_entry(struct call *call, struct slice key, enum value_type type,
                const struct entry **entry);
bool read_object(struct call *call, struct slice key, enum value_type type, const void **object);

/* edit_open() in the session's database. */
bool open_edit(struct call *call, struct edit *edit, struct slice key, enum value_type type);

/* The total length of the arguments from `first` on. */
size_t args_bytes(const struct call *call, size_t first);

/* The longest string that a command may build: proto-max-bulk-len. */
size_t string_limit_bytes(const struct call *call);

#endif
