/* The command table: every family, and finding a command by name. */
#ifndef COMMANDS_TABLE_H
#define COMMANDS_TABLE_H

#include "commands/command.h"

/* Ends with NULL. */
extern const struct command_family *const command_families[];

/* A top-level command by name, in any case, or NULL. */
const struct command *dispatcher_find(const struct dispatcher *dispatcher, struct slice name);

/* The subcommand of `container` that `word` names, in any case, or NULL. */
const struct command *command_find_sub(const struct command *container, struct slice word);

#endif
