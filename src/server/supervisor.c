#include "server/supervisor.h"

#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"

enum {
    FEEDS_PER_TIMEOUT = 4,
    EXTENSION_PERIOD_MS = 500
};

void supervisor_init(struct supervisor *supervisor)
{
    uint64_t timeout_us = 0;
    *supervisor = (struct supervisor){.is_present = getenv("NOTIFY_SOCKET") != NULL};
    if (sd_watchdog_enabled(0, &timeout_us) > 0)
        supervisor->watchdog_period_ms = (int64_t)(timeout_us / 1000 / FEEDS_PER_TIMEOUT) + 1;
}

void supervisor_tell(const struct supervisor *supervisor, const char *state)
{
    if (supervisor->is_present)
        sd_notify(0, state);
}

void supervisor_feed(struct supervisor *supervisor)
{
    if (supervisor->watchdog_period_ms == 0 || clock_steady_ms() < supervisor->next_feed_ms)
        return;
    supervisor->next_feed_ms = clock_steady_ms() + supervisor->watchdog_period_ms;
    supervisor_tell(supervisor, "WATCHDOG=1");
}

void supervisor_ask_for_time(struct supervisor *supervisor)
{
    supervisor_feed(supervisor);
    if (clock_steady_ms() < supervisor->next_extension_ms)
        return;
    supervisor->next_extension_ms = clock_steady_ms() + EXTENSION_PERIOD_MS;
    supervisor_tell(supervisor, "EXTEND_TIMEOUT_USEC=60000000");
}
