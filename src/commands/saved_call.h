/* A copy of a call's arguments, for running it later. It is charged to its session. */
#ifndef COMMANDS_SAVED_CALL_H
#define COMMANDS_SAVED_CALL_H

#include "commands/command.h"

struct listing;

struct saved_call {
    struct saved_call *next; /* these two are for whoever keeps it */
    struct listing *listing;
    size_t size;
    size_t argc;
    struct slice argv[];
};

/* NULL if memory ran out. */
struct saved_call *saved_call_create(const struct call *call);
void saved_call_free(struct saved_call *saved, struct session *session);

#endif
