#include "server/sockets.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    BACKLOG = 4096, /* the kernel lowers it to net.core.somaxconn */
    KEEPALIVE_PROBES = 3,
    STREAM = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
};

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

/* 0, or the error number. */
static int add_listener(struct socket_list *list, const struct sockaddr *address, socklen_t len)
{
    int fd = socket(address->sa_family, STREAM, 0);
    if (fd < 0)
        return errno;
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (address->sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (bind(fd, address, len) != 0 || listen(fd, BACKLOG) != 0) {
        int cause = errno;
        close(fd);
        return cause;
    }
    list->fds[list->count++] = fd;
    return 0;
}

bool sockets_listen_tcp(struct socket_list *list, const struct address_list *addresses, int port,
                        const char *option, char error[CONFIG_ERROR_SIZE])
{
    char service[8];
    snprintf(service, sizeof service, "%d", port);
    size_t count_before = list->count;
    for (size_t i = 0; i < addresses->count; i++) {
        bool is_optional = addresses->items[i][0] == '-';
        const char *host = addresses->items[i] + is_optional;
        struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                 .ai_socktype = SOCK_STREAM};
        struct addrinfo *found;
        int cause = EADDRNOTAVAIL;
        if (getaddrinfo(host, service, &hints, &found) == 0) {
            cause = add_listener(list, found->ai_addr, found->ai_addrlen);
            freeaddrinfo(found);
        }
        if (cause == 0 || (is_optional && (cause == EADDRNOTAVAIL || cause == EAFNOSUPPORT)))
            continue;
        snprintf(error, CONFIG_ERROR_SIZE, "cannot listen on %s port %d: %s%s%s", host, port,
                 strerror(cause),
                 cause == EADDRINUSE ? "; stop what holds it, or choose another " : "",
                 cause == EADDRINUSE ? option : "");
        return false;
    }
    if (list->count == count_before)
        snprintf(error, CONFIG_ERROR_SIZE,
                 "cannot listen on port %d: this machine has none of the addresses given", port);
    return list->count > count_before;
}

static bool is_abandoned(const struct sockaddr_un *address)
{
    struct stat status;
    if (lstat(address->sun_path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    int fd = socket(AF_UNIX, STREAM, 0);
    if (fd < 0)
        return false;
    bool refused = connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    close(fd);
    return refused;
}

bool sockets_listen_unix(struct socket_list *list, const char *path, int mode,
                         char error[CONFIG_ERROR_SIZE])
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int cause = ENAMETOOLONG;
    if (strlen(path) < sizeof address.sun_path) {
        memcpy(address.sun_path, path, strlen(path) + 1);
        if (is_abandoned(&address))
            unlink(path);
        /* Through the umask, so that the socket is never more open than was asked. */
        mode_t old_mask = umask(0);
        umask(mode ? ~(mode_t)mode & 0777 : old_mask);
        cause = add_listener(list, (const struct sockaddr *)&address, sizeof address);
        umask(old_mask);
    }
    if (cause != 0)
        snprintf(error, CONFIG_ERROR_SIZE, "cannot listen on the Unix socket %s: %s", path,
                 cause == EADDRINUSE ? "the path is in use, by a file or by another daemon"
                                     : strerror(cause));
    return cause == 0;
}

void sockets_close(struct socket_list *list)
{
    while (list->count > 0)
        close(list->fds[--list->count]);
}

void sockets_name(int fd, bool of_peer, char name[CLIENT_ADDRESS_SIZE])
{
    union {
        struct sockaddr any;
        struct sockaddr_un local;
        struct sockaddr_storage room;
    } address = {.room = {0}};
    socklen_t len = sizeof address;
    char host[INET6_ADDRSTRLEN + 16];
    char port[8];
    bool known = getsockname(fd, &address.any, &len) == 0;
    if (known && address.any.sa_family == AF_UNIX)
        snprintf(name, CLIENT_ADDRESS_SIZE, "%.108s:0", address.local.sun_path);
    else if (known && (!of_peer || getpeername(fd, &address.any, &len) == 0) &&
             getnameinfo(&address.any, len, host, sizeof host, port, sizeof port,
                         NI_NUMERICHOST | NI_NUMERICSERV) == 0)
        snprintf(name, CLIENT_ADDRESS_SIZE, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    else
        snprintf(name, CLIENT_ADDRESS_SIZE, "?:0");
}

void sockets_tune_tcp(int fd, int keepalive_s)
{
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (keepalive_s == 0)
        return;
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, keepalive_s);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, keepalive_s / KEEPALIVE_PROBES + 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
}
