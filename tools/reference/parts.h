/* The parts of the reference pages that come from the daemon's tables. Each prints to stdout. */
#ifndef REFERENCE_PARTS_H
#define REFERENCE_PARTS_H

void print_options_as_markdown(void);
void print_options_as_roff(void);
void print_option_names_as_roff(void);
void print_options_as_config_file(void);
void print_commands_as_markdown(void);
void print_metrics_as_markdown(void);

#endif
