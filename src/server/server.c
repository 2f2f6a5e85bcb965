#include "server/server.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "server/acceptor.h"
#include "server/background.h"
#include "server/http.h"
#include "server/settings.h"
#include "server/supervisor.h"

enum {
    TICK_US = 100 * 1000,
    CGROUP_PERIOD_S = 2,
    RATE_PERIOD_MS = 1000,
};

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP};
#define HANDLED_SIGNALS (sizeof handled_signals / sizeof *handled_signals)

/* Known to this file alone: each part is given only what it needs. */
struct server {
    int argc;
    char *const *argv;
    struct config *config;
    struct host host;
    struct supervisor supervisor;
    bool is_loading;
    bool is_stopping;

    struct event_base *base;
    struct event *tick;
    struct event *signals[HANDLED_SIGNALS];
    struct socket_list resp_sockets;
    struct socket_list http_sockets; /* until an HTTP thread takes them */
    bool owns_unix_socket;
    struct http *http;

    struct background *background;
    struct store *store;
    struct dispatcher *dispatcher;
    struct upkeep upkeep;
    struct clients *clients;
    struct acceptor *acceptor;

    size_t cgroup_limit_bytes;
    atomic_size_t latest_cgroup_limit_bytes; /* written by the background thread */
    unsigned background_seconds;

    int64_t rate_since_ms;
    uint64_t rate_commands;
    uint64_t ops_per_second;
};

static void publish(void *context)
{
    struct server *server = context;
    struct activity *activity = reporter_draft(server->host.reporter);
    activity->ready = !server->is_loading && !server->is_stopping;
    activity->ops_per_second = server->ops_per_second;
    activity->longest_step_ns = server->upkeep.longest_step_ns;
    clients_read_stats(server->clients, &activity->clients);
    saver_read_stats(server->host.saver, &activity->saver);
    activity->saver.loading |= server->is_loading;
    dispatcher_read_stats(server->dispatcher, &activity->dispatch);
    store_read_stats(server->store, &activity->store);
    reporter_publish(server->host.reporter);
}

static void apply_settings(struct server *server)
{
    struct settings settings = settings_from(server->config, server->cgroup_limit_bytes);
    log_set_level((enum log_level)server->config->loglevel);
    store_configure(server->store, &settings.store);
    saver_configure(server->host.saver, &settings.saver);
    clients_configure(server->clients, &settings.clients);
}

static void log_cgroup_limit(const struct server *server)
{
    if (server->config->maxrss == CONFIG_AUTO && server->cgroup_limit_bytes > 0)
        log_write(LEVEL_NOTICE, "the cgroup's memory limit is %zu bytes, so maxrss is %zu",
                  server->cgroup_limit_bytes,
                  settings_from(server->config, server->cgroup_limit_bytes).store.maxrss_bytes);
}

static bool configure(void *context, struct config *config, char error[CONFIG_ERROR_SIZE])
{
    struct server *server = context;
    if (!config_check(config, error)) {
        config_free(config);
        return false;
    }
    if (config->maxclients > server->config->maxclients)
        settings_fit_descriptors(config->maxclients);
    config_free(server->config);
    server->host.config = server->config = config;
    apply_settings(server);
    return true;
}

static void reset_stats(void *context)
{
    struct server *server = context;
    store_reset_counters(server->store);
    dispatcher_reset_stats(server->dispatcher);
    clients_reset_stats(server->clients);
    reporter_reset(server->host.reporter);
    server->upkeep.longest_step_ns = 0;
    server->rate_commands = server->ops_per_second = 0;
}

static bool shut_down(void *context, enum shutdown_save save, bool force)
{
    struct server *server = context;
    char error[CONFIG_ERROR_SIZE];
    /* Half-loaded data must never replace the snapshot. */
    bool saves = !server->is_loading && save != SHUTDOWN_NOSAVE &&
                 (save == SHUTDOWN_SAVE || server->config->save.count > 0);
    server->is_stopping = true;
    publish(server);
    if (saves && !saver_save(server->host.saver, error, sizeof error) && !force) {
        log_write(LEVEL_WARNING, "not stopping, since the data could not be saved. Mend the cause, "
                                 "or send SHUTDOWN NOSAVE to stop without it");
        server->is_stopping = false;
        publish(server);
        return false;
    }
    supervisor_tell(&server->supervisor, "STOPPING=1");
    clients_freeze(server->clients);
    event_base_loopbreak(server->base);
    return true;
}

static void reload(struct server *server)
{
    char error[CONFIG_ERROR_SIZE];
    struct config *config = config_reload(server->config, server->argc, server->argv, error);
    if (config && configure(server, config, error))
        log_write(LEVEL_NOTICE, "reloaded the options");
    else
        log_write(LEVEL_WARNING, "keeping the running options: %s", error);
}

