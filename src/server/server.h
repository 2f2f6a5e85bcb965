/* The daemon: starts the parts, runs the event loop, and stops them. */
#ifndef SERVER_SERVER_H
#define SERVER_SERVER_H

#include "config/config.h"

/* Takes `config`, and keeps the command line for SIGHUP. Returns when the daemon is stopped, or
 * false, with the cause in `error`, if it could not start. */
bool server_run(struct config *config, int argc, char *const *argv, char error[CONFIG_ERROR_SIZE]);

#endif
