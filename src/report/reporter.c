#include "report/reporter.h"

#include <unistd.h>

#include "base/clock.h"

/* Three publications take turns, so that neither side copies one or waits for the other:
 *
 *   store thread --writes--> draft <--swap--> offered <--swap--> scraped --reads--> HTTP thread
 *
 * Only the pages of rows in use are ever touched. */
enum {
    PUBLICATIONS = 3,
    UNREAD = 4 /* a flag beside the index in `offered` */
};

enum {
    /* smaps_rollup may take one part in this many of a core: 16 s between reads at 1 GiB. */
    SMAPS_REST_FACTOR = 2000,
    SMAPS_UNCHANGED_REST_MS = 60000,
};

struct publication {
    int64_t steady_ns;
    struct activity activity;
};

struct smaps_cache {
    _Atomic size_t private_dirty_bytes;
    _Atomic int64_t read_ms;
    int64_t rest_ms;
    size_t rss_bytes; /* when it was read */
};

struct reporter {
    struct identity identity;
    clockid_t store_thread_clock;
    struct peaks peaks;
    _Atomic int64_t published_ms;
    _Atomic bool ready;
    _Atomic uint64_t startup_bytes;

    unsigned draft;  /* the store thread's */
    unsigned latest; /* the store thread's: it is `offered` or `scraped`, and nobody writes it */
    _Atomic unsigned offered;
    unsigned scraped; /* the HTTP thread's */

    uint64_t refreshes; /* the background thread's */
    struct smaps_cache smaps;
    struct history history;
    struct publication publications[PUBLICATIONS];
};

static struct peak current_level(void)
{
    size_t by_purpose[ZMALLOC_PURPOSES];
    zmalloc_used_by_purpose(by_purpose);
    return peak_of(by_purpose);
}

static void on_growth(void *context)
{
    struct reporter *reporter = context;
    struct peak level = current_level();
    /* A forked child inherits this handler, and maybe a lock that no thread of its own holds. */
    if (peaks_would_rise(&reporter->peaks, level.bytes) &&
        getpid() == reporter->identity.process_id)
        peaks_record(&reporter->peaks, &level, clock_steady_ms());
}

static void read_smaps(struct smaps_cache *smaps, size_t rss_bytes)
{
    int64_t cpu_before_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
    smaps->private_dirty_bytes = zmalloc_read_smaps_field("Private_Dirty");
    int64_t cost_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_before_ns;
    smaps->read_ms = clock_steady_ms();
    smaps->rest_ms = cost_ns * SMAPS_REST_FACTOR / 1000000;
    smaps->rss_bytes = rss_bytes;
}

static void refresh_smaps(struct smaps_cache *smaps, size_t rss_bytes)
{
    int64_t age_ms = clock_steady_ms() - smaps->read_ms;
    if (age_ms >= smaps->rest_ms &&
        (rss_bytes != smaps->rss_bytes || age_ms >= SMAPS_UNCHANGED_REST_MS))
        read_smaps(smaps, rss_bytes);
}

struct reporter *reporter_create(const struct reporter_identity *identity)
{
    struct reporter *reporter = zcalloc(sizeof *reporter);
    identity_init(&reporter->identity, identity);
    pthread_getcpuclockid(pthread_self(), &reporter->store_thread_clock);
    peaks_init(&reporter->peaks, clock_steady_ms());
    history_init(&reporter->history);
    read_smaps(&reporter->smaps, 0);

    reporter->draft = 0;
    reporter->offered = 1;
    reporter->latest = reporter->scraped = 2;
    reporter->publications[reporter->latest].steady_ns = clock_steady_ns();
    reporter->published_ms = clock_steady_ms();
    zmalloc_set_growth_handler(on_growth, reporter);
    return reporter;
}

void reporter_destroy(struct reporter *reporter)
{
    if (!reporter)
        return;
    zmalloc_set_growth_handler(NULL, NULL);
    history_destroy(&reporter->history);
    peaks_destroy(&reporter->peaks);
    identity_release(&reporter->identity);
    zfree(reporter);
}

struct activity *reporter_draft(struct reporter *reporter)
{
    return &reporter->publications[reporter->draft].activity;
}

void reporter_publish(struct reporter *reporter)
{
    if (reporter->startup_bytes == 0)
        reporter->startup_bytes = current_level().by_purpose[ZMALLOC_OTHER];
    struct publication *draft = &reporter->publications[reporter->draft];
    draft->steady_ns = clock_steady_ns();
    reporter->latest = reporter->draft;
    reporter->draft = atomic_exchange(&reporter->offered, reporter->draft | UNREAD) % UNREAD;
    reporter->published_ms = draft->steady_ns / 1000000;
    reporter->ready = draft->activity.ready;
}

static void take_report(struct reporter *reporter, unsigned index, struct report *report)
{
    const struct publication *publication = &reporter->publications[index];
    report_measure(report);
    report->activity = &publication->activity;
    report->identity = reporter->identity;
    report->age_s = (double)(clock_steady_ns() - publication->steady_ns) / 1e9;
    report->store_thread_cpu_s = (double)clock_read_ns(reporter->store_thread_clock) / 1e9;
    report->startup_bytes = reporter->startup_bytes;

    int64_t smaps_read_ms = reporter->smaps.read_ms;
    report->private_dirty_bytes = reporter->smaps.private_dirty_bytes;
    report->private_dirty_age_s = (double)(clock_steady_ms() - smaps_read_ms) / 1e3;

    /* Recorded, so that no later peak is below a figure that someone has seen. */
    struct peak level = peak_of(report->sources.counters.purpose_bytes);
    peaks_record(&reporter->peaks, &level, clock_steady_ms());
    peaks_read(&reporter->peaks, &level, &report->peak, &report->recent_peak);
    report_derive(report);
}

void reporter_read(struct reporter *reporter, struct report *report)
{
    take_report(reporter, reporter->latest, report);
}

void reporter_read_for_scrape(struct reporter *reporter, struct report *report)
{
    if (reporter->offered & UNREAD)
        reporter->scraped = atomic_exchange(&reporter->offered, reporter->scraped) % UNREAD;
    take_report(reporter, reporter->scraped, report);
    report_count_descriptors(report);
}

int64_t reporter_age_ms(const struct reporter *reporter)
{
    return clock_steady_ms() - reporter->published_ms;
}

bool reporter_is_ready(const struct reporter *reporter)
{
    return reporter->ready;
}

struct history *reporter_history(struct reporter *reporter)
{
    return &reporter->history;
}

void reporter_refresh(struct reporter *reporter)
{
    struct peak level = current_level();
    peaks_record(&reporter->peaks, &level, clock_steady_ms());
    if (reporter->refreshes++ % HISTORY_INTERVAL_S != 0)
        return;

    struct ledger_sources sources;
    ledger_read_sources(&sources);
    struct history_sample sample = {.time_ms = level.time_ms};
    ledger_draw(&sample.ledger, &sources);
    history_add(&reporter->history, &sample);
    refresh_smaps(&reporter->smaps, sample.ledger.rss_bytes);
}

void reporter_reset(struct reporter *reporter)
{
    peaks_forget(&reporter->peaks);
}
