/* Options as text for people. config.h declares the two printers that the daemon uses. */
#ifndef CONFIG_PRINT_H
#define CONFIG_PRINT_H

#include "config/options.h"

/* Writes `text` in lines that fit a terminal, each starting with `margin`. */
void print_wrapped(FILE *out, const char *margin, struct slice text);

/* Writes option_describe() in the same way. */
void print_description(FILE *out, const char *margin, const struct option_row *option);

/* The default as it would be written in the file. */
static inline const char *option_default(const struct option_row *option)
{
    return *option->initial ? option->initial : "\"\"";
}

#endif
