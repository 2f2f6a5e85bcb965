/* The option table as a manual page, as man pages and as a commented config file. */
#include "config/print.h"
#include "markup.h"
#include "parts.h"

static void print_described(const struct option_row *option, void (*print)(struct slice text))
{
    struct buffer text = {0};
    option_describe(option, &text);
    print(buffer_slice(&text));
    buffer_release(&text);
}

void print_options_as_markdown(void)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        if (option->section)
            printf("\n## %s\n\n| Option | Default | Live | Meaning |\n|---|---|---|---|\n",
                   option->section);
        printf("| `%s ", option->name);
        print_markdown_code(slice_of(option_placeholder(option)));
        printf("` | `%s` | %s | ", option_default(option),
               option->flags & OPTION_LIVE ? "yes" : "no");
        print_described(option, print_markdown_text);
        puts(" |");
    }
}

static void print_roff_synopsis(const struct option_row *option, const char *dashes)
{
    printf("\\fB%s", dashes);
    print_roff_text(slice_of(option->name));
    printf("\\fR \\fI%s\\fR\n", option_placeholder(option));
}

void print_options_as_roff(void)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        if (option->section)
            printf(".SS %s\n", option->section);
        puts(".TP");
        print_roff_synopsis(option, "");
        print_described(option, print_roff_text);
        printf("\n.br\nDefault: \\fB%s\\fR.%s\n", option_default(option),
               option->flags & OPTION_LIVE ? " Live." : "");
    }
}

void print_option_names_as_roff(void)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        if (option->section)
            printf(".TP\n%s\n", option->section);
        else
            puts(".br");
        print_roff_synopsis(option, "\\-\\-");
    }
}

void print_options_as_config_file(void)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        if (option->section)
            printf("\n\n### %s\n", option->section);
        if (option->flags & OPTION_FLAG_ONLY)
            continue;
        putchar('\n');
        print_description(stdout, "# ", option);
        if (!(option->flags & OPTION_LIVE))
            puts("# A change needs a restart.");
        printf("#%s %s\n", option->name, option_default(option));
    }
}
