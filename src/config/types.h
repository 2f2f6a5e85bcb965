/* The kinds of value that an option can have, each with the type of its field. */
#ifndef CONFIG_TYPES_H
#define CONFIG_TYPES_H

#include "config/options.h"

/* In scalars.c. */
extern const struct option_type option_bool;         /* bool */
extern const struct option_type option_int;          /* int */
extern const struct option_type option_int64;        /* int64_t */
extern const struct option_type option_mode;         /* int, written in octal */
extern const struct option_type option_choice;       /* int, an index into the row's choices */
extern const struct option_type option_size;         /* size_t */
extern const struct option_type option_size_or_auto; /* size_t, or CONFIG_AUTO */
extern const struct option_type option_text;         /* char * */

/* In lists.c. */
extern const struct option_type option_addresses;  /* struct address_list */
extern const struct option_type option_save_rules; /* struct save_rules */
extern const struct option_type option_quotas;     /* struct quota_list */

/* Digits and an optional unit, up to INT64_MAX bytes. */
bool option_parse_size(struct slice text, int64_t *bytes);
/* "a, b, c". */
void option_list_choices(const struct option_row *option, struct buffer *out);

/* For an item of an address_list. */
bool address_is_loopback(const char *address);

#endif
