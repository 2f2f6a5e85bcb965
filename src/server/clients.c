#include "server/clients.h"

#include <poll.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "server/connection.h"
#include "server/sockets.h"

static struct connection *connection_of(struct session *session)
{
    return (struct connection *)session;
}

void clients_reap(struct clients *clients)
{
    for (struct connection *connection = TAILQ_FIRST(&clients->closed), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, on_queue);
        TAILQ_REMOVE(&clients->all, connection, on_all);
        session_clear(&connection->session, clients->dispatcher);
        zfree_for(ZMALLOC_CLIENTS, connection, sizeof *connection);
    }
    TAILQ_INIT(&clients->closed);
}

static void run_ready(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    struct clients *clients = argument;
    clients_reap(clients);
    /* Those that become ready again wait for the next turn of the loop. */
    size_t count = 0;
    for (struct connection *at = TAILQ_FIRST(&clients->ready); at; at = TAILQ_NEXT(at, on_queue))
        count++;
    for (; count > 0 && !TAILQ_EMPTY(&clients->ready); count--) {
        struct connection *connection = TAILQ_FIRST(&clients->ready);
        connection_enqueue(connection, NULL);
        connection_take_turn(connection, (struct slice){0});
    }
}

struct clients *clients_create(struct event_base *base, struct upkeep *upkeep)
{
    struct clients *clients = zcalloc(sizeof *clients);
    clients->base = base;
    clients->store = upkeep->store;
    clients->dispatcher = upkeep->dispatcher;
    clients->upkeep = upkeep;
    clients->now_ms = clock_steady_ms();
    clients->shared_input = zmalloc_for(ZMALLOC_CLIENTS, SHARED_INPUT_BYTES);
    clients->spare_output = zmalloc_for(ZMALLOC_CLIENTS, SHARED_OUTPUT_BYTES);
    clients->parser.args.purpose = clients->parser.unquoted.purpose = ZMALLOC_CLIENTS;
    clients->parser.args.may_grow = client_limits_parser_may_grow;
    clients->parser.args.owner = clients;
    request_parser_reset(&clients->parser);
    TAILQ_INIT(&clients->all);
    TAILQ_INIT(&clients->ready);
    TAILQ_INIT(&clients->writers);
    TAILQ_INIT(&clients->closed);
    clients->ready_timer = evtimer_new(base, run_ready, clients);
    return clients;
}

void clients_destroy(struct clients *clients)
{
    for (struct connection *at = TAILQ_FIRST(&clients->all); at; at = TAILQ_NEXT(at, on_all)) {
        if (!at->is_closed)
            connection_send(at);
        connection_close(at);
    }
    clients_reap(clients);
    event_free(clients->ready_timer);
    request_parser_release(&clients->parser);
    zfree_for(ZMALLOC_CLIENTS, clients->shared_input, SHARED_INPUT_BYTES);
    zfree_for(ZMALLOC_CLIENTS, clients->spare_output, SHARED_OUTPUT_BYTES);
    zfree_sized(clients, sizeof *clients);
}

void clients_configure(struct clients *clients, const struct client_settings *settings)
{
    clients->settings = *settings;
}

/* The last descriptors are kept for scrapes, snapshots and /proc. The kernel hands out the lowest
 * free one, so a high number means that all below it are taken. */
static bool is_reserved(int fd)
{
    enum {
        RESERVED_MAX = 32,
        RESERVED_FRACTION = 8
    };
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return false;
    rlim_t share = limit.rlim_cur / RESERVED_FRACTION;
    return (rlim_t)fd >= limit.rlim_cur - (share < RESERVED_MAX ? share : RESERVED_MAX);
}

void clients_accept(struct clients *clients, int fd, bool is_unix)
{
    if (clients->count >= clients->settings.maxclients || is_reserved(fd)) {
        static const char full[] = "-ERR max number of clients reached\r\n";
        send(fd, full, sizeof full - 1, MSG_NOSIGNAL);
        close(fd);
        clients->counters.rejected++;
        return;
    }
    if (!is_unix)
        sockets_tune_tcp(fd, clients->settings.tcp_keepalive_s);
    connection_open(clients, fd, is_unix);
}

