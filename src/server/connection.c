#include "server/connection.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "server/sockets.h"

enum {
    /* More than one read brings, so that a backlog drains; little enough to let others in. */
    TURN_INPUT_BYTES = 2 * SHARED_INPUT_BYTES,
    TURN_SENDS = 8,
    TRUSTED_FRACTION = 8,
};

static void set_added(struct event *event, bool *is_added, bool wanted)
{
    if (*is_added == wanted)
        return;
    *is_added = wanted;
    if (wanted)
        event_add(event, NULL);
    else
        event_del(event);
}

static void set_paused(struct connection *connection, bool paused)
{
    struct clients *clients = connection->clients;
    clients->counters.pauses += paused && !connection->is_paused;
    clients->paused_count += (size_t)paused - connection->is_paused;
    connection->is_paused = paused;
}

void connection_enqueue(struct connection *connection, struct connection_list *queue)
{
    struct clients *clients = connection->clients;
    if (connection->queue == queue)
        return;
    if (connection->queue)
        TAILQ_REMOVE(connection->queue, connection, on_queue);
    connection->queue = queue;
    if (!queue)
        return;
    TAILQ_INSERT_TAIL(queue, connection, on_queue);
    if (queue != &clients->writers)
        evtimer_add(clients->ready_timer, &(struct timeval){0});
}

static void borrow_output(struct connection *connection)
{
    struct clients *clients = connection->clients;
    struct buffer *output = &connection->output;
    if (!output->data && clients->spare_output) {
        output->data = clients->spare_output;
        output->capacity = SHARED_OUTPUT_BYTES;
        clients->spare_output = NULL;
    }
    /* A limit below the borrowed size would refuse replies that cost nothing. */
    size_t limit = clients->settings.all_limit_bytes;
    output->limit_bytes = limit == 0 || limit > SHARED_OUTPUT_BYTES ? limit : SHARED_OUTPUT_BYTES;
}

static void drop_output(struct connection *connection)
{
    struct clients *clients = connection->clients;
    struct buffer *output = &connection->output;
    if (output->capacity == SHARED_OUTPUT_BYTES && !clients->spare_output) {
        clients->spare_output = output->data;
        output->data = NULL;
        output->len = output->capacity = 0;
    } else {
        buffer_release(output);
    }
    connection->output_sent = 0;
}

/* Keeps the unsent replies alone, in a buffer of their size. A large remainder stays where it is.
 */
static void settle_output(struct connection *connection)
{
    struct clients *clients = connection->clients;
    struct buffer *output = &connection->output;
    size_t unsent = connection_unsent_bytes(connection);
    char *rest;
    if (unsent == 0) {
        drop_output(connection);
    } else if (unsent < OUTPUT_PAUSE_BYTES && unsent < output->capacity / 2 &&
               (rest = ztrymalloc_for(ZMALLOC_CLIENTS, unsent))) {
        memcpy(rest, output->data + connection->output_sent, unsent);
        drop_output(connection);
        output->data = rest;
        output->len = output->capacity = unsent;
    }
    if (!clients->spare_output)
        clients->spare_output = ztrymalloc_for(ZMALLOC_CLIENTS, SHARED_OUTPUT_BYTES);
}

/* The system calls are made directly: the C library's wrappers add two atomic operations each for
 * thread cancellation, which is not used. */
bool connection_send(struct connection *connection)
{
    struct buffer *output = &connection->output;
    if (output->failed)
        return false;
    if (connection_unsent_bytes(connection) == 0)
        return true;
    long sent = syscall(SYS_sendto, connection->fd, output->data + connection->output_sent,
                        connection_unsent_bytes(connection), MSG_NOSIGNAL, NULL, 0);
    if (sent < 0)
        return errno == EAGAIN || errno == EINTR;
    connection->active_at_ms = connection->clients->now_ms;
    connection->clients->counters.output_bytes += (uint64_t)sent;
    connection->output_sent += (size_t)sent;
    if (connection->output_sent == output->len)
        connection->output_sent = output->len = 0;
    return true;
}

static bool append_input(struct connection *connection, struct slice bytes)
{
    struct buffer *input = &connection->input;
    if (input->data && connection->input_done > 0 && connection->input_done >= input->len / 2) {
        input->len -= connection->input_done;
        memmove(input->data, input->data + connection->input_done, input->len);
        connection->input_done = 0;
    }
    /* Growing copies the buffer, so a long argument gets all its room once enough of it has come to
     * show that the length is meant. */
    size_t len = input->len + bytes.len;
    size_t announced = connection->input_done + connection->progress.needed_bytes;
    if (len > input->capacity && announced > len && announced / TRUSTED_FRACTION <= len)
        buffer_resize(input, announced + SHARED_INPUT_BYTES);
    buffer_append(input, bytes.data, bytes.len);
    return !input->failed;
}

