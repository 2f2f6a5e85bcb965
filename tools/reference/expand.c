/* Copies a page's template from stdin to stdout. A line such as @OPTIONS_MARKDOWN@ is replaced by
 * that part, written from the daemon's own tables. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parts.h"

static const struct {
    const char *line;
    void (*print)(void);
} parts[] = {
    {"@OPTIONS_MARKDOWN@\n", print_options_as_markdown},
    {"@OPTIONS_ROFF@\n", print_options_as_roff},
    {"@OPTION_NAMES_ROFF@\n", print_option_names_as_roff},
    {"@OPTIONS_CONFIG_FILE@\n", print_options_as_config_file},
    {"@COMMANDS_MARKDOWN@\n", print_commands_as_markdown},
    {"@METRICS_MARKDOWN@\n", print_metrics_as_markdown},
};

static bool print_part(const char *line)
{
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        if (strcmp(line, parts[i].line) == 0) {
            parts[i].print();
            return true;
        }
    }
    return false;
}

int main(void)
{
    char line[BUFSIZ];
    while (fgets(line, sizeof line, stdin)) {
        if (line[0] != '@') {
            fputs(line, stdout);
        } else if (!print_part(line)) {
            fprintf(stderr, "expand: no such part: %s", line);
            return EXIT_FAILURE;
        }
    }
    return ferror(stdin) || fflush(stdout) != 0 || ferror(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}
