#include "report/peaks.h"

#include <string.h>

#include "base/clock.h"

void peaks_init(struct peaks *peaks, int64_t now_ms)
{
    *peaks = (struct peaks){.opened_ms = now_ms};
    pthread_mutex_init(&peaks->lock, NULL);
}

void peaks_destroy(struct peaks *peaks)
{
    pthread_mutex_destroy(&peaks->lock);
}

struct peak peak_of(const size_t by_purpose[ZMALLOC_PURPOSES])
{
    struct peak level = {.time_ms = clock_wall_ms()};
    for (size_t i = 0; i < ZMALLOC_PURPOSES; i++) {
        level.by_purpose[i] = by_purpose[i];
        level.bytes += by_purpose[i];
    }
    return level;
}

static void raise_to(struct peak *peak, const struct peak *level)
{
    if (level->bytes > peak->bytes)
        *peak = *level;
}

void peaks_record(struct peaks *peaks, const struct peak *level, int64_t now_ms)
{
    pthread_mutex_lock(&peaks->lock);
    if (now_ms - peaks->opened_ms >= PEAK_PERIOD_MS) {
        peaks->open = (peaks->open + 1) % PEAK_PERIODS;
        peaks->periods[peaks->open] = *level;
        peaks->opened_ms = now_ms;
    }
    struct peak *open = &peaks->periods[peaks->open];
    raise_to(open, level);
    raise_to(&peaks->all_time, level);
    atomic_store_explicit(&peaks->open_bytes, open->bytes, memory_order_relaxed);
    pthread_mutex_unlock(&peaks->lock);
}

void peaks_read(struct peaks *peaks, const struct peak *level, struct peak *all_time,
                struct peak *recent)
{
    pthread_mutex_lock(&peaks->lock);
    *all_time = peaks->all_time;
    *recent = peaks->periods[peaks->open];
    for (size_t i = 0; i < PEAK_PERIODS; i++)
        raise_to(recent, &peaks->periods[i]);
    pthread_mutex_unlock(&peaks->lock);
    raise_to(all_time, level);
    raise_to(recent, level);
}

void peaks_forget(struct peaks *peaks)
{
    pthread_mutex_lock(&peaks->lock);
    peaks->all_time = (struct peak){0};
    memset(peaks->periods, 0, sizeof peaks->periods);
    atomic_store_explicit(&peaks->open_bytes, 0, memory_order_relaxed);
    pthread_mutex_unlock(&peaks->lock);
}
