/* Gives the store's upkeep its slices of the event loop: back to back while clients are quiet or
 * writes are waiting for it, and otherwise about a third of the time. */
#ifndef SERVER_UPKEEP_H
#define SERVER_UPKEEP_H

#include <event2/event.h>

#include "commands/dispatcher.h"

struct upkeep {
    struct store *store;
    struct dispatcher *dispatcher;
    struct event *timer;
    bool is_scheduled;
    uint64_t commands_seen;
    uint64_t longest_step_ns;
    void (*writes_may_go_on)(void *context);
    void *context;
};

/* Fill in the store, the dispatcher and the callback first. */
void upkeep_start(struct upkeep *upkeep, struct event_base *base);
void upkeep_stop(struct upkeep *upkeep);

/* Call after anything that may have given the store work. */
void upkeep_poke(struct upkeep *upkeep);

#endif
