/* What commands know about one client. */
#ifndef COMMANDS_SESSION_H
#define COMMANDS_SESSION_H

#include "commands/command.h"

struct blocked;
struct interest;
struct transaction;

struct session {
    uint64_t id;
    int db;
    int protocol; /* 2 or 3; set it in call->reply too */
    bool authenticated;
    bool closing;    /* close the connection once its replies are written */
    bool watch_lost; /* a watched key has changed */
    const struct command *last_command;
    /* NULL until set with session_set_text(). */
    char *name;
    char *library_name;
    char *library_version;
    struct transaction *transaction; /* from MULTI until EXEC or DISCARD */
    struct interest *watches;
    struct blocked *blocked;
    size_t held_bytes; /* of all the above */
};

/* Memory that is charged to the client. session_alloc() returns NULL if there is none. */
void *session_alloc(struct session *session, size_t size);
void session_free(struct session *session, void *block, size_t size);

/* Replaces one of the session's texts; empty text clears it. False if memory ran out. */
bool session_set_text(struct session *session, char **field, struct slice text);

/* Ends a transaction, watches and a wait, and frees the texts: for RESET and for closing. */
void session_clear(struct session *session, struct dispatcher *dispatcher);

/* The number of commands queued since MULTI, or -1 outside it. */
int64_t session_queued(const struct session *session);

#endif
