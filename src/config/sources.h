/* Reads options from a file and from flags. Each call lays what it reads over `config`. After a
 * failure `error` has the place and the cause, and the config is fit only to be freed. */
#ifndef CONFIG_SOURCES_H
#define CONFIG_SOURCES_H

#include "config/config.h"

bool config_read_file(struct config *config, const char *path, char error[CONFIG_ERROR_SIZE]);

/* The contents of a file, in any encoding that text_decode() knows. `path` is for messages. */
bool config_read_bytes(struct config *config, const char *path, struct slice bytes,
                       char error[CONFIG_ERROR_SIZE]);

/* `--name value...` or `--name=value`, any number of times. */
bool config_read_flags(struct config *config, int count, char *const *args,
                       char error[CONFIG_ERROR_SIZE]);

#endif
