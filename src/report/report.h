/* Everything that is known at one moment. A report lives on its reader's stack and allocates
 * nothing, so taking one does not change the figures in it. Its texts may point into itself: do not
 * copy it. */
#ifndef REPORT_REPORT_H
#define REPORT_REPORT_H

#include "report/activity.h"
#include "report/identity.h"
#include "report/ledger.h"
#include "report/peaks.h"

/* Groups of figures that are not always there. */
enum measure {
    MEASURE_RSS = 1 << 0,
    MEASURE_STAT = 1 << 1,
    MEASURE_ACTIVE = 1 << 2,
    MEASURE_CLASS_FREE = 1 << 3,
    MEASURE_PRIVATE_DIRTY = 1 << 4,
    MEASURE_CGROUP = 1 << 5,
    MEASURE_CGROUP_LIMIT = 1 << 6,
    MEASURE_OPEN_FDS = 1 << 7,
    MEASURE_LARGEST_CLIENT = 1 << 8,
    MEASURE_LOADING = 1 << 9,
};

enum {
    REPORT_SIZE_CLASSES_MAX = ZMALLOC_MAX_CLASSES + ZMALLOC_MAX_SLAB_CLASSES,
    REPORT_UNMEASURED_SIZE = 256,
};

#define REPORT_ALL_MEASURED "none"

struct size_class {
    uint64_t size;
    uint64_t objects;
    uint64_t used_bytes;
    uint64_t free_bytes;
};

struct cpu_time {
    double user_s;
    double system_s;
    double total_s;
};

/* The field table says what each member means. */
struct report {
    unsigned measured; /* enum measure */

    /* Filled in by the reporter. */
    const struct activity *activity;
    struct identity identity;
    double age_s;
    double store_thread_cpu_s;
    uint64_t startup_bytes;
    struct peak peak;
    struct peak recent_peak;
    size_t private_dirty_bytes;
    double private_dirty_age_s;

    /* By report_measure(). */
    int64_t time_us;
    struct ledger_sources sources;
    size_t page_source_count;
    struct zmalloc_page_source page_sources[ZMALLOC_MAX_PAGE_SOURCES];
    struct zmalloc_cgroup cgroup;
    struct cpu_time cpu;
    struct cpu_time children_cpu;
    uint64_t max_fds;
    uint64_t max_virtual_bytes;

    /* By report_count_descriptors(). */
    uint64_t open_fds;

    /* By report_derive(). */
    struct ledger ledger;
    int64_t uptime_s;
    uint64_t overhead_bytes;
    uint64_t cgroup_headroom_bytes;
    double fragmentation_ratio;
    int64_t fragmentation_bytes;
    double allocator_fragmentation_ratio;
    int64_t allocator_fragmentation_bytes;
    double share_of_peak;
    double share_loaded;
    const char *policy;
    const char *rss_source;
    const char *unmeasured;
    const char *largest_client_name;
    const char *largest_client_address; /* printable ASCII */
    char unmeasured_room[REPORT_UNMEASURED_SIZE];
    char address_room[ACTIVITY_CLIENT_TEXT_SIZE];
    size_t size_class_count;
    struct size_class size_classes[REPORT_SIZE_CLASSES_MAX]; /* ascending */
};

/* Starts a report with fresh figures of the process. */
void report_measure(struct report *report);
/* Its cost grows with the number of clients, so it is not for the store thread. */
void report_count_descriptors(struct report *report);
/* Works out the rest, once the reporter has filled in its part. */
void report_derive(struct report *report);

static inline bool report_has(const struct report *report, unsigned measures)
{
    return (report->measured & measures) == measures;
}

#endif
