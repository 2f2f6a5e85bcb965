/* The last ten minutes of the ledger. The background thread writes it; the HTTP thread reads it. */
#ifndef REPORT_HISTORY_H
#define REPORT_HISTORY_H

#include <pthread.h>

#include "report/ledger.h"

enum {
    HISTORY_INTERVAL_S = 2,
    HISTORY_SAMPLES = 10 * 60 / HISTORY_INTERVAL_S,
};

struct history_sample {
    int64_t time_ms; /* Unix time */
    struct ledger ledger;
};

struct history {
    pthread_mutex_t lock;
    uint64_t added;
    struct history_sample samples[HISTORY_SAMPLES];
};

void history_init(struct history *history);
void history_destroy(struct history *history);

/* Once it is full, each new sample replaces the oldest. */
void history_add(struct history *history, const struct history_sample *sample);

/* Copies the oldest sample at or after *cursor (0 at first) and steps past it. False at the end. */
bool history_next(struct history *history, uint64_t *cursor, struct history_sample *sample);

#endif