static void on_signal(evutil_socket_t number, short what, void *argument)
{
    (void)what;
    struct server *server = argument;
    dispatcher_sync_clock(server->dispatcher);
    if (number == SIGHUP) {
        reload(server);
        return;
    }
    log_write(LEVEL_NOTICE, "received %s; stopping", number == SIGTERM ? "SIGTERM" : "SIGINT");
    shut_down(server, SHUTDOWN_SAVE_IF_RULES, false);
}

static void measure_rate(struct server *server)
{
    int64_t elapsed_ms = clock_steady_ms() - server->rate_since_ms;
    if (elapsed_ms < RATE_PERIOD_MS)
        return;
    uint64_t commands = dispatcher_command_count(server->dispatcher);
    server->ops_per_second = (commands - server->rate_commands) * 1000 / (uint64_t)elapsed_ms;
    server->rate_commands = commands;
    server->rate_since_ms += elapsed_ms;
}

static void on_tick(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    struct server *server = argument;
    dispatcher_sync_clock(server->dispatcher);
    if (server->cgroup_limit_bytes != server->latest_cgroup_limit_bytes) {
        server->cgroup_limit_bytes = server->latest_cgroup_limit_bytes;
        log_cgroup_limit(server);
        apply_settings(server);
    }
    if (!server->is_loading)
        saver_tick(server->host.saver);
    store_tick(server->store);
    clients_tick(server->clients);
    upkeep_poke(&server->upkeep);
    measure_rate(server);
    publish(server);
    supervisor_feed(&server->supervisor);
}

/* On the background thread. */
static void each_second(void *context)
{
    struct server *server = context;
    reporter_refresh(server->host.reporter);
    /* A container's limit can be changed while it runs. */
    if (++server->background_seconds % CGROUP_PERIOD_S == 0) {
        struct zmalloc_cgroup cgroup;
        if (zmalloc_read_cgroup(&cgroup))
            server->latest_cgroup_limit_bytes = cgroup.limit_bytes;
    }
}

