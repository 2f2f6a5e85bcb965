/* The highest that used memory has been, ever and lately. Any thread may call these. */
#ifndef REPORT_PEAKS_H
#define REPORT_PEAKS_H

#include <pthread.h>
#include <stdatomic.h>

#include "zmalloc/zmalloc.h"

enum {
    /* One open period and six closed ones: the recent peak looks back 60 to 70 seconds. */
    PEAK_PERIOD_MS = 10000,
    PEAK_PERIODS = 7,
};

struct peak {
    uint64_t bytes;
    uint64_t by_purpose[ZMALLOC_PURPOSES];
    int64_t time_ms; /* Unix time */
};

struct peaks {
    _Atomic uint64_t open_bytes; /* the open period's height, for a check without the lock */
    pthread_mutex_t lock;        /* held for a few copies, never while allocating */
    struct peak all_time;
    struct peak periods[PEAK_PERIODS];
    size_t open;
    int64_t opened_ms;
};

/* `now_ms` is steady time throughout. */
void peaks_init(struct peaks *peaks, int64_t now_ms);
void peaks_destroy(struct peaks *peaks);

/* The level of used memory as of now. */
struct peak peak_of(const size_t by_purpose[ZMALLOC_PURPOSES]);

/* Whether recording `bytes` could raise a peak. */
static inline bool peaks_would_rise(struct peaks *peaks, uint64_t bytes)
{
    return bytes > atomic_load_explicit(&peaks->open_bytes, memory_order_relaxed);
}

/* Also moves the recent window on, so call it every second or so, whatever the level. */
void peaks_record(struct peaks *peaks, const struct peak *level, int64_t now_ms);
/* Neither peak is below `level`. */
void peaks_read(struct peaks *peaks, const struct peak *level, struct peak *all_time,
                struct peak *recent);
void peaks_forget(struct peaks *peaks);

#endif
