/* Turns the options, and the limits around the process, into the settings of each part. */
#ifndef SERVER_SETTINGS_H
#define SERVER_SETTINGS_H

#include "server/clients.h"

/* Borrows the config's texts. */
struct settings {
    struct store_settings store;
    struct saver_settings saver;
    struct client_settings clients;
};

/* `cgroup_limit_bytes` is 0 for none. */
struct settings settings_from(const struct config *config, size_t cgroup_limit_bytes);

/* Raises the limit on open files for `maxclients`, and warns if it cannot go that high. */
void settings_fit_descriptors(int maxclients);

#endif
