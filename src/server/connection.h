/* One client's connection, for the files of server/ that look after connections.
 *
 * An idle connection holds no buffer. In its turn it reads into the loop's shared input, is parsed
 * there, and writes its replies into a borrowed output buffer: one read and one write a batch. Only
 * what is left over, an unfinished request or unsent replies, is kept with the connection. */
#ifndef SERVER_CONNECTION_H
#define SERVER_CONNECTION_H

#include <event2/event_struct.h>
#include <sys/queue.h>

#include "resp/request.h"
#include "server/clients.h"

enum {
    SHARED_INPUT_BYTES = 64 * 1024,
    SHARED_OUTPUT_BYTES = 192 * 1024,
    /* With this much unsent, a client's commands wait for it to read. */
    OUTPUT_PAUSE_BYTES = 160 * 1024,
};

TAILQ_HEAD(connection_list, connection);

struct connection {
    struct session session; /* first, so that a session leads to its connection */
    struct clients *clients;
    int fd;
    bool is_unix;
    bool is_closed;    /* waiting to be freed */
    bool is_reading;   /* `readable` is added */
    bool is_writing;   /* `writable` is added */
    bool is_paused;    /* by its unsent output */
    bool peer_is_done; /* it will send no more */
    int64_t active_at_ms;
    size_t counted_bytes; /* its part of clients->held_bytes */

    struct buffer input;
    size_t input_done; /* the bytes at its start that have been run */
    struct request_progress progress;
    struct buffer output;
    size_t output_sent;

    struct connection_list *queue; /* the one that it is in, or NULL */
    TAILQ_ENTRY(connection) on_queue;
    TAILQ_ENTRY(connection) on_all;
    int64_t opened_at_ms;
    struct event *wait_timer; /* while blocked with a timeout */
    struct event readable;
    struct event writable;
};

struct clients {
    struct event_base *base;
    struct store *store;
    struct dispatcher *dispatcher;
    struct upkeep *upkeep;
    struct client_settings settings;
    struct client_counters counters;

    char *shared_input;
    char *spare_output; /* NULL while it is lent */
    struct request_parser parser;

    struct connection *running; /* whose turn it is */
    bool is_frozen;
    int64_t now_ms; /* steady time, as of the latest tick */
    int64_t next_timeout_check_ms;
    uint64_t last_id;
    size_t count;
    size_t paused_count;
    size_t held_bytes;
    const char *refusing_limit; /* the option that last refused a buffer, if any has */

    struct connection_list all;
    struct connection_list ready;   /* have work to do without any event */
    struct connection_list writers; /* wait for room under maxrss */
    struct connection_list closed;
    struct event *ready_timer;
};

/* connection.c */

void connection_open(struct clients *clients, int fd, bool is_unix);
/* The connection is freed by clients_reap(), so this is safe during another client's command. */
void connection_close(struct connection *connection);
/* Runs what it has received, and sends what it can. */
void connection_take_turn(struct connection *connection, struct slice received);
/* False if the connection has failed. */
bool connection_send(struct connection *connection);
/* Moves it into a queue, or with NULL out of any. */
void connection_enqueue(struct connection *connection, struct connection_list *queue);

/* pipeline.c */

enum pipeline_stop {
    PIPELINE_NEEDS_INPUT,
    PIPELINE_HAS_MORE,    /* the batch is over, or the session is blocked or closing */
    PIPELINE_NEEDS_ROOM,  /* a write waits for maxrss */
    PIPELINE_SPEAKS_HTTP, /* drop the connection */
};

/* Parses a batch of requests, prefetches their keys and runs them. Moves `input` past those run. */
enum pipeline_stop pipeline_run_batch(struct connection *connection, struct slice *input);

/* client_limits.c */

size_t connection_held_bytes(const struct connection *connection);
/* Brings clients->held_bytes up to date, and closes clients if it has grown past a limit. */
void client_limits_recount(struct connection *connection);
/* A buffer's may_grow. It may close other clients, if they hold more. */
bool client_limits_may_grow(void *owner, size_t old_capacity, size_t capacity);
/* The same for the shared parser, whose owner is the clients: charged to the one that is running.
 */
bool client_limits_parser_may_grow(void *owner, size_t old_capacity, size_t capacity);
/* Closes the largest clients until the rest are within the limits. */
void client_limits_enforce(struct clients *clients);
/* The client that holds the most, or NULL if none holds anything. */
struct connection *client_limits_largest(const struct clients *clients,
                                         const struct connection *except);
/* Closes a client for the memory that it holds or wants, with a log line. */
void client_limits_evict(struct connection *connection);

/* clients.c */

/* Frees closed connections. No turn is under way. */
void clients_reap(struct clients *clients);

static inline bool connection_is_trusted(const struct connection *connection)
{
    return connection->session.authenticated || !connection->clients->settings.needs_password;
}

static inline size_t connection_unsent_bytes(const struct connection *connection)
{
    return connection->output.len - connection->output_sent;
}

#endif
