/* Prints plain text so that Markdown or roff shows it as it is. */
#ifndef REFERENCE_MARKUP_H
#define REFERENCE_MARKUP_H

#include "base/slice.h"

/* Both are for a table's cell. Code is printed without its backticks. */
void print_markdown_text(struct slice text);
void print_markdown_code(struct slice text);

void print_roff_text(struct slice text);

#endif
