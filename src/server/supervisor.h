/* Tells systemd how the daemon is. Without systemd each call does nothing. */
#ifndef SERVER_SUPERVISOR_H
#define SERVER_SUPERVISOR_H

#include <stdbool.h>
#include <stdint.h>

struct supervisor {
    bool is_present;
    int64_t watchdog_period_ms; /* 0 for no watchdog */
    int64_t next_feed_ms;
    int64_t next_extension_ms;
};

void supervisor_init(struct supervisor *supervisor);

/* `state` is in the form of sd_notify(3). */
void supervisor_tell(const struct supervisor *supervisor, const char *state);

/* Call often, from the store thread alone, so that a stuck store is what trips the watchdog. */
void supervisor_feed(struct supervisor *supervisor);

/* The same during a load or a save: also holds off the timeout of a start or a stop. */
void supervisor_ask_for_time(struct supervisor *supervisor);

#endif
