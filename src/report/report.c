#include "report/report.h"

#include <dirent.h>
#include <stdio.h>
#include <sys/resource.h>

#include "base/clock.h"

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static struct cpu_time read_cpu_time(int who)
{
    struct rusage usage = {0};
    getrusage(who, &usage);
    double user_s = seconds_of(usage.ru_utime);
    double system_s = seconds_of(usage.ru_stime);
    return (struct cpu_time){user_s, system_s, user_s + system_s};
}

static uint64_t read_soft_limit(int resource)
{
    struct rlimit limit = {0};
    getrlimit(resource, &limit);
    return limit.rlim_cur;
}

static void mark(struct report *report, enum measure measure, bool measured)
{
    if (measured)
        report->measured |= measure;
}

void report_measure(struct report *report)
{
    memset(report, 0, sizeof *report);
    report->time_us = clock_read_ns(CLOCK_REALTIME) / 1000;
    ledger_read_sources(&report->sources);
    report->page_source_count = zmalloc_read_page_sources(report->page_sources);
    mark(report, MEASURE_CGROUP, zmalloc_read_cgroup(&report->cgroup));
    report->cpu = read_cpu_time(RUSAGE_SELF);
    report->children_cpu = read_cpu_time(RUSAGE_CHILDREN);
    report->max_fds = read_soft_limit(RLIMIT_NOFILE);
    report->max_virtual_bytes = read_soft_limit(RLIMIT_AS);
}

void report_count_descriptors(struct report *report)
{
    DIR *folder = opendir("/proc/self/fd");
    if (!folder)
        return;
    uint64_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    report->open_fds = count - 1; /* less the folder's own */
    mark(report, MEASURE_OPEN_FDS, count > 0);
}

static double share(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

/* zmalloc knows the live blocks of each class and the allocator its free room. A class can have
 * either without the other. */
static void join_size_classes(struct report *report)
{
    const struct zmalloc_class *live = report->sources.counters.classes;
    const struct zmalloc_class *live_end = live + report->sources.counters.class_count;
    const struct zmalloc_slab_class *slab = report->sources.allocator.slab_classes;
    const struct zmalloc_slab_class *slab_end = slab + report->sources.allocator.slab_class_count;
    while (live < live_end || slab < slab_end) {
        bool live_is_next = slab == slab_end || (live < live_end && live->size <= slab->size);
        struct size_class row = {.size = live_is_next ? live->size : slab->size};
        if (live_is_next) {
            row.objects = live->blocks;
            row.used_bytes = live->bytes;
            live++;
        }
        if (slab < slab_end && slab->size == row.size)
            row.free_bytes = (slab++)->free_bytes;
        if (row.objects || row.free_bytes)
            report->size_classes[report->size_class_count++] = row;
    }
}

static void derive_memory(struct report *report)
{
    const struct ledger *ledger = &report->ledger;
    report->rss_source = report_has(report, MEASURE_RSS) ? "kernel" : "used_memory";
    report->overhead_bytes = ledger->used_bytes - (uint64_t)ledger->parts[LEDGER_KEYS];
    report->fragmentation_ratio = share(ledger->rss_bytes, ledger->used_bytes);
    report->fragmentation_bytes = (int64_t)ledger->rss_bytes - (int64_t)ledger->used_bytes;
    report->share_of_peak = share(ledger->used_bytes, report->peak.bytes);
    if (report_has(report, MEASURE_ACTIVE)) {
        size_t active = report->sources.allocator.active_bytes;
        size_t allocated = report->sources.allocator.allocated_bytes;
        report->allocator_fragmentation_ratio = share(active, allocated);
        report->allocator_fragmentation_bytes = (int64_t)active - (int64_t)allocated;
    }
    if (report->cgroup.limit_bytes > report->cgroup.usage_bytes)
        report->cgroup_headroom_bytes = report->cgroup.limit_bytes - report->cgroup.usage_bytes;
}

/* A Unix socket's path may hold any byte. */
static void describe_largest_client(struct report *report)
{
    const struct client_stats *clients = &report->activity->clients;
    for (size_t i = 0; i + 1 < sizeof report->address_room && clients->largest_address[i]; i++) {
        unsigned char byte = (unsigned char)clients->largest_address[i];
        report->address_room[i] = (char)(byte >= ' ' && byte <= '~' ? byte : '?');
    }
    report->largest_client_address = report->address_room;
    report->largest_client_name = clients->largest_name;
}

static void note_unless(struct report *report, bool measured, const char *name)
{
    if (measured)
        return;
    size_t len = strlen(report->unmeasured_room);
    snprintf(report->unmeasured_room + len, sizeof report->unmeasured_room - len, "%s%s",
             len ? "," : "", name);
    report->unmeasured = report->unmeasured_room;
}

static void list_unmeasured(struct report *report)
{
    const struct zmalloc_allocator *allocator = &report->sources.allocator;
    report->unmeasured = REPORT_ALL_MEASURED;
    note_unless(report, report_has(report, MEASURE_RSS), "rss");
    for (unsigned part = 0; part < LEDGER_PARTS; part++)
        note_unless(report, ledger_has(&report->ledger, part), ledger_parts[part].name);
    note_unless(report, allocator->allocated_bytes != ZMALLOC_UNKNOWN, "allocated");
    note_unless(report, allocator->active_bytes != ZMALLOC_UNKNOWN, "active");
    note_unless(report, allocator->resident_bytes != ZMALLOC_UNKNOWN, "resident");
    note_unless(report, allocator->mapped_bytes != ZMALLOC_UNKNOWN, "mapped");
    note_unless(report, allocator->retained_bytes != ZMALLOC_UNKNOWN, "retained");
    note_unless(report, report_has(report, MEASURE_CLASS_FREE), "sizeclass_free");
    note_unless(report, report->page_source_count > 0, "page_sources");
    note_unless(report, report_has(report, MEASURE_PRIVATE_DIRTY), "private_dirty");
    note_unless(report, report_has(report, MEASURE_CGROUP), "cgroup");
}

static void mark_measures(struct report *report)
{
    const struct ledger_sources *sources = &report->sources;
    mark(report, MEASURE_RSS, sources->process.rss_is_measured);
    mark(report, MEASURE_STAT, sources->process.stat_is_measured);
    mark(report, MEASURE_ACTIVE,
         sources->allocator.active_bytes != ZMALLOC_UNKNOWN &&
             sources->allocator.allocated_bytes != ZMALLOC_UNKNOWN);
    mark(report, MEASURE_CLASS_FREE, sources->allocator.slab_class_count > 0);
    mark(report, MEASURE_PRIVATE_DIRTY, report->private_dirty_bytes != ZMALLOC_UNKNOWN);
    mark(report, MEASURE_CGROUP_LIMIT, report->cgroup.limit_bytes > 0);
    mark(report, MEASURE_LARGEST_CLIENT, report->activity->clients.largest_id > 0);
    mark(report, MEASURE_LOADING, report->activity->saver.loading);
}

void report_derive(struct report *report)
{
    const struct activity *activity = report->activity;
    mark_measures(report);
    ledger_draw(&report->ledger, &report->sources);
    derive_memory(report);
    join_size_classes(report);
    describe_largest_client(report);
    list_unmeasured(report);
    report->uptime_s = (clock_steady_ms() - report->identity.start_steady_ms) / 1000;
    report->policy = eviction_policy_names[activity->store.policy];
    report->share_loaded =
        share(activity->saver.loading_loaded_bytes, activity->saver.loading_total_bytes);
}
