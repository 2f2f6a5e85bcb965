#include "server/http.h"

#include <microhttpd.h>
#include <pthread.h>

#include "report/render.h"
#include "web/assets.h"

enum {
    /* Far more than the scrapers and browsers of one daemon, and few enough to leave the clients
     * their descriptors. */
    CONNECTIONS_MAX = 64,
    /* Idle sockets must not hold those places for long. */
    IDLE_TIMEOUT_S = 10,
    STALLED_AFTER_MS = 5000,
};

#define TYPE_TEXT "text/plain; charset=utf-8"

struct http {
    size_t count;
    struct MHD_Daemon *daemons[CONFIG_ADDRESSES_MAX]; /* a thread for each address */
    struct reporter *reporter;
    pthread_mutex_t rendering; /* reporter_read_for_scrape() serves one thread at a time */
};

struct route {
    const char *path;
    const char *content_type;
    /* Writes the body and returns the status. */
    unsigned (*serve)(struct reporter *reporter, struct buffer *body);
};

static unsigned say(struct buffer *body, unsigned status, const char *text)
{
    buffer_append_text(body, text);
    return status;
}

static unsigned serve_metrics(struct reporter *reporter, struct buffer *body)
{
    struct report report;
    reporter_read_for_scrape(reporter, &report);
    render_metrics(body, &report);
    return MHD_HTTP_OK;
}

static unsigned serve_json(struct reporter *reporter, struct buffer *body)
{
    struct report report;
    reporter_read_for_scrape(reporter, &report);
    render_json(body, &report, reporter_history(reporter));
    return MHD_HTTP_OK;
}

static unsigned serve_health(struct reporter *reporter, struct buffer *body)
{
    if (reporter_age_ms(reporter) >= STALLED_AFTER_MS)
        return say(body, MHD_HTTP_SERVICE_UNAVAILABLE, "the store thread is stalled\n");
    return say(body, MHD_HTTP_OK, "ok\n");
}

static unsigned serve_readiness(struct reporter *reporter, struct buffer *body)
{
    if (!reporter_is_ready(reporter))
        return say(body, MHD_HTTP_SERVICE_UNAVAILABLE, "loading or stopping\n");
    return say(body, MHD_HTTP_OK, "ready\n");
}

static const struct route routes[] = {
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", serve_metrics},
    {"/report.json", "application/json", serve_json},
    {"/healthz", TYPE_TEXT, serve_health},
    {"/readyz", TYPE_TEXT, serve_readiness},
};

/* Sent with every response. */
static const struct {
    const char *name;
    const char *value;
} common_headers[] = {
    {MHD_HTTP_HEADER_ALLOW, "GET, HEAD"},
    {MHD_HTTP_HEADER_CACHE_CONTROL, "no-store"},
    {MHD_HTTP_HEADER_X_CONTENT_TYPE_OPTIONS, "nosniff"},
    /* The page shows users' text, so it may load only its own files and make no markup of text. */
    {MHD_HTTP_HEADER_CONTENT_SECURITY_POLICY,
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
};

static const struct route *find_route(const char *path)
{
    for (size_t i = 0; i < sizeof routes / sizeof *routes; i++) {
        if (strcmp(path, routes[i].path) == 0)
            return &routes[i];
    }
    return NULL;
}

/* The library takes a copy of the body, so that used_memory never includes a response that a slow
 * scraper has yet to read. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status,
                               const char *content_type, struct slice body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.len, (void *)body.data, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, content_type);
    for (size_t i = 0; i < sizeof common_headers / sizeof *common_headers; i++)
        MHD_add_response_header(response, common_headers[i].name, common_headers[i].value);
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *why)
{
    return respond(connection, status, TYPE_TEXT, slice_of(why));
}

static enum MHD_Result serve(struct http *http, struct MHD_Connection *connection,
                             const struct route *route)
{
    struct buffer body = {0};
    pthread_mutex_lock(&http->rendering);
    unsigned status = route->serve(http->reporter, &body);
    pthread_mutex_unlock(&http->rendering);
    enum MHD_Result result =
        body.failed ? refuse(connection, MHD_HTTP_SERVICE_UNAVAILABLE, "out of memory\n")
                    : respond(connection, status, route->content_type, buffer_slice(&body));
    buffer_release(&body);
    return result;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **request_state)
{
    (void)version;
    (void)upload;
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "only GET and HEAD are served\n");
    /* The first call brings the headers alone, and answering it would close the connection. Later
     * ones may bring a body, which is dropped. */
    if (!*request_state || *upload_size > 0) {
        *request_state = context;
        *upload_size = 0;
        return MHD_YES;
    }
    const struct route *route = find_route(path);
    if (route)
        return serve(context, connection, route);
    const struct asset *asset = asset_find(path);
    if (asset)
        return respond(connection, MHD_HTTP_OK, asset->content_type, asset->body);
    return refuse(connection, MHD_HTTP_NOT_FOUND, "no such page; try / or /metrics\n");
}

struct http *http_start(struct socket_list *sockets, struct reporter *reporter)
{
    struct http *http = zcalloc(sizeof *http);
    http->reporter = reporter;
    pthread_mutex_init(&http->rendering, NULL);
    while (sockets->count > 0) {
        struct MHD_Daemon *daemon = MHD_start_daemon(
            MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, http,
            MHD_OPTION_LISTEN_SOCKET, sockets->fds[--sockets->count], MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)CONNECTIONS_MAX, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S,
            MHD_OPTION_END);
        if (!daemon) {
            http_stop(http);
            return NULL;
        }
        http->daemons[http->count++] = daemon;
    }
    return http;
}

void http_stop(struct http *http)
{
    if (!http)
        return;
    while (http->count > 0)
        MHD_stop_daemon(http->daemons[--http->count]);
    pthread_mutex_destroy(&http->rendering);
    zfree(http);
}