static bool still_working(void *context)
{
    struct server *server = context;
    supervisor_ask_for_time(&server->supervisor);
    publish(server);
    if (!server->is_loading)
        return true;
    /* Enough turns to accept a client, read its command and answer. */
    for (int turn = 0; turn < 3 && !server->is_stopping; turn++)
        event_base_loop(server->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    return !server->is_stopping;
}

static struct session *next_client(void *context, struct session *after)
{
    return clients_next(((struct server *)context)->clients, after);
}

static void release_writers(void *context)
{
    clients_release_writers(((struct server *)context)->clients);
}

static bool open_sockets(struct server *server, char error[CONFIG_ERROR_SIZE])
{
    const struct config *config = server->config;
    settings_fit_descriptors(config->maxclients);
    if (config->port != 0 &&
        !sockets_listen_tcp(&server->resp_sockets, &config->bind, config->port, "port", error))
        return false;
    if (config->metrics_port != 0 &&
        !sockets_listen_tcp(&server->http_sockets, &config->metrics_bind, config->metrics_port,
                            "metrics-port", error))
        return false;
    if (config->unixsocket[0] == '\0')
        return true;
    server->owns_unix_socket = sockets_listen_unix(&server->resp_sockets, config->unixsocket,
                                                   config->unixsocketperm, error);
    return server->owns_unix_socket;
}

static void log_libevent(int severity, const char *message)
{
    log_write(severity >= EVENT_LOG_WARN ? LEVEL_WARNING : LEVEL_DEBUG, "libevent: %s", message);
}

static bool create_loop(struct server *server, char error[CONFIG_ERROR_SIZE])
{
    event_set_mem_functions(zmalloc, zrealloc, zfree);
    event_set_log_callback(log_libevent);
    server->base = event_base_new();
    if (!server->base) {
        snprintf(error, CONFIG_ERROR_SIZE, "cannot create the event loop: %s", strerror(errno));
        return false;
    }
    server->tick = event_new(server->base, -1, EV_PERSIST, on_tick, server);
    event_add(server->tick, &(struct timeval){.tv_usec = TICK_US});
    for (size_t i = 0; i < HANDLED_SIGNALS; i++) {
        server->signals[i] = evsignal_new(server->base, handled_signals[i], on_signal, server);
        event_add(server->signals[i], NULL);
    }
    return true;
}

static void submit(void *context, void (*job)(void *argument), void *argument)
{
    background_submit(((struct server *)context)->background, job, argument);
}

static bool create_parts(struct server *server, char error[CONFIG_ERROR_SIZE])
{
    const struct config *config = server->config;
    struct host *host = &server->host;
    struct settings settings = settings_from(config, server->cgroup_limit_bytes);
    *host = (struct host){.config = config,
                          .context = server,
                          .publish = publish,
                          .configure = configure,
                          .reset_stats = reset_stats,
                          .shutdown = shut_down,
                          .next_client = next_client,
                          .describe_client = clients_describe,
                          .close_client = clients_close,
                          .resume_client = clients_resume};
    host->reporter = reporter_create(
        &(struct reporter_identity){.tcp_port = config->port,
                                    .metrics_port = config->metrics_port,
                                    .config_file = config->file[0] ? config->file : NULL,
                                    .supervised = server->supervisor.is_present});

    /* The limits come into force with apply_settings(), once there is a background thread. */
    settings.store.maxrss_bytes = 0;
    server->store =
        store_create(&settings.store, &(struct store_background){submit, server}, clock_wall_ms());
    zmalloc_set_thread_gate(store_may_allocate, server->store);
    host->saver =
        saver_create(server->store, &settings.saver, &(struct saver_hooks){still_working, server},
                     error, CONFIG_ERROR_SIZE);
    if (!host->saver)
        return false;
    server->dispatcher = dispatcher_create(server->store, host);
    server->upkeep = (struct upkeep){.store = server->store,
                                     .dispatcher = server->dispatcher,
                                     .writes_may_go_on = release_writers,
                                     .context = server};
    upkeep_start(&server->upkeep, server->base);
    server->clients = clients_create(server->base, &server->upkeep);
    server->acceptor = acceptor_create(server->base, &server->resp_sockets, server->clients);
    return true;
}

static bool start_threads(struct server *server, char error[CONFIG_ERROR_SIZE])
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    zmalloc_start_background_purging();
    server->background = background_start(each_second, server);
    if (server->background) {
        apply_settings(server);
        publish(server);
        server->http = http_start(&server->http_sockets, server->host.reporter);
    }
    bool started = server->http != NULL;
    if (!started)
        snprintf(error, CONFIG_ERROR_SIZE, "cannot start the %s thread: %s",
                 server->background ? "HTTP" : "background", strerror(errno));
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static bool load(struct server *server, char error[CONFIG_ERROR_SIZE])
{
    /* A copy, since a command may replace the options during the load. */
    char *import = server->config->import[0] ? zstrdup(server->config->import) : NULL;
    dispatcher_set_loading(server->dispatcher, true);
    bool loaded = saver_load(server->host.saver, import, error, CONFIG_ERROR_SIZE);
    dispatcher_set_loading(server->dispatcher, false);
    zfree(import);
    server->is_loading = !loaded;
    return loaded || server->is_stopping;
}

static void announce(struct server *server)
{
    for (size_t i = 0; i < server->resp_sockets.count; i++) {
        char address[CLIENT_ADDRESS_SIZE];
        sockets_name(server->resp_sockets.fds[i], false, address);
        log_write(LEVEL_NOTICE, "ready to accept connections on %s", address);
    }
    publish(server);
    supervisor_tell(&server->supervisor, "READY=1");
}

static void stop(struct server *server)
{
    if (server->acceptor) {
        acceptor_destroy(server->acceptor);
        clients_destroy(server->clients);
        upkeep_stop(&server->upkeep);
        dispatcher_destroy(server->dispatcher);
    }
    sockets_close(&server->resp_sockets);
    sockets_close(&server->http_sockets);
    if (server->owns_unix_socket)
        unlink(server->config->unixsocket);
    http_stop(server->http);
    if (server->host.saver)
        saver_destroy(server->host.saver);
    if (server->background)
        background_stop(server->background);
    if (server->store) {
        zmalloc_set_thread_gate(NULL, NULL);
        store_destroy(server->store);
        reporter_destroy(server->host.reporter);
    }
    if (server->base) {
        /* A second signal must not end the process halfway, as its default action would. */
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, NULL);
        for (size_t i = 0; i < HANDLED_SIGNALS; i++)
            event_free(server->signals[i]);
        event_free(server->tick);
        event_base_free(server->base);
    }
    config_free(server->config);
}

bool server_run(struct config *config, int argc, char *const *argv, char error[CONFIG_ERROR_SIZE])
{
    struct server server = {.argc = argc,
                            .argv = argv,
                            .config = config,
                            .is_loading = true,
                            .rate_since_ms = clock_steady_ms()};
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    log_set_level((enum log_level)config->loglevel);
    supervisor_init(&server.supervisor);
    struct zmalloc_cgroup cgroup;
    if (zmalloc_read_cgroup(&cgroup))
        server.latest_cgroup_limit_bytes = server.cgroup_limit_bytes = cgroup.limit_bytes;

    bool started = zmalloc_set_page_sources(config->page_sources, error, CONFIG_ERROR_SIZE) &&
                   create_loop(&server, error) && open_sockets(&server, error) &&
                   create_parts(&server, error) && start_threads(&server, error);
    if (started) {
        log_write(LEVEL_NOTICE, "zmemd " PACKAGE_VERSION " on " ZMALLOC_LIB ", process %d",
                  getpid());
        log_cgroup_limit(&server);
        started = load(&server, error);
    }
    if (started && !server.is_stopping) {
        announce(&server);
        event_base_dispatch(server.base);
    }
    stop(&server);
    if (started)
        log_write(LEVEL_NOTICE, "stopped");
    return started;
}
