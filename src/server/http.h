/* The HTTP thread: /metrics, the probes and the page. It reads the reporter and nothing else. */
#ifndef SERVER_HTTP_H
#define SERVER_HTTP_H

#include "report/reporter.h"

struct http;

/* Takes a bound, listening socket and closes it in http_stop(). Block signals before the call: the
 * thread inherits the mask. NULL if the library would not start. */
struct http *http_start(int listener_fd, struct reporter *reporter);
void http_stop(struct http *http);

#endif
