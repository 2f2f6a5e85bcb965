#include "base/random.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void random_secret(void *bytes, size_t len)
{
    if (getentropy(bytes, len) != 0) {
        perror("zmemd: cannot get random bytes from the kernel");
        abort();
    }
}