static void close_idle(struct clients *clients)
{
    int64_t timeout_ms = (int64_t)clients->settings.timeout_s * 1000;
    for (struct connection *at = TAILQ_FIRST(&clients->all); at; at = TAILQ_NEXT(at, on_all)) {
        if (at->session.blocked || at->queue)
            at->active_at_ms = clients->now_ms; /* it is waiting for us */
        else if (clients->now_ms - at->active_at_ms > timeout_ms)
            connection_close(at);
    }
}

void clients_tick(struct clients *clients)
{
    enum {
        TIMEOUT_CHECK_PERIOD_MS = 500
    };
    clients->now_ms = clock_steady_ms();
    if (clients->settings.timeout_s > 0 && clients->now_ms >= clients->next_timeout_check_ms) {
        clients->next_timeout_check_ms = clients->now_ms + TIMEOUT_CHECK_PERIOD_MS;
        close_idle(clients);
    }
    client_limits_enforce(clients);
    if (!store_writes_should_wait(clients->store))
        clients_release_writers(clients);
}

void clients_release_writers(struct clients *clients)
{
    while (!TAILQ_EMPTY(&clients->writers))
        connection_enqueue(TAILQ_FIRST(&clients->writers), &clients->ready);
}

void clients_freeze(struct clients *clients)
{
    clients->is_frozen = true;
}

void clients_read_stats(struct clients *clients, struct client_stats *stats)
{
    *stats = (struct client_stats){.counters = clients->counters,
                                   .connected = clients->count,
                                   .paused = clients->paused_count,
                                   .maxclients = clients->settings.maxclients,
                                   .limit_bytes = clients->settings.all_limit_bytes};
    const struct connection *largest = client_limits_largest(clients, NULL);
    if (!largest)
        return;
    size_t output_bytes = largest->output.data ? zmalloc_granted(largest->output.capacity) : 0;
    stats->largest_id = largest->session.id;
    stats->largest_input_bytes = connection_held_bytes(largest) - output_bytes;
    stats->largest_output_bytes = output_bytes;
    sockets_name(largest->fd, true, stats->largest_address);
    snprintf(stats->largest_name, sizeof stats->largest_name, "%s",
             largest->session.name ? largest->session.name : "");
}

void clients_reset_stats(struct clients *clients)
{
    clients->counters = (struct client_counters){0};
}

struct session *clients_next(struct clients *clients, struct session *after)
{
    struct connection *next =
        after ? TAILQ_NEXT(connection_of(after), on_all) : TAILQ_FIRST(&clients->all);
    while (next && next->is_closed)
        next = TAILQ_NEXT(next, on_all);
    return next ? &next->session : NULL;
}

void clients_describe(void *unused, struct session *session, struct client_view *view)
{
    (void)unused;
    const struct connection *connection = connection_of(session);
    int64_t now_ms = connection->clients->now_ms;
    *view = (struct client_view){
        .session = session,
        .fd = connection->fd,
        .is_unix = connection->is_unix,
        .wants_write = connection->is_writing,
        .age_s = (now_ms - connection->opened_at_ms) / 1000,
        .idle_s = (now_ms - connection->active_at_ms) / 1000,
        .input_bytes = connection->input.len - connection->input_done,
        .input_free_bytes = connection->input.capacity - connection->input.len,
        .output_bytes = connection_unsent_bytes(connection),
        .output_held_bytes =
            connection->output.data ? zmalloc_granted(connection->output.capacity) : 0,
        .total_bytes = zmalloc_granted(sizeof *connection) + connection_held_bytes(connection),
    };
    sockets_name(connection->fd, true, view->address);
    sockets_name(connection->fd, false, view->local_address);
}

void clients_close(void *unused, struct session *session)
{
    (void)unused;
    connection_close(connection_of(session));
}

struct buffer *clients_resume(void *unused, struct session *session)
{
    (void)unused;
    struct connection *connection = connection_of(session);
    /* A hang-up that the loop has not seen yet must not cost an element. */
    struct pollfd peer = {.fd = connection->fd, .events = POLLRDHUP};
    if (connection->is_closed || poll(&peer, 1, 0) > 0) {
        connection_close(connection);
        return NULL;
    }
    connection_enqueue(connection, &connection->clients->ready);
    return &connection->output;
}
