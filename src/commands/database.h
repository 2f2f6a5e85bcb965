/* Database numbers in commands' arguments. */
#ifndef COMMANDS_DATABASE_H
#define COMMANDS_DATABASE_H

#include "commands/command.h"

/* Reads the number of a database that exists. On false the error reply has been written. */
bool arg_database(struct call *call, size_t at, int *number);

#endif
