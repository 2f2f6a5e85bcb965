#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "kernel.h"

#define LINE_MAX_BYTES 4096

bool zmalloc_each_line(const char *folder, const char *name,
                       void (*visit)(char *line, void *context), void *context)
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return false;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;

    char text[LINE_MAX_BYTES + 1];
    size_t held = 0;
    bool skipping = false;
    ssize_t got;
    while ((got = read(fd, text + held, LINE_MAX_BYTES - held)) != 0) {
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            break;
        char *line = text;
        char *end = text + held + got;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line)));) {
            *newline = '\0';
            if (!skipping)
                visit(line, context);
            skipping = false;
            line = newline + 1;
        }
        held = (size_t)(end - line);
        memmove(text, line, held);
        if (held == LINE_MAX_BYTES) {
            skipping = true;
            held = 0;
        }
    }
    close(fd);
    if (got == 0 && held > 0 && !skipping) {
        text[held] = '\0';
        visit(text, context);
    }
    return got == 0;
}
