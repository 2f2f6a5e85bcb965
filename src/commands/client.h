/* Naming a connection, which both CLIENT and HELLO do. */
#ifndef COMMANDS_CLIENT_H
#define COMMANDS_CLIENT_H

#include "commands/command.h"

/* On false the error reply has been written. */
bool client_set_name(struct call *call, struct slice name);

/* There are no access lists: every client is this user. */
#define CLIENT_USER "default"

#endif