/* `rest` is what was not run: the end of the connection's own input if it has any. */
static bool settle_input(struct connection *connection, struct slice rest)
{
    struct buffer *input = &connection->input;
    if (!input->data)
        return rest.len == 0 || append_input(connection, rest);
    connection->input_done = input->len - rest.len;
    if (rest.len > 0 && (rest.len >= input->capacity / 4 || connection->input_done == 0))
        return true;
    memmove(input->data, rest.data, rest.len);
    input->len = rest.len;
    connection->input_done = 0;
    if (rest.len == 0)
        buffer_release(input);
    return rest.len == 0 || buffer_resize(input, rest.len);
}

static void on_wait_over(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    struct connection *connection = argument;
    if (connection->session.blocked)
        dispatcher_time_out(connection->clients->dispatcher, &connection->session,
                            &connection->output);
    connection_take_turn(connection, (struct slice){0});
}

static void stop_wait_timer(struct connection *connection)
{
    if (connection->wait_timer)
        event_free(connection->wait_timer);
    connection->wait_timer = NULL;
}

static void start_wait_timer(struct connection *connection)
{
    int64_t ms = dispatcher_timeout_ms(&connection->session);
    if (ms == 0 || connection->wait_timer)
        return;
    /* The loop's clock is the coarse one, so without this a wait could end early. */
    struct timespec step = {0};
    clock_getres(CLOCK_MONOTONIC_COARSE, &step);
    int64_t us = ms % 1000 * 1000 + step.tv_nsec / 1000;
    connection->wait_timer = evtimer_new(connection->clients->base, on_wait_over, connection);
    event_base_update_cache_time(connection->clients->base);
    evtimer_add(connection->wait_timer,
                (&(struct timeval){ms / 1000 + us / 1000000, us % 1000000}));
}

static bool may_run(const struct connection *connection)
{
    return !connection->session.blocked && !connection->session.closing &&
           !connection->clients->is_frozen && !connection->output.failed &&
           connection_unsent_bytes(connection) < OUTPUT_PAUSE_BYTES;
}

static enum pipeline_stop run_input(struct connection *connection, struct slice *input)
{
    enum pipeline_stop stop = input->len > 0 ? PIPELINE_HAS_MORE : PIPELINE_NEEDS_INPUT;
    size_t len_before = input->len;
    for (int sends = 0; stop == PIPELINE_HAS_MORE && len_before - input->len < TURN_INPUT_BYTES;) {
        if (connection_unsent_bytes(connection) >= OUTPUT_PAUSE_BYTES &&
            (sends++ == TURN_SENDS || !connection_send(connection)))
            break;
        if (!may_run(connection))
            break;
        if (connection->output_sent > 0) {
            struct buffer *output = &connection->output;
            output->len -= connection->output_sent;
            memmove(output->data, output->data + connection->output_sent, output->len);
            connection->output_sent = 0;
        }
        stop = input->len > 0 ? pipeline_run_batch(connection, input) : PIPELINE_NEEDS_INPUT;
    }
    return stop;
}

static void close_for(struct connection *connection, const char *cause)
{
    char address[CLIENT_ADDRESS_SIZE];
    sockets_name(connection->fd, true, address);
    log_write(LEVEL_WARNING, "closed client %llu (%s): %s",
              (unsigned long long)connection->session.id, address, cause);
    connection_close(connection);
}

static bool is_past_query_limit(const struct connection *connection, size_t more_bytes)
{
    size_t queued = connection->session.transaction ? connection->session.held_bytes : 0;
    return connection->input.len - connection->input_done + more_bytes + queued >
           connection->clients->settings.query_limit_bytes;
}

static void refuse_input(struct connection *connection)
{
    reply_error(&(struct reply){.out = &connection->output},
                "ERR Protocol error: the request is larger than client-query-buffer-limit");
    connection_send(connection);
    connection->clients->counters.query_limit_closes++;
    close_for(connection, "its waiting commands passed client-query-buffer-limit");
}

static void refuse_growth(struct connection *connection)
{
    connection->output.failed = false;
    reply_error(&(struct reply){.out = &connection->output},
                "OOM client buffers have no room for this request or its reply");
    connection_send(connection);
    client_limits_evict(connection);
}

