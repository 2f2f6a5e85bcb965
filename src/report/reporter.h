/* Joins what the store thread last published with fresh figures of the process, for any thread. */
#ifndef REPORT_REPORTER_H
#define REPORT_REPORTER_H

#include "report/activity.h"

struct reporter;

/* The reporter copies what it keeps. */
struct reporter_identity {
    int tcp_port;
    int metrics_port;
    const char *config_file; /* NULL for none */
    bool supervised;         /* by systemd */
};

/* Create and destroy it while no other thread runs: it sets zmalloc's growth handler. */
struct reporter *reporter_create(const struct reporter_identity *identity);
void reporter_destroy(struct reporter *reporter);

/* For the store thread, at least ten times a second and before INFO: fill in every field of the
 * draft, then publish it. Neither call waits for a scrape to render. */
struct activity *reporter_draft(struct reporter *reporter);
void reporter_publish(struct reporter *reporter);

/* For the background thread, once a second: the slow reads and the history. */
void reporter_refresh(struct reporter *reporter);

/* CONFIG RESETSTAT: forgets the peaks. */
void reporter_reset(struct reporter *reporter);

#endif
