#include "report/doctor.h"

#include <inttypes.h>
#include <stdio.h>

#include "report/human.h"

enum {
    /* Waste is worth a word when it is large both in bytes and beside the whole process. A ratio
     * alone would condemn every nearly empty daemon. */
    WASTE_MIN_BYTES = 8 << 20,
    WASTE_MIN_PERCENT = 10,
    NEAR_LIMIT_PERCENT = 90,
    DOMINANT_MIN_BYTES = 32 << 20,
    DOMINANT_PERCENT = 75,
    COPIED_MIN_PERCENT = 25,
    SLOW_FORK_US = 100000,
    CLASSES_NAMED = 3,
};

#define SIZE(bytes) (human_size(bytes).text)

__attribute__((format(printf, 5, 6))) static void add(struct diagnosis *diagnosis,
                                                      const char *topic, uint64_t bytes,
                                                      const char *advice, const char *what, ...)
{
    if (diagnosis->count == FINDINGS_MAX)
        return;
    struct finding *finding = &diagnosis->findings[diagnosis->count++];
    finding->topic = topic;
    finding->bytes = bytes;
    finding->advice = advice;
    va_list args;
    va_start(args, what);
    vsnprintf(finding->what, sizeof finding->what, what, args);
    va_end(args);
}

static double percent(uint64_t part, uint64_t whole)
{
    return whole ? 100.0 * (double)part / (double)whole : 0;
}

static bool is_near(uint64_t bytes, uint64_t limit_bytes)
{
    return percent(bytes, limit_bytes) >= NEAR_LIMIT_PERCENT;
}

static bool is_waste(const struct report *report, uint64_t bytes)
{
    return bytes >= WASTE_MIN_BYTES &&
           percent(bytes, report->ledger.rss_bytes) >= WASTE_MIN_PERCENT;
}

/* The size of a part, whatever its sign; 0 if it was not measured. */
static uint64_t part_bytes(const struct report *report, enum ledger_part part)
{
    int64_t bytes = report->ledger.parts[part];
    return (uint64_t)(bytes < 0 ? -bytes : bytes);
}

static void check_failed_save(const struct report *report, struct diagnosis *diagnosis)
{
    const struct saver_stats *saver = &report->activity->saver;
    if (saver->last_save_failed)
        add(diagnosis, "failed-saves", 0,
            "The log names the cause: usually a full disk, an unwritable folder, or too little "
            "room under maxrss. Put it right, then run BGSAVE.",
            "The last save failed. A crash now would lose %" PRIu64 " changes.",
            saver->changes_since_save);
}

static void check_maxmemory(const struct report *report, struct diagnosis *diagnosis)
{
    const struct store_stats *store = &report->activity->store;
    if (is_near(store->data_bytes, store->maxmemory_bytes))
        add(diagnosis, "near-a-limit", store->data_bytes,
            store->policy == EVICT_NOTHING
                ? "Writes are refused at the limit. Delete keys, raise maxmemory, or choose a "
                  "maxmemory-policy that evicts."
                : "Keys are evicted at the limit, as is normal for a cache. Raise maxmemory if "
                  "too many reads miss.",
            "Keys and index hold %s, %.0f%% of maxmemory (%s).", SIZE(store->data_bytes),
            percent(store->data_bytes, store->maxmemory_bytes), SIZE(store->maxmemory_bytes));
}

static void check_process_limits(const struct report *report, struct diagnosis *diagnosis)
{
    const struct store_stats *store = &report->activity->store;
    uint64_t rss = report->ledger.rss_bytes;
    if (store->at_maxrss || is_near(rss, store->maxrss_bytes))
        add(diagnosis, "near-a-limit", rss,
            "Delete keys, or raise maxrss and the cgroup's limit. At maxrss, keys are evicted if "
            "the policy allows, and writes are refused if not.",
            "The process holds %s, %.0f%% of maxrss (%s).%s", SIZE(rss),
            percent(rss, store->maxrss_bytes), SIZE(store->maxrss_bytes),
            store->at_maxrss ? " Writes that need memory are being refused." : "");
    /* Not the cgroup's usage, which harmless page cache takes to the limit. */
    if (is_near(rss, report->cgroup.limit_bytes))
        add(diagnosis, "near-a-limit", rss,
            "The kernel kills the daemon at that limit. Raise it, or set maxrss below it.",
            "The process holds %s, %.0f%% of its cgroup's limit (%s).", SIZE(rss),
            percent(rss, report->cgroup.limit_bytes), SIZE(report->cgroup.limit_bytes));
}

