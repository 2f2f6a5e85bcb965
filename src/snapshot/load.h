/* Loading a file at start: progress, limits, and what to tell the operator. */
#ifndef SNAPSHOT_LOAD_H
#define SNAPSHOT_LOAD_H

#include "snapshot/saver.h"

struct load {
    struct store *store;
    int fd;
    const char *path;
    bool is_import; /* what zmemd cannot hold is then skipped, not refused */
    size_t maxrss_bytes;
    const struct saver_hooks *hooks;
    struct saver_stats *stats; /* its loading and last_load figures are kept up to date */
};

bool load_file(const struct load *load, char *error, size_t error_size);

#endif
