#include "base/keyhash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/random.h"

/* Written once, before main(). */
static unsigned char secret[XXH3_SECRET_SIZE_MIN];

__attribute__((constructor)) static void draw_secret(void)
{
    random_secret(secret, sizeof secret);
}

uint64_t keyhash(struct slice bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.len, secret, sizeof secret);
}

uint64_t keyhash_stable(struct slice bytes)
{
    return XXH3_64bits(bytes.data, bytes.len);
}
