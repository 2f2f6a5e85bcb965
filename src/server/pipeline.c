/* Turns a connection's input into calls, a batch at a time. With many keys, most of a command's
 * cost is two cache misses; fetching for a whole batch first lets those of all commands overlap. */
#include "server/connection.h"

enum {
    BATCH_REQUESTS = 32
};

static bool starts_with(struct slice text, const char *start)
{
    return text.len >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

/* A web page can make a browser send a request here, and its body would read as commands. */
static bool is_http(size_t argc, const struct slice *argv)
{
    return slice_is(argv[0], "post") || slice_is(argv[0], "host:") ||
           (argc == 3 && starts_with(argv[2], "HTTP/") &&
            (starts_with(argv[1], "/") || slice_is(argv[1], "*")));
}

static void prefetch(const struct connection *connection, const struct request *requests,
                     size_t count)
{
    /* The first argument is a key in nearly every command, and fetching for another does no harm.
     */
    enum {
        KEY_BYTES_MAX = 256
    };
    const struct clients *clients = connection->clients;
    struct slice keys[BATCH_REQUESTS];
    size_t key_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct slice *argv = request_argv(&clients->parser, &requests[i]);
        if (requests[i].argc > 1 && argv[1].len <= KEY_BYTES_MAX)
            keys[key_count++] = argv[1];
    }
    if (key_count > 1)
        db_prefetch(store_db(clients->store, connection->session.db), keys, key_count);
}

/* Stops early when a command changes what may follow it. Returns the number of requests done. */
static size_t run(struct connection *connection, const struct request *requests, size_t count,
                  struct slice *input, enum pipeline_stop *stop)
{
    struct clients *clients = connection->clients;
    struct session *session = &connection->session;
    size_t done = 0;
    dispatcher_begin(clients->dispatcher, session, &connection->output);
    while (done < count) {
        const struct request *request = &requests[done];
        const struct slice *argv = request_argv(&clients->parser, request);
        if (request->argc > 0 && request->is_inline && is_http(request->argc, argv)) {
            *stop = PIPELINE_SPEAKS_HTTP;
            break;
        }
        if (request->argc > 0 &&
            !dispatcher_run(clients->dispatcher, request->argc, argv, request->size)) {
            *stop = PIPELINE_NEEDS_ROOM;
            break;
        }
        done++;
        input->data += request->size;
        input->len -= request->size;
        if (session->blocked || session->closing || clients->is_frozen ||
            connection->output.failed || connection_unsent_bytes(connection) >= OUTPUT_PAUSE_BYTES)
            break;
    }
    dispatcher_end(clients->dispatcher);
    return done;
}

enum pipeline_stop pipeline_run_batch(struct connection *connection, struct slice *input)
{
    struct clients *clients = connection->clients;
    struct request_limits limits = {clients->settings.bulk_bytes,
                                    connection_is_trusted(connection)};
    /* Before AUTH, each request may change the limits for the next. */
    size_t most = limits.authenticated ? BATCH_REQUESTS : 1;
    struct request requests[BATCH_REQUESTS];
    size_t count = 0;
    enum request_status status = REQUEST_COMPLETE;
    for (struct slice rest = *input; count < most;) {
        struct request *request = &requests[count];
        status = request_parse(&clients->parser, rest, &limits, &connection->progress, request);
        if (status != REQUEST_COMPLETE)
            break;
        count++;
        rest = (struct slice){rest.data + request->size, rest.len - request->size};
        if (request->ends_batch)
            break;
    }

    enum pipeline_stop stop = PIPELINE_HAS_MORE;
    prefetch(connection, requests, count);
    if (count > 0 && run(connection, requests, count, input, &stop) < count) {
        /* The progress is that of a later request than the one that now comes first. */
        connection->progress = (struct request_progress){0};
    } else if (status == REQUEST_INCOMPLETE) {
        stop = PIPELINE_NEEDS_INPUT;
    } else if (status == REQUEST_INVALID && count == 0) {
        reply_error(&(struct reply){.out = &connection->output}, "ERR Protocol error: %s",
                    clients->parser.error);
        log_write(LEVEL_VERBOSE, "client %llu sent a bad request: %s",
                  (unsigned long long)connection->session.id, clients->parser.error);
        clients->counters.protocol_errors++;
        connection->session.closing = true;
    }
    request_parser_reset(&clients->parser);
    return stop;
}