/* Decides what the connection waits for next. */
static void plan(struct connection *connection, enum pipeline_stop stop)
{
    struct clients *clients = connection->clients;
    const struct session *session = &connection->session;
    size_t unsent = connection_unsent_bytes(connection);
    bool is_finished =
        session->closing || (connection->peer_is_done && stop == PIPELINE_NEEDS_INPUT);
    if ((is_finished && unsent == 0) || (connection->peer_is_done && session->blocked)) {
        connection_close(connection);
        return;
    }
    if (session->blocked)
        start_wait_timer(connection);
    set_paused(connection, unsent >= OUTPUT_PAUSE_BYTES);
    set_added(&connection->writable, &connection->is_writing, unsent > 0);
    /* A paused client is still read, since it may write all its commands before it reads a reply;
     * but not before AUTH. Nor is one that waits for maxrss: its input is the memory that is short.
     */
    bool is_held = stop == PIPELINE_NEEDS_ROOM ||
                   (stop == PIPELINE_HAS_MORE && !connection_is_trusted(connection));
    set_added(&connection->readable, &connection->is_reading,
              !connection->peer_is_done && !session->closing && !is_held);
    if (stop == PIPELINE_NEEDS_ROOM)
        connection_enqueue(connection, &clients->writers);
    else
        connection_enqueue(
            connection, stop == PIPELINE_HAS_MORE && may_run(connection) ? &clients->ready : NULL);
    client_limits_recount(connection);
}

static void serve(struct connection *connection, struct slice input)
{
    if (connection->input.data) {
        if (is_past_query_limit(connection, input.len)) {
            refuse_input(connection);
            return;
        }
        if (!append_input(connection, input)) {
            refuse_growth(connection);
            return;
        }
        input = (struct slice){connection->input.data + connection->input_done,
                               connection->input.len - connection->input_done};
    }
    if (!connection->session.blocked)
        stop_wait_timer(connection);
    borrow_output(connection);
    enum pipeline_stop stop = run_input(connection, &input);

    if (stop == PIPELINE_SPEAKS_HTTP) {
        connection->clients->counters.protocol_errors++;
        close_for(connection, "it sent an HTTP request to the RESP port; see metrics-port");
    } else if (connection->output.failed || !settle_input(connection, input)) {
        refuse_growth(connection);
    } else if (is_past_query_limit(connection, 0)) {
        refuse_input(connection);
    } else if (!connection_send(connection)) {
        connection_close(connection);
    } else {
        settle_output(connection);
        plan(connection, stop);
    }
}

void connection_take_turn(struct connection *connection, struct slice received)
{
    struct clients *clients = connection->clients;
    clients->running = connection;
    serve(connection, received);
    clients->running = NULL;
    if (!TAILQ_EMPTY(&clients->closed))
        clients_reap(clients);
    upkeep_poke(clients->upkeep);
}

static void on_readable(evutil_socket_t fd, short what, void *argument)
{
    (void)what;
    struct connection *connection = argument;
    struct clients *clients = connection->clients;
    long len = syscall(SYS_recvfrom, fd, clients->shared_input, SHARED_INPUT_BYTES, 0, NULL, NULL);
    if (len < 0) {
        if (errno != EAGAIN && errno != EINTR)
            connection_close(connection);
        return;
    }
    connection->peer_is_done = len == 0;
    connection->active_at_ms = clients->now_ms;
    clients->counters.input_bytes += (uint64_t)len;
    connection_take_turn(connection, (struct slice){clients->shared_input, (size_t)len});
}

static void on_writable(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    connection_take_turn(argument, (struct slice){0});
}

void connection_open(struct clients *clients, int fd, bool is_unix)
{
    struct connection *connection = ztrymalloc_for(ZMALLOC_CLIENTS, sizeof *connection);
    if (!connection) {
        clients->counters.rejected++;
        close(fd);
        return;
    }
    struct buffer empty = {
        .purpose = ZMALLOC_CLIENTS, .may_grow = client_limits_may_grow, .owner = connection};
    *connection = (struct connection){
        .session = {.id = ++clients->last_id,
                    .protocol = 2,
                    .authenticated = !clients->settings.needs_password},
        .clients = clients,
        .fd = fd,
        .is_unix = is_unix,
        .active_at_ms = clients->now_ms,
        .opened_at_ms = clients->now_ms,
        .input = empty,
        .output = empty,
    };
    event_assign(&connection->readable, clients->base, fd, EV_READ | EV_PERSIST, on_readable,
                 connection);
    event_assign(&connection->writable, clients->base, fd, EV_WRITE | EV_PERSIST, on_writable,
                 connection);
    set_added(&connection->readable, &connection->is_reading, true);
    TAILQ_INSERT_TAIL(&clients->all, connection, on_all);
    clients->count++;
    clients->counters.accepted++;
}

void connection_close(struct connection *connection)
{
    struct clients *clients = connection->clients;
    if (connection->is_closed)
        return;
    connection->is_closed = true;
    event_del(&connection->readable);
    event_del(&connection->writable);
    stop_wait_timer(connection);
    close(connection->fd);
    set_paused(connection, false);
    buffer_release(&connection->input);
    drop_output(connection);
    clients->held_bytes -= connection->counted_bytes;
    clients->count--;
    connection_enqueue(connection, &clients->closed);
}
