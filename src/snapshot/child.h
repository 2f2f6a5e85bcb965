/* A forked child that works on a frozen copy of the heap, and what that copy costs.
 *
 * Each page that the daemon changes while the child lives is held twice. The child measures this
 * as its private dirty memory. Under a limit, a guard thread in the daemon also estimates it every
 * few milliseconds, and kills the child before the two processes together outgrow the limit. */
#ifndef SNAPSHOT_CHILD_H
#define SNAPSHOT_CHILD_H

#include "snapshot/folder.h"

struct child;

enum {
    CHILD_KEPT_FDS = 2
};

struct child_job {
    /* Runs in the child, which has none of the daemon's other threads: it must take no lock and
     * allocate nothing. It calls child_measure() often, and writes `error` only if it fails. */
    bool (*run)(void *context, struct child *child, char error[SNAPSHOT_ERROR_SIZE]);
    void *context;
    int kept_fds[CHILD_KEPT_FDS]; /* all others but the standard three are closed */
    size_t limit_bytes;           /* 0 for none */
};

/* The child dies with the calling thread. NULL, with the cause in `error`, if it cannot start. */
struct child *child_start(const struct child_job *job, char error[SNAPSHOT_ERROR_SIZE]);

/* In the child: reports the copied memory, if it is time to. */
void child_measure(struct child *child);

int child_pid(const struct child *child);
uint64_t child_fork_us(const struct child *child);
/* The child's latest measurement. */
size_t child_copied_bytes(const struct child *child);
void child_set_limit(struct child *child, size_t limit_bytes);

/* Says that clients are waiting for memory, so that less copying is borne from now on. */
void child_press(struct child *child);

bool child_has_ended(const struct child *child);

struct child_result {
    enum {
        CHILD_SUCCEEDED,
        CHILD_FAILED,
        CHILD_OVER_LIMIT
    } outcome;
    size_t peak_copied_bytes;
    int64_t ended_at_ms; /* on the steady clock */
    char error[SNAPSHOT_ERROR_SIZE];
};

/* Kills the child if it still runs, waits for it and frees it. */
void child_finish(struct child *child, struct child_result *result);

#endif