static void check_quotas(const struct report *report, struct diagnosis *diagnosis)
{
    const struct store_stats *store = &report->activity->store;
    const struct prefix_stats *largest = NULL;
    size_t count = 0;
    for (size_t i = 0; i < store->prefix_count; i++) {
        const struct prefix_stats *prefix = &store->prefixes[i];
        if (is_near(prefix->usage.bytes, prefix->quota_bytes) && count++ == 0)
            largest = prefix;
    }
    if (largest)
        add(diagnosis, "near-a-limit", largest->usage.bytes,
            "Writes to a prefix are refused at its quota. Delete some of its keys, or raise its "
            "prefix-quota.",
            "The prefix \"%s\" holds %s, %.0f%% of its quota (%s).%s", largest->name,
            SIZE(largest->usage.bytes), percent(largest->usage.bytes, largest->quota_bytes),
            SIZE(largest->quota_bytes), count > 1 ? " Others are near theirs too." : "");
}

static void check_swap(const struct report *report, struct diagnosis *diagnosis)
{
    uint64_t bytes = part_bytes(report, LEDGER_SWAPPED);
    if (bytes >= WASTE_MIN_BYTES)
        add(diagnosis, "swap", bytes,
            "A command that touches those pages holds up every client while the disk is read. "
            "Free memory on the machine, lower maxmemory, or set MemorySwapMax=0 on the unit.",
            "%s of the daemon is swapped out.", SIZE(bytes));
}

static void check_clients(const struct report *report, struct diagnosis *diagnosis)
{
    const struct client_stats *clients = &report->activity->clients;
    uint64_t total = part_bytes(report, LEDGER_CLIENTS);
    uint64_t largest = clients->largest_input_bytes + clients->largest_output_bytes;
    if (largest >= WASTE_MIN_BYTES)
        add(diagnosis, "client-buffers", largest,
            "It reads its replies too slowly, or sends very large requests. Fix it, or close it "
            "with CLIENT KILL ID; maxmemory-clients bounds all clients together.",
            "Client %" PRIu64 " (%s%s%s) holds %s of replies and %s of requests, out of %s for "
            "all clients.",
            clients->largest_id, report->largest_client_name,
            *report->largest_client_name ? " at " : "", report->largest_client_address,
            SIZE(clients->largest_output_bytes), SIZE(clients->largest_input_bytes), SIZE(total));
    else if (is_waste(report, total) || is_near(total, clients->limit_bytes))
        add(diagnosis, "client-buffers", total,
            "CLIENT LIST shows each one's buffers. Use fewer connections or shorter pipelines; at "
            "maxmemory-clients the largest is closed.",
            "%" PRIu64 " clients hold %s between them, and %" PRIu64
            " of them are not reading their replies.",
            clients->connected, SIZE(total), clients->paused);
}

/* Writes "640 bytes (12.00M free), ..." for the classes with the most free room. */
static void name_emptiest_classes(const struct report *report, char *text, size_t size)
{
    bool named[REPORT_SIZE_CLASSES_MAX] = {0};
    size_t len = 0;
    text[0] = '\0';
    for (size_t rank = 0; rank < CLASSES_NAMED && len < size; rank++) {
        size_t worst = 0;
        uint64_t most = 0;
        for (size_t i = 0; i < report->size_class_count; i++) {
            if (!named[i] && report->size_classes[i].free_bytes > most) {
                worst = i;
                most = report->size_classes[i].free_bytes;
            }
        }
        if (most == 0)
            return;
        named[worst] = true;
        len += (size_t)snprintf(text + len, size - len, "%s%" PRIu64 " bytes (%s free)",
                                rank ? ", " : "", report->size_classes[worst].size, SIZE(most));
    }
}

static const char *advice_on_holes(const struct activity *activity)
{
    if (!zmalloc_can_relocate())
        return "New values of the same sizes fill them. This allocator cannot compact; a build on "
               "jemalloc can.";
    if (!activity->store.compaction_enabled)
        return "Compaction is off. CONFIG SET activedefrag yes recovers them.";
    if (activity->saver.background_save_running)
        return "Compaction rests during a background save, and recovers them afterwards.";
    if (activity->store.compaction_running)
        return "Compaction is recovering them now.";
    return "Compaction recovers them by itself, and new values of those sizes fill them.";
}

static void check_slab_holes(const struct report *report, struct diagnosis *diagnosis)
{
    uint64_t bytes = part_bytes(report, LEDGER_SLAB_FREE);
    if (!is_waste(report, bytes))
        return;
    char classes[FINDING_TEXT_SIZE / 2];
    name_emptiest_classes(report, classes, sizeof classes);
    add(diagnosis, "slab-holes", bytes, advice_on_holes(report->activity),
        "%s is lost to holes in partly used slabs%s%s.", SIZE(bytes),
        *classes ? ", above all in the size classes of " : "", classes);
}

