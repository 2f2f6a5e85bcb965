/* The log: one line a message on standard error. Any thread, and a forked child, may write. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

enum log_level {
    LEVEL_DEBUG,
    LEVEL_VERBOSE,
    LEVEL_NOTICE,
    LEVEL_WARNING
};

/* Call once, before other threads start: finds out whether the journal is reading. */
void log_open(void);
void log_set_level(enum log_level level);

/* Control bytes in the message are written as \xNN, so users' text cannot forge a line. */
void log_write(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
