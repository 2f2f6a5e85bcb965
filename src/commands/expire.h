/* Expiry times in commands' arguments. */
#ifndef COMMANDS_EXPIRE_H
#define COMMANDS_EXPIRE_H

#include "commands/command.h"

enum time_form {
    TIME_SECONDS_FROM_NOW,
    TIME_MS_FROM_NOW,
    TIME_UNIX_SECONDS,
    TIME_UNIX_MS,
    TIME_FORMS
};

/* Reads a time that must be above zero, as SET takes it. On false the error has been written. */
bool arg_positive_expiry(struct call *call, size_t at, enum time_form form, int64_t *expires_at_ms);

/* The key exists. It is deleted at once unless the time is still to come. */
enum write_status expire_key_at(struct call *call, struct slice key, int64_t expires_at_ms);

#endif
