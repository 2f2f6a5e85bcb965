#include "report/ledger.h"

#include <stdlib.h>

enum {
    /* If used memory moves by more than this while the sources are read, they are read again. */
    DRIFT_MAX_BYTES = 256 * 1024,
    ATTEMPTS_MAX = 4,
};

const struct ledger_part_row ledger_parts[LEDGER_PARTS] = {
    [LEDGER_KEYS] = {.name = "keys",
                     .help = "Keys and values, as counted by zmalloc.",
                     .purpose = ZMALLOC_KEYS},
    [LEDGER_INDEX] = {.name = "index",
                      .help = "The key index and expiry bookkeeping, as counted by zmalloc.",
                      .purpose = ZMALLOC_INDEX},
    [LEDGER_CLIENTS] = {.name = "clients",
                        .help = "Connections and their buffers, as counted by zmalloc.",
                        .purpose = ZMALLOC_CLIENTS},
    [LEDGER_OTHER] = {.name = "other",
                      .help =
                          "The rest of zmalloc's count: fixed tables, the event loop, and deleted "
                          "values that wait to be freed.",
                      .purpose = ZMALLOC_OTHER},
    [LEDGER_ALLOCATOR_OTHER] =
        {.name = "allocator_other",
         .help = "What the allocator has handed out beyond zmalloc's count: thread "
                 "caches, libc and the HTTP library."},
    [LEDGER_SLAB_FREE] = {.name = "slab_free",
                          .help = "Holes in partly used slabs, as counted by the allocator. "
                                  "Compaction recovers them."},
    [LEDGER_DIRTY] = {.name = "dirty",
                      .help = "Freed pages that the allocator has not yet returned to the "
                              "kernel. A purge recovers them."},
    [LEDGER_METADATA] = {.name = "metadata",
                         .help = "The allocator's own bookkeeping, by its own count."},
    [LEDGER_CODE] = {.name = "code",
                     .help = "The program's and its libraries' file-backed pages, and the main "
                             "stack, as counted by the kernel."},
    [LEDGER_SWAPPED] = {.name = "swapped",
                        .help = "Memory that the kernel has swapped out. It is held but not in "
                                "RSS, so it counts as negative."},
    [LEDGER_HUGETLB] = {.name = "hugetlb",
                        .help = "Reserved huge pages in use. The kernel leaves them out of "
                                "RSS, so they count as negative."},
    [LEDGER_UNTOUCHED] = {.name = "untouched",
                          .help = "The remainder when it is negative: memory that was "
                                  "allocated but never written, and so takes no RAM."},
    [LEDGER_UNEXPLAINED] =
        {.name = "unexplained",
         .help = "The remainder when it is positive: RSS that no measured part covers, "
                 "such as libraries' variables and other threads' stacks."},
};

void ledger_read_sources(struct ledger_sources *sources)
{
    for (int attempt = 0; attempt < ATTEMPTS_MAX; attempt++) {
        zmalloc_read_counters(&sources->counters);
        zmalloc_read_allocator(&sources->allocator);
        zmalloc_read_process(&sources->process);
        int64_t drift = (int64_t)zmalloc_used_memory() - (int64_t)sources->counters.used_bytes;
        if (llabs(drift) <= DRIFT_MAX_BYTES)
            return;
    }
}

static void enter(struct ledger *ledger, enum ledger_part part, int64_t bytes)
{
    ledger->parts[part] = bytes;
    ledger->measured |= 1U << part;
}

static void enter_if_known(struct ledger *ledger, enum ledger_part part, int sign, size_t bytes)
{
    if (bytes != ZMALLOC_UNKNOWN)
        enter(ledger, part, sign * (int64_t)bytes);
}

static void enter_allocator(struct ledger *ledger, const struct zmalloc_allocator *allocator)
{
    size_t allocated = allocator->allocated_bytes;
    if (allocated != ZMALLOC_UNKNOWN)
        enter(ledger, LEDGER_ALLOCATOR_OTHER,
              allocated > ledger->used_bytes ? (int64_t)(allocated - ledger->used_bytes) : 0);
    enter_if_known(ledger, LEDGER_SLAB_FREE, 1, allocator->slab_free_bytes);
    enter_if_known(ledger, LEDGER_DIRTY, 1, allocator->dirty_bytes);
    enter_if_known(ledger, LEDGER_METADATA, 1, allocator->metadata_bytes);
}

static void enter_kernel(struct ledger *ledger, const struct zmalloc_process *process)
{
    if (process->file_bytes != ZMALLOC_UNKNOWN && process->shmem_bytes != ZMALLOC_UNKNOWN &&
        process->stack_bytes != ZMALLOC_UNKNOWN)
        enter(ledger, LEDGER_CODE,
              (int64_t)(process->file_bytes + process->shmem_bytes + process->stack_bytes));
    enter_if_known(ledger, LEDGER_SWAPPED, -1, process->swap_bytes);
    enter_if_known(ledger, LEDGER_HUGETLB, -1, process->hugetlb_bytes);
}

static void enter_remainder(struct ledger *ledger)
{
    int64_t remainder = (int64_t)ledger->rss_bytes;
    for (size_t part = 0; part < LEDGER_PARTS; part++)
        remainder -= ledger->parts[part];
    enter(ledger, LEDGER_UNTOUCHED, remainder < 0 ? remainder : 0);
    enter(ledger, LEDGER_UNEXPLAINED, remainder > 0 ? remainder : 0);
}

void ledger_draw(struct ledger *ledger, const struct ledger_sources *sources)
{
    const struct zmalloc_counters *counters = &sources->counters;
    *ledger =
        (struct ledger){.used_bytes = counters->used_bytes, .rss_bytes = counters->used_bytes};
    for (unsigned part = 0; part < ZMALLOC_PURPOSES; part++)
        enter(ledger, part, (int64_t)counters->purpose_bytes[ledger_parts[part].purpose]);
    /* Where used memory stands in for RSS, those parts are already the whole of it. */
    if (!sources->process.rss_is_measured)
        return;
    ledger->rss_bytes = sources->process.rss_bytes;
    enter_allocator(ledger, &sources->allocator);
    enter_kernel(ledger, &sources->process);
    enter_remainder(ledger);
}
