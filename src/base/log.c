#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    MESSAGE_MAX = 1000
};

static _Atomic enum log_level threshold = LEVEL_NOTICE;
static bool to_journal;

void log_open(void)
{
    /* The variable is inherited, so it counts only if it names our own standard error. */
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    if (stream && fstat(STDERR_FILENO, &status) == 0) {
        char ours[48];
        snprintf(ours, sizeof ours, "%llu:%llu", (unsigned long long)status.st_dev,
                 (unsigned long long)status.st_ino);
        to_journal = strcmp(stream, ours) == 0;
    }
}

void log_set_level(enum log_level level)
{
    threshold = level;
}

/* Formats Unix time by hand: gmtime_r takes a lock that a forked child may inherit as held. */
static int write_time(char *line, size_t size)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    long day = now.tv_sec / 86400;
    long second = now.tv_sec % 86400;
    int year = 1970;
    int month = 0;
    for (;;) {
        static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
        bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        int length = lengths[month] + (month == 1 && leap);
        if (day < length)
            break;
        day -= length;
        month = (month + 1) % 12;
        year += month == 0;
    }
    return snprintf(line, size, "%d-%02d-%02ldT%02ld:%02ld:%02ld.%03ldZ ", year, month + 1, day + 1,
                    second / 3600, second / 60 % 60, second % 60, now.tv_nsec / 1000000);
}

void log_write(enum log_level level, const char *format, ...)
{
    static const char *const names[] = {"debug: ", "verbose: ", "notice: ", "warning: "};
    static const char *const priorities[] = {"<7>", "<6>", "<5>", "<4>"};
    if (level < threshold)
        return;

    char message[MESSAGE_MAX];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);

    char line[4 * MESSAGE_MAX + 64];
    size_t len = to_journal ? 0 : (size_t)write_time(line, sizeof line);
    len = (size_t)(stpcpy(line + len, to_journal ? priorities[level] : names[level]) - line);
    for (const unsigned char *c = (const unsigned char *)message; *c; c++) {
        if (*c < 0x20 || *c == 0x7f)
            len += (size_t)snprintf(line + len, sizeof line - len, "\\x%02x", *c);
        else
            line[len++] = (char)*c;
    }
    line[len++] = '\n';
    if (write(STDERR_FILENO, line, len) < 0)
        return; /* there is nowhere left to report it */
}
