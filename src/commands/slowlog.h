/* The latest commands that took longer than slowlog-log-slower-than. */
#ifndef COMMANDS_SLOWLOG_H
#define COMMANDS_SLOWLOG_H

#include <sys/queue.h>

#include "commands/host.h"

struct slowlog {
    TAILQ_HEAD(slow_calls, slow_call) calls; /* newest first */
    size_t length;
    int64_t next_id;
};

void slowlog_init(struct slowlog *slowlog);
void slowlog_trim(struct slowlog *slowlog, size_t length);
void slowlog_record(struct slowlog *slowlog, const struct call *call, uint64_t ns);

static inline void slowlog_consider(struct slowlog *slowlog, const struct call *call, uint64_t ns)
{
    /* A negative threshold, which turns the log off, is a huge one here. */
    if (ns / 1000 >= (uint64_t)call->host->config->slowlog_slower_than_us)
        slowlog_record(slowlog, call, ns);
}

#endif
