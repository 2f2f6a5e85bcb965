/* The kernel's figures for this process. No descriptor is kept open: after a fork it would describe
 * the parent. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend.h"
#include "kernel.h"

#define KIB 1024
#define DECIMAL 10

/* The number in `text` after `skip` space-separated fields, or ZMALLOC_UNKNOWN. */
static size_t number_after(const char *text, unsigned skip)
{
    for (; skip > 0; skip--) {
        text += strspn(text, " ");
        text += strcspn(text, " ");
    }
    char *end;
    size_t number = strtoull(text, &end, DECIMAL);
    return end == text ? ZMALLOC_UNKNOWN : number;
}

/* Adds to `sum` if `line` is "name: N kB". `name` may end in the colon. */
static void add_if_named(const char *line, const char *name, size_t *sum)
{
    size_t length = strcspn(name, ":");
    if (strncmp(line, name, length) != 0 || line[length] != ':')
        return;
    size_t kib = number_after(line + length + 1, 0);
    if (kib != ZMALLOC_UNKNOWN)
        *sum = (*sum == ZMALLOC_UNKNOWN ? 0 : *sum) + kib * KIB;
}

static void visit_statm(char *line, void *pages)
{
    *(size_t *)pages = number_after(line, 1);
}

/* statm is the cheapest file that has RSS, and has no process name to trip over. */
size_t zmalloc_rss_in(const char *self)
{
    size_t pages = ZMALLOC_UNKNOWN;
    zmalloc_each_line(self, "statm", visit_statm, &pages);
    return pages == ZMALLOC_UNKNOWN ? zmalloc_used_memory() : pages * (size_t)sysconf(_SC_PAGESIZE);
}

size_t zmalloc_get_rss(void)
{
    return zmalloc_rss_in(PROC_SELF);
}

float zmalloc_get_fragmentation_ratio(size_t rss)
{
    size_t used = zmalloc_used_memory();
    return used ? (float)((double)rss / (double)used) : 0;
}

struct smaps_sum {
    const char *field;
    size_t bytes;
};

static void visit_smaps(char *line, void *context)
{
    struct smaps_sum *sum = context;
    add_if_named(line, sum->field, &sum->bytes);
}

size_t zmalloc_smaps_field_in(const char *self, const char *field)
{
    /* The rollup is much shorter, but old kernels lack it and it leaves out some fields. */
    static const char *const files[] = {"smaps_rollup", "smaps"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        struct smaps_sum sum = {field, ZMALLOC_UNKNOWN};
        if (zmalloc_each_line(self, files[i], visit_smaps, &sum) && sum.bytes != ZMALLOC_UNKNOWN)
            return sum.bytes;
    }
    return ZMALLOC_UNKNOWN;
}

size_t zmalloc_read_smaps_field(const char *field)
{
    return zmalloc_smaps_field_in(PROC_SELF, field);
}

size_t zmalloc_get_smap_bytes_by_field(const char *field)
{
    size_t bytes = zmalloc_read_smaps_field(field);
    return bytes == ZMALLOC_UNKNOWN ? 0 : bytes;
}

size_t zmalloc_get_private_dirty(void)
{
    return zmalloc_get_smap_bytes_by_field("Private_Dirty");
}

static const struct {
    const char *name;
    size_t offset;
} status_fields[] = {
    {"VmRSS", offsetof(struct zmalloc_process, rss_bytes)},
    {"VmHWM", offsetof(struct zmalloc_process, rss_peak_bytes)},
    {"RssAnon", offsetof(struct zmalloc_process, anon_bytes)},
    {"RssFile", offsetof(struct zmalloc_process, file_bytes)},
    {"RssShmem", offsetof(struct zmalloc_process, shmem_bytes)},
    {"VmSize", offsetof(struct zmalloc_process, virtual_bytes)},
    {"VmData", offsetof(struct zmalloc_process, data_bytes)},
    {"VmStk", offsetof(struct zmalloc_process, stack_bytes)},
    {"VmSwap", offsetof(struct zmalloc_process, swap_bytes)},
    {"HugetlbPages", offsetof(struct zmalloc_process, hugetlb_bytes)},
};
#define STATUS_FIELDS (sizeof status_fields / sizeof *status_fields)

static size_t *status_field(struct zmalloc_process *process, size_t i)
{
    return (size_t *)((char *)process + status_fields[i].offset);
}

static void visit_status(char *line, void *process)
{
    for (size_t i = 0; i < STATUS_FIELDS; i++)
        add_if_named(line, status_fields[i].name, status_field(process, i));
}

/* Positions in stat, as proc(5) numbers them. */
enum {
    STAT_FIRST_AFTER_NAME = 3,
    STAT_MINOR_FAULTS = 10,
    STAT_MAJOR_FAULTS = 12,
    STAT_THREADS = 20,
};

/* The process name may hold spaces, parentheses and newlines: the fields follow the last `)`. */
static void visit_stat(char *line, void *context)
{
    struct zmalloc_process *process = context;
    const char *name_end = strrchr(line, ')');
    if (!name_end)
        return;
    size_t threads = number_after(name_end + 1, STAT_THREADS - STAT_FIRST_AFTER_NAME);
    if (threads == ZMALLOC_UNKNOWN)
        return;
    process->stat_is_measured = true;
    process->threads = threads;
    process->minor_faults = number_after(name_end + 1, STAT_MINOR_FAULTS - STAT_FIRST_AFTER_NAME);
    process->major_faults = number_after(name_end + 1, STAT_MAJOR_FAULTS - STAT_FIRST_AFTER_NAME);
}

void zmalloc_process_in(const char *self, struct zmalloc_process *process)
{
    *process = (struct zmalloc_process){0};
    for (size_t i = 0; i < STATUS_FIELDS; i++)
        *status_field(process, i) = ZMALLOC_UNKNOWN;
    zmalloc_each_line(self, "status", visit_status, process);
    zmalloc_each_line(self, "stat", visit_stat, process);
    process->rss_is_measured = process->rss_bytes != ZMALLOC_UNKNOWN;
    if (!process->rss_is_measured)
        process->rss_bytes = zmalloc_used_memory();
}

void zmalloc_read_process(struct zmalloc_process *process)
{
    zmalloc_process_in(PROC_SELF, process);

    struct heap_file heap = zmalloc_backend_heap_file();
    size_t *counted_in = heap.is_shmem ? &process->shmem_bytes : &process->file_bytes;
    if (*counted_in == ZMALLOC_UNKNOWN)
        return;
    process->heap_file_bytes = heap.bytes < *counted_in ? heap.bytes : *counted_in;
    *counted_in -= process->heap_file_bytes;
}
