/* The hash of users' keys: XXH3 under a secret drawn when the process starts. */
#ifndef BASE_KEYHASH_H
#define BASE_KEYHASH_H

#include <stdint.h>

#include "base/slice.h"

uint64_t keyhash(struct slice bytes);

/* The same in every process, for names that must survive a restart. Never index by it. */
uint64_t keyhash_stable(struct slice bytes);

#endif
