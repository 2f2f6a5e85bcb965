#include "server/acceptor.h"

#include <errno.h>
#include <sys/socket.h>

#include "base/clock.h"

enum {
    ACCEPTS_PER_TURN = 64,
    REST_US = 100 * 1000,
    WARNING_PERIOD_MS = 10 * 1000,
};

struct acceptor {
    struct clients *clients;
    size_t count;
    struct event *listeners[CONFIG_ADDRESSES_MAX + 1];
    struct event *rest;
    int64_t next_warning_ms;
};

static void listen_again(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    struct acceptor *acceptor = argument;
    for (size_t i = 0; i < acceptor->count; i++)
        event_add(acceptor->listeners[i], NULL);
}

/* The connection stays in the backlog and the socket stays readable: listening on would spin. */
static void rest(struct acceptor *acceptor, int cause)
{
    for (size_t i = 0; i < acceptor->count; i++)
        event_del(acceptor->listeners[i]);
    evtimer_add(acceptor->rest, &(struct timeval){.tv_usec = REST_US});
    if (clock_steady_ms() < acceptor->next_warning_ms)
        return;
    acceptor->next_warning_ms = clock_steady_ms() + WARNING_PERIOD_MS;
    log_write(LEVEL_WARNING, "cannot accept connections: %s; new clients wait%s", strerror(cause),
              cause == EMFILE ? ". Raise the limit on open files (LimitNOFILE, ulimit -n)" : "");
}

static void on_connection(evutil_socket_t listener, short what, void *argument)
{
    (void)what;
    struct acceptor *acceptor = argument;
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        struct sockaddr_storage peer = {0};
        socklen_t len = sizeof peer;
        int fd = accept4(listener, (struct sockaddr *)&peer, &len, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0) {
            clients_accept(acceptor->clients, fd, peer.ss_family == AF_UNIX);
            continue;
        }
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
            rest(acceptor, errno);
        return;
    }
}

struct acceptor *acceptor_create(struct event_base *base, const struct socket_list *sockets,
                                 struct clients *clients)
{
    struct acceptor *acceptor = zcalloc(sizeof *acceptor);
    acceptor->clients = clients;
    acceptor->rest = evtimer_new(base, listen_again, acceptor);
    for (; acceptor->count < sockets->count; acceptor->count++)
        acceptor->listeners[acceptor->count] = event_new(
            base, sockets->fds[acceptor->count], EV_READ | EV_PERSIST, on_connection, acceptor);
    listen_again(-1, 0, acceptor);
    return acceptor;
}

void acceptor_destroy(struct acceptor *acceptor)
{
    for (size_t i = 0; i < acceptor->count; i++)
        event_free(acceptor->listeners[i]);
    event_free(acceptor->rest);
    zfree_sized(acceptor, sizeof *acceptor);
}
