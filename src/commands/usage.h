/* Replies that tell a client how to call a command. */
#ifndef COMMANDS_USAGE_H
#define COMMANDS_USAGE_H

#include "commands/command.h"

void fail_unknown_command(struct call *call);

/* These two are for a call whose `command` is the container. */
void fail_unknown_subcommand(struct call *call);
void reply_subcommand_help(struct call *call);

#endif
