/* What the dispatcher needs of MULTI and EXEC. */
#ifndef COMMANDS_TRANSACTION_H
#define COMMANDS_TRANSACTION_H

#include "commands/session.h"

struct listing;

/* Inside MULTI: keeps the call for EXEC, and replies. */
void transaction_queue(struct call *call, struct listing *listing);

/* Inside MULTI: whether queueing or running `command` will ask the store for room. */
bool transaction_may_grow(const struct session *session, const struct command *command);

/* A command was refused: the session's transaction, if it has one, must not run. */
void transaction_spoil(struct session *session);

/* fail_arity(), but a malformed EXEC also ends the transaction. */
void transaction_fail_arity(struct call *call);

/* Ends the transaction, if there is one, and all watches. */
void transaction_discard(struct session *session, struct dispatcher *dispatcher);

#endif
