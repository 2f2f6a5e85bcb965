#include "server/upkeep.h"

#include "base/clock.h"

enum {
    PAUSE_FOR_CLIENTS_US = 2000
};

static void schedule(struct upkeep *upkeep, bool clients_first)
{
    upkeep->is_scheduled = true;
    evtimer_add(upkeep->timer,
                &(struct timeval){.tv_usec = clients_first ? PAUSE_FOR_CLIENTS_US : 0});
}

static void work(evutil_socket_t fd, short what, void *argument)
{
    (void)fd;
    (void)what;
    struct upkeep *upkeep = argument;
    upkeep->is_scheduled = false;
    dispatcher_sync_clock(upkeep->dispatcher);
    int64_t started_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    store_work(upkeep->store);
    uint64_t step_ns = (uint64_t)(clock_read_ns(CLOCK_THREAD_CPUTIME_ID) - started_ns);
    if (step_ns > upkeep->longest_step_ns)
        upkeep->longest_step_ns = step_ns;

    bool is_urgent = store_writes_should_wait(upkeep->store);
    if (!is_urgent)
        upkeep->writes_may_go_on(upkeep->context);
    uint64_t commands = dispatcher_command_count(upkeep->dispatcher);
    if (store_has_work(upkeep->store))
        schedule(upkeep, !is_urgent && commands != upkeep->commands_seen);
    upkeep->commands_seen = commands;
}

void upkeep_start(struct upkeep *upkeep, struct event_base *base)
{
    upkeep->timer = evtimer_new(base, work, upkeep);
}

void upkeep_stop(struct upkeep *upkeep)
{
    event_free(upkeep->timer);
}

void upkeep_poke(struct upkeep *upkeep)
{
    if (!upkeep->is_scheduled && store_has_work(upkeep->store))
        schedule(upkeep, false);
}
