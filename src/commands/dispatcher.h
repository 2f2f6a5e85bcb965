/* Runs commands against one store: finds the row, makes the checks that all commands share, keeps
 * the statistics, and serves blocked clients. For the store thread only. */
#ifndef COMMANDS_DISPATCHER_H
#define COMMANDS_DISPATCHER_H

#include "commands/host.h"
#include "report/activity.h"

/* The host is not copied. */
struct dispatcher *dispatcher_create(struct store *store, const struct host *host);
/* Every session has been cleared. */
void dispatcher_destroy(struct dispatcher *dispatcher);

/* While loading, most commands are answered with -LOADING. */
void dispatcher_set_loading(struct dispatcher *dispatcher, bool loading);

/* Call once a tick, outside a batch: sets the store's time, following any jump of the wall clock.
 */
void dispatcher_sync_clock(struct dispatcher *dispatcher);

/* One client's commands, run back to back. Their arguments must stay valid until the batch ends. */
void dispatcher_begin(struct dispatcher *dispatcher, struct session *session, struct buffer *out);
/* `size` is the request's length. False if the command has to wait for room under maxrss: it was
 * not run, and must be offered again. Stop after a command that leaves the session blocked. */
bool dispatcher_run(struct dispatcher *dispatcher, size_t argc, const struct slice *argv,
                    size_t size);
void dispatcher_end(struct dispatcher *dispatcher);

/* How long a blocked session waits; 0 is for ever. */
int64_t dispatcher_timeout_ms(const struct session *session);
/* Ends a blocked session's wait with the reply for a timeout. */
void dispatcher_time_out(struct dispatcher *dispatcher, struct session *session,
                         struct buffer *out);

uint64_t dispatcher_command_count(const struct dispatcher *dispatcher);
void dispatcher_read_stats(const struct dispatcher *dispatcher, struct dispatch_stats *stats);
void dispatcher_reset_stats(struct dispatcher *dispatcher);

#endif
