#include "store/access.h"

/* Redis's defaults, so that OBJECT FREQ reads the same. */
enum {
    FIRST_COUNT = 5, /* lets a new key outlive those that have faded */
    LOG_FACTOR = 10, /* a million uses fill the count */
};

static uint16_t minute(const struct store *store)
{
    return (uint16_t)((uint64_t)store->now_ms / 60000);
}

static void set_count(const struct store *store, struct entry *entry, int count)
{
    entry->access = (uint32_t)minute(store) << 8 | (uint8_t)count;
}

bool store_tracks_frequency(const struct store *store)
{
    return store->tracks_frequency;
}

int store_frequency(const struct store *store, const struct entry *entry)
{
    int count = (int)(entry->access & UINT8_MAX);
    int idle_minutes = (uint16_t)(minute(store) - (entry->access >> 8));
    return count > idle_minutes ? count - idle_minutes : 0;
}

int64_t store_idle_seconds(const struct store *store, const struct entry *entry)
{
    return (access_second(store) - entry->access) & ACCESS_MASK;
}

void access_count_use(struct store *store, struct entry *entry)
{
    int count = store_frequency(store, entry);
    uint64_t odds = count > FIRST_COUNT ? (uint64_t)(count - FIRST_COUNT) * LOG_FACTOR + 1 : 1;
    set_count(store, entry, count + (count < UINT8_MAX && random_below(&store->random, odds) == 0));
}

void access_start(const struct store *store, struct entry *entry)
{
    access_set(store, entry, 0, FIRST_COUNT);
}

void access_set(const struct store *store, struct entry *entry, int64_t idle_seconds, int frequency)
{
    if (store->tracks_frequency && frequency >= 0) {
        set_count(store, entry, frequency);
    } else if (!store->tracks_frequency && idle_seconds >= 0) {
        uint32_t idle = idle_seconds < ACCESS_MASK ? (uint32_t)idle_seconds : ACCESS_MASK;
        entry->access = (access_second(store) - idle) & ACCESS_MASK;
    }
}
