/* Commands that wait for a key. */
#ifndef COMMANDS_BLOCKING_H
#define COMMANDS_BLOCKING_H

#include "commands/command.h"

/* Reads a timeout in seconds; 0 is for ever. On false the error reply has been written. */
bool arg_timeout(struct call *call, size_t at, int64_t *timeout_ms);

/* For a handler that found nothing to take, in place of a reply. The command is run again, from
 * the top, once one of the keys argv[first_key] ... holds a value of `type`; clients are served in
 * the order in which they blocked. A timeout answers with a null array.
 *
 * Returns false inside MULTI, where nothing may wait: the handler then writes its empty reply. */
bool block_on_keys(struct call *call, size_t first_key, size_t key_count, enum value_type type,
                   int64_t timeout_ms);

/* Whether this run is the second, made because a key became ready. If so *key is that key, and the
 * handler must take from it alone, whatever the others hold by now. */
bool blocked_key_is_ready(const struct call *call, struct slice *key);

/* For the dispatcher: serves the clients whose keys have been written. */
void blocking_serve(struct dispatcher *dispatcher);

/* Ends a session's wait, if it has one, with no reply. */
void blocking_cancel(struct session *session, struct dispatcher *dispatcher);

#endif
