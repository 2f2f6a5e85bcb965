#include "report/history.h"

void history_init(struct history *history)
{
    pthread_mutex_init(&history->lock, NULL);
    history->added = 0;
}

void history_destroy(struct history *history)
{
    pthread_mutex_destroy(&history->lock);
}

void history_add(struct history *history, const struct history_sample *sample)
{
    pthread_mutex_lock(&history->lock);
    history->samples[history->added++ % HISTORY_SAMPLES] = *sample;
    pthread_mutex_unlock(&history->lock);
}

bool history_next(struct history *history, uint64_t *cursor, struct history_sample *sample)
{
    pthread_mutex_lock(&history->lock);
    if (*cursor + HISTORY_SAMPLES < history->added)
        *cursor = history->added - HISTORY_SAMPLES;
    bool found = *cursor < history->added;
    if (found)
        *sample = history->samples[(*cursor)++ % HISTORY_SAMPLES];
    pthread_mutex_unlock(&history->lock);
    return found;
}
