/* Joins what the store thread last published with fresh figures of the process, for any thread. */
#ifndef REPORT_REPORTER_H
#define REPORT_REPORTER_H

#include "report/history.h"
#include "report/report.h"

struct reporter;

/* The reporter copies what it keeps. */
struct reporter_identity {
    int tcp_port;
    int metrics_port;
    const char *config_file; /* NULL for none */
    bool supervised;         /* by systemd */
};

/* Create and destroy it on the store thread while no other runs: it sets zmalloc's growth handler.
 */
struct reporter *reporter_create(const struct reporter_identity *identity);
void reporter_destroy(struct reporter *reporter);

/* For the store thread, at least ten times a second and before INFO: fill in every field of the
 * draft, then publish it. Neither call waits or copies: drafts take turns, so a draft holds old
 * figures and is good for one publication only. */
struct activity *reporter_draft(struct reporter *reporter);
void reporter_publish(struct reporter *reporter);

/* Each takes a report, the first for the store thread and the second for one other thread. The
 * report is good until that thread next publishes or reads. */
void reporter_read(struct reporter *reporter, struct report *report);
void reporter_read_for_scrape(struct reporter *reporter, struct report *report);

/* The time since the store thread last published, and whether it was then ready to serve. */
int64_t reporter_age_ms(const struct reporter *reporter);
bool reporter_is_ready(const struct reporter *reporter);

struct history *reporter_history(struct reporter *reporter);

/* For the background thread, once a second: the slow reads and the history. */
void reporter_refresh(struct reporter *reporter);

/* CONFIG RESETSTAT: forgets the peaks. */
void reporter_reset(struct reporter *reporter);

#endif
