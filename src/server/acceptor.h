/* Accepts connections on listening sockets, and rests when descriptors run out. */
#ifndef SERVER_ACCEPTOR_H
#define SERVER_ACCEPTOR_H

#include "server/clients.h"
#include "server/sockets.h"

struct acceptor;

/* The sockets stay the caller's, to close after acceptor_destroy(). */
struct acceptor *acceptor_create(struct event_base *base, const struct socket_list *sockets,
                                 struct clients *clients);
void acceptor_destroy(struct acceptor *acceptor);

#endif
