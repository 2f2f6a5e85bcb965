/* The command table as a manual page: one table for each group. */
#include <ctype.h>
#include <stdio.h>

#include "commands/table.h"
#include "markup.h"
#include "parts.h"

static void print_command(const struct command *command)
{
    fputs("| `", stdout);
    for (const char *letter = command->name; *letter; letter++)
        putchar(*letter == '|' ? ' ' : toupper((unsigned char)*letter));
    if (command->syntax && *command->syntax) {
        putchar(' ');
        print_markdown_code(slice_of(command->syntax));
    }
    fputs("` | ", stdout);
    print_markdown_text(slice_of(command->summary));
    fputs(" | ", stdout);
    print_markdown_text(slice_of(command->complexity ? command->complexity : ""));
    puts(" |");
}

static void print_family(const struct command_family *family)
{
    for (const struct command *command = family->commands; command->name; command++) {
        if (command->run)
            print_command(command);
        for (const struct command *sub = command->subcommands; sub && sub->name; sub++)
            print_command(sub);
    }
}

/* The first family of `group` at or after `from`; it points to NULL if there is none. */
static const struct command_family *const *next_of(const char *group,
                                                   const struct command_family *const *from)
{
    while (*from && strcmp((*from)->group, group) != 0)
        from++;
    return from;
}

void print_commands_as_markdown(void)
{
    for (const struct command_family *const *first = command_families; *first; first++) {
        const char *group = (*first)->group;
        if (next_of(group, command_families) != first)
            continue;
        printf("\n## %c%s commands\n\n| Command | Does | Cost |\n|---|---|---|\n",
               toupper((unsigned char)group[0]), group + 1);
        for (const struct command_family *const *at = first; *at; at = next_of(group, at + 1))
            print_family(*at);
    }
}
