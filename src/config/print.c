#include "config/print.h"

enum {
    LINE_WIDTH = 79
};

void print_wrapped(FILE *out, const char *margin, struct slice text)
{
    size_t width = LINE_WIDTH - strlen(margin);
    while (text.len > 0) {
        const char *space = text.len > width ? memrchr(text.data, ' ', width + 1) : NULL;
        size_t len = space ? (size_t)(space - text.data) : text.len;
        fprintf(out, "%s%.*s\n", margin, (int)len, text.data);
        text = words_skip_blanks(slice_after(text, len));
    }
}

void print_description(FILE *out, const char *margin, const struct option_row *option)
{
    struct buffer text = {0};
    option_describe(option, &text);
    print_wrapped(out, margin, buffer_slice(&text));
    buffer_release(&text);
}

void config_print_help(FILE *out)
{
    fputs("Usage: zmemd [FILE] [--name value]...\n"
          "A Redis-protocol key-value store that says where its memory is.\n\n"
          "FILE has one \"name value\" a line; flags override it. A SIZE is in bytes, or ends\n"
          "in k, m or g (powers of 1000) or kb, mb or gb (powers of 1024). CONFIG SET and\n"
          "SIGHUP can change the options marked \"live\".\n\n"
          "  --check-config   check the options, print those in effect, and exit\n"
          "  --help           print this text\n"
          "  --version        print the version\n",
          out);
    for (const struct option_row *option = option_table; option->name; option++) {
        if (option->section)
            fprintf(out, "\n%s:\n", option->section);
        fprintf(out, "  --%s %s   (default %s%s)\n", option->name, option_placeholder(option),
                option_default(option), option->flags & OPTION_LIVE ? "; live" : "");
        print_description(out, "      ", option);
    }
}

static void write_line(const struct option_row *option, struct slice value, struct buffer *line)
{
    bool hidden = (option->flags & OPTION_SECRET) && value.len > 0;
    bool comment = hidden || (option->flags & OPTION_FLAG_ONLY);
    buffer_printf(line, "%s%s ", comment ? "# " : "", option->name);
    if (hidden)
        buffer_append_text(line, "(hidden)");
    else if (option->type->words_per_item > 0 && value.len > 0)
        buffer_append(line, value.data, value.len);
    else
        word_write(line, value);
}

void config_print(const struct config *config, FILE *out)
{
    for (const struct option_row *option = option_table; option->name; option++) {
        struct buffer value = {0};
        struct buffer line = {0};
        option_format(option, config, &value);
        write_line(option, buffer_slice(&value), &line);
        fprintf(out, "%.*s\n", (int)line.len, buffer_slice(&line).data);
        buffer_release(&value);
        buffer_release(&line);
    }
}