static void check_dirty_pages(const struct report *report, struct diagnosis *diagnosis)
{
    uint64_t bytes = part_bytes(report, LEDGER_DIRTY);
    size_t stuck = report->sources.allocator.unpurgeable_bytes;
    if (is_waste(report, bytes))
        add(diagnosis, "dirty-pages", bytes,
            stuck != ZMALLOC_UNKNOWN && stuck > bytes / 2
                ? "Their page source never takes pages back, but new data reuses them."
                : "MEMORY PURGE returns them now.",
            "%s is in dirty pages: freed, but not yet returned to the kernel.", SIZE(bytes));
}

static void check_unexplained(const struct report *report, struct diagnosis *diagnosis)
{
    uint64_t bytes = part_bytes(report, LEDGER_UNEXPLAINED);
    if (is_waste(report, bytes))
        add(diagnosis, "unexplained-memory", bytes,
            ledger_has(&report->ledger, LEDGER_SLAB_FREE)
                ? "Look for transparent huge pages set to always, or a preloaded library."
                : "This allocator cannot measure all of its waste. Try MEMORY PURGE; a build on "
                  "jemalloc can explain and compact it.",
            "%s of RSS is in no measured part of the ledger.", SIZE(bytes));
}

static void check_fork_cost(const struct report *report, struct diagnosis *diagnosis)
{
    const struct saver_stats *saver = &report->activity->saver;
    bool running = saver->background_save_running;
    uint64_t copied = running ? saver->current_cow_bytes : saver->last_cow_bytes;
    if (copied >= WASTE_MIN_BYTES &&
        percent(copied, report->ledger.rss_bytes) >= COPIED_MIN_PERCENT)
        add(diagnosis, "fork-cost", copied,
            "Each page written during a save is copied. Keep that much room free, save when "
            "writes are few, and avoid huge pages.",
            "%s %s of copied pages on top of the daemon's own memory.",
            running ? "The running background save needs" : "The last background save needed",
            SIZE(copied));
    if (saver->last_fork_us >= SLOW_FORK_US)
        add(diagnosis, "fork-cost", 0,
            "The pause grows with RSS. Save less often, or split the data over several daemons.",
            "The last fork held up every client for %" PRIu64 " ms.", saver->last_fork_us / 1000);
}

/* A prefix dominates only if it has company: many applications put all their keys under one. */
static void check_dominant_prefix(const struct report *report, struct diagnosis *diagnosis)
{
    const struct store_stats *store = &report->activity->store;
    struct usage first = {0};
    const char *name = NULL;
    uint64_t total = store->other_prefixes.bytes;
    for (size_t i = 0; i < store->prefix_count; i++) {
        const struct prefix_stats *prefix = &store->prefixes[i];
        total += prefix->usage.bytes;
        if (prefix->usage.bytes > first.bytes) {
            first = prefix->usage;
            name = prefix->name;
        }
    }
    if (first.bytes >= DOMINANT_MIN_BYTES && first.bytes < total &&
        percent(first.bytes, total) >= DOMINANT_PERCENT)
        add(diagnosis, "a-dominant-prefix", first.bytes,
            "If that is a surprise, find what writes those keys, and give them an expiry or a "
            "prefix-quota.",
            "The prefix \"%s\" dominates: its %" PRIu64 " keys hold %s, %.0f%% of all the data.",
            name, first.keys, SIZE(first.bytes), percent(first.bytes, total));
}

static void (*const checks[])(const struct report *, struct diagnosis *) = {
    check_failed_save, check_maxmemory, check_process_limits,  check_quotas,
    check_swap,        check_clients,   check_slab_holes,      check_dirty_pages,
    check_unexplained, check_fork_cost, check_dominant_prefix,
};

void doctor_examine(const struct report *report, struct diagnosis *diagnosis)
{
    diagnosis->count = 0;
    for (size_t i = 0; i < sizeof checks / sizeof *checks; i++)
        checks[i](report, diagnosis);
}

void doctor_explain(struct buffer *out, const struct report *report)
{
    struct diagnosis diagnosis;
    doctor_examine(report, &diagnosis);
    if (diagnosis.count == 0)
        buffer_append_text(out, "No memory problems found.\n\n");
    for (size_t i = 0; i < diagnosis.count; i++)
        buffer_printf(out, "* %s\n  %s\n\n", diagnosis.findings[i].what,
                      diagnosis.findings[i].advice);
    buffer_printf(out, "Used memory is %s", SIZE(report->ledger.used_bytes));
    if (report_has(report, MEASURE_RSS))
        buffer_printf(out, " and RSS is %s; INFO ledger accounts for both.\n",
                      SIZE(report->ledger.rss_bytes));
    else
        buffer_append_text(
            out, ". RSS is unknown: /proc is missing, or no file descriptor is free to read it.\n");
    if (strcmp(report->unmeasured, REPORT_ALL_MEASURED) != 0)
        buffer_printf(out, "Not measured here: %s.\n", report->unmeasured);
}
