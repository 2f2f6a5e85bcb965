#include "commands/usage.h"

#include <ctype.h>
#include <stdio.h>

#include "commands/args.h"

enum {
    HELP_LINE_SIZE = 512
};

void fail_unknown_command(struct call *call)
{
    char args[QUOTED_ARG_MAX + sizeof "'' "] = "";
    int len = 0;
    for (size_t i = 1; i < call->argc && len < QUOTED_ARG_MAX; i++)
        len += snprintf(args + len, sizeof args - (size_t)len, "'%.*s' ",
                        slice_width(call->argv[i], QUOTED_ARG_MAX - len), call->argv[i].data);
    reply_error(call->reply, "ERR unknown command '%.*s', with args beginning with: %s",
                slice_width(call->argv[0], QUOTED_ARG_MAX), call->argv[0].data, args);
}

/* Writes "CONFIG" for "config", and "GET" for "config|get". Returns the length. */
static size_t shout(const struct command *command, char text[HELP_LINE_SIZE])
{
    const char *bar = strchr(command->name, '|');
    size_t len = 0;
    for (const char *c = bar ? bar + 1 : command->name; *c; c++)
        text[len++] = (char)toupper((unsigned char)*c);
    text[len] = '\0';
    return len;
}

void fail_unknown_subcommand(struct call *call)
{
    char name[HELP_LINE_SIZE];
    shout(call->command, name);
    reply_error(call->reply, "ERR unknown subcommand '%.*s'. Try %s HELP.",
                slice_width(call->argv[1], QUOTED_ARG_MAX), call->argv[1].data, name);
}

void reply_subcommand_help(struct call *call)
{
    char line[HELP_LINE_SIZE];
    size_t mark = reply_mark(call->reply);
    size_t len = shout(call->command, line);
    snprintf(line + len, sizeof line - len, " takes one of these subcommands:");
    reply_status(call->reply, line);
    size_t lines = 1;
    for (const struct command *sub = call->command->subcommands; sub->name; sub++, lines += 2) {
        len = shout(sub, line);
        if (sub->syntax && *sub->syntax)
            snprintf(line + len, sizeof line - len, " %s", sub->syntax);
        reply_status(call->reply, line);
        snprintf(line, sizeof line, "    %s", sub->summary);
        reply_status(call->reply, line);
    }
    reply_insert_header(call->reply, mark, reply_array, lines);
}
