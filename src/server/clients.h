/* All the connections of one event loop, and the limits that they share. */
#ifndef SERVER_CLIENTS_H
#define SERVER_CLIENTS_H

#include "server/upkeep.h"

struct clients;

struct client_settings {
    size_t maxclients;
    int timeout_s;
    int tcp_keepalive_s;
    bool needs_password;
    size_t bulk_bytes;
    size_t query_limit_bytes;
    size_t all_limit_bytes; /* 0 for none */
};

/* Runs commands on the upkeep's store and dispatcher. */
struct clients *clients_create(struct event_base *base, struct upkeep *upkeep);
/* Sends what can be sent at once, and closes every connection. */
void clients_destroy(struct clients *clients);
void clients_configure(struct clients *clients, const struct client_settings *settings);

/* Takes the descriptor. */
void clients_accept(struct clients *clients, int fd, bool is_unix);

/* Call once a tick: timeouts and limits. */
void clients_tick(struct clients *clients);

/* Lets clients whose writes were waiting for room under maxrss try again. */
void clients_release_writers(struct clients *clients);

/* From now on no command is run, so none is acknowledged after the final save. */
void clients_freeze(struct clients *clients);

void clients_read_stats(struct clients *clients, struct client_stats *stats);
void clients_reset_stats(struct clients *clients);

/* See struct host. */
struct session *clients_next(struct clients *clients, struct session *after);
void clients_describe(void *unused, struct session *session, struct client_view *view);
void clients_close(void *unused, struct session *session);
struct buffer *clients_resume(void *unused, struct session *session);

#endif
