/* Opening listening sockets, and naming addresses. The sockets do not block. */
#ifndef SERVER_SOCKETS_H
#define SERVER_SOCKETS_H

#include "commands/host.h"

struct socket_list {
    size_t count;
    int fds[CONFIG_ADDRESSES_MAX + 1];
};

/* Each adds to `list`, or names the address and the cause in `error`. `option` is the name of the
 * option that sets the port. */
bool sockets_listen_tcp(struct socket_list *list, const struct address_list *addresses, int port,
                        const char *option, char error[CONFIG_ERROR_SIZE]);
/* Replaces a socket that nobody listens on, and nothing else. */
bool sockets_listen_unix(struct socket_list *list, const char *path, int mode,
                         char error[CONFIG_ERROR_SIZE]);

void sockets_close(struct socket_list *list);

/* "127.0.0.1:7379", "[::1]:7379" or "/path:0"; "?:0" once the peer has gone. */
void sockets_name(int fd, bool of_peer, char name[CLIENT_ADDRESS_SIZE]);

/* Turns off Nagle's delay, and turns on keepalive probes unless the period is 0. */
void sockets_tune_tcp(int fd, int keepalive_s);

#endif
