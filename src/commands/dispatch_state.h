/* A dispatcher's insides, for the files that make it up: the table, timing, transactions, blocking
 * and the slow log. Other commands do not include this. */
#ifndef COMMANDS_DISPATCH_STATE_H
#define COMMANDS_DISPATCH_STATE_H

#include "commands/dispatcher.h"
#include "commands/interest.h"
#include "commands/slowlog.h"
#include "commands/table.h"

/* A row of the table, with its statistics. */
struct listing {
    const struct command *command;
    uint64_t name_key; /* the last eight letters of its name */
    size_t name_len;
    struct listing *subs; /* in the order of command->subcommands */
    struct command_stats stats;
};

enum {
    TABLE_SLOT_BITS = 10
};

struct table {
    struct listing *slots[1 << TABLE_SLOT_BITS];
    size_t count;
    struct listing listings[ACTIVITY_COMMANDS_MAX];
};

void table_init(struct table *table);
struct listing *table_find(const struct table *table, struct slice name);

/* Consecutive calls of one quick command, timed together: see dispatcher.c. */
struct run {
    struct listing *listing;
    uint64_t count;
    int64_t started_ns;
};

struct dispatcher {
    struct call call; /* the batch's latest */
    struct reply reply;
    struct run run;
    int64_t wall_offset_ns; /* Unix time less steady time */
    bool loading;
    bool in_transaction; /* EXEC is running its commands */
    bool ran_nested;     /* the running command is an EXEC that did so */

    uint64_t commands;
    uint64_t errors_at_reset; /* reply.errors counts them all */
    struct latency_histogram latency;

    struct interests interests;
    uint64_t blocked_clients;
    const struct slice *ready_key; /* set while a blocked command is run again */
    struct slowlog slowlog;
    struct table table;
};

/* Runs a command from inside another, with statistics of its own. */
void dispatcher_run_nested(struct call *outer, struct listing *listing, size_t argc,
                           const struct slice *argv);

#endif
