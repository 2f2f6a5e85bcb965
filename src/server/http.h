/* The HTTP thread: /metrics, the probes and the page. It reads the reporter and nothing else. */
#ifndef SERVER_HTTP_H
#define SERVER_HTTP_H

#include "report/reporter.h"
#include "server/sockets.h"

struct http;

/* Takes the sockets off the list, and closes them in http_stop(). Block signals before the call:
 * the thread inherits the mask. NULL if the library would not start. */
struct http *http_start(struct socket_list *sockets, struct reporter *reporter);
void http_stop(struct http *http);

#endif
