/* The files of the built-in page, compiled into the binary. local.mk lists them. */
#ifndef WEB_ASSETS_H
#define WEB_ASSETS_H

#include "base/slice.h"

struct asset {
    const char *path; /* of its URL */
    const char *content_type;
    struct slice body;
};

/* NULL if the page has no such file. */
const struct asset *asset_find(const char *path);

#endif
