#include "markup.h"

#include <stdio.h>

static void print_escaped(struct slice text, const char *special)
{
    for (size_t i = 0; i < text.len; i++) {
        if (strchr(special, text.data[i]))
            putchar('\\');
        putchar(text.data[i]);
    }
}

void print_markdown_text(struct slice text)
{
    print_escaped(text, "\\|*<`");
}

void print_markdown_code(struct slice text)
{
    print_escaped(text, "|");
}

void print_roff_text(struct slice text)
{
    if (text.len > 0 && strchr(".'", text.data[0]))
        fputs("\\&", stdout);
    print_escaped(text, "\\-");
}
