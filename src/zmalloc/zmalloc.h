/* zmalloc: a thread-safe accounting layer over an allocator. Any thread may call anything here. */
#ifndef ZMALLOC_H
#define ZMALLOC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "zmalloc_build.h" /* ZMALLOC_LIB, the back end's name */

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define ZMALLOC_MAX_ALLOC_STAT 256

/* The classic interface. Its blocks are charged to ZMALLOC_OTHER. */
void *zmalloc(size_t size);
void *zcalloc(size_t size);
void *zrealloc(void *p, size_t size);
void zfree(void *p);
char *zstrdup(const char *s);
size_t zmalloc_size(void *p);
size_t zmalloc_used_memory(void);
size_t zmalloc_allocations_for_size(size_t size);
size_t zmalloc_get_rss(void);
float zmalloc_get_fragmentation_ratio(size_t rss);
size_t zmalloc_get_private_dirty(void);
size_t zmalloc_get_smap_bytes_by_field(const char *field);
void zmalloc_set_oom_handler(void (*handler)(size_t));
void zmalloc_enable_thread_safeness(void);
void zlibc_free(void *p);

/* These return NULL instead of calling the out-of-memory handler. */
void *ztrymalloc(size_t size);
void *ztrycalloc(size_t size);
void *ztryrealloc(void *p, size_t size);

/* `size` is the size requested, or any other with the same zmalloc_granted(). NULL is ignored. */
void zfree_sized(void *p, size_t size);

/* What a block is charged to. A block is freed under the purpose that it is charged to. */
enum zmalloc_purpose {
    ZMALLOC_OTHER,
    ZMALLOC_KEYS,
    ZMALLOC_INDEX,
    ZMALLOC_CLIENTS,
    ZMALLOC_PURPOSES
};

void *zmalloc_for(enum zmalloc_purpose purpose, size_t size);
void *zcalloc_for(enum zmalloc_purpose purpose, size_t size);
void *ztrymalloc_for(enum zmalloc_purpose purpose, size_t size);
/* `p` may be NULL, with an `old_size` of 0. On failure `p` is untouched. */
void *ztryrealloc_for(enum zmalloc_purpose purpose, void *p, size_t old_size, size_t size);
void zfree_for(enum zmalloc_purpose purpose, void *p, size_t size);

/* Moves the charge for live blocks, which must then be freed under `to`. */
void zmalloc_recharge(enum zmalloc_purpose from, enum zmalloc_purpose to, size_t bytes);

/* The bytes charged for a request of `size`, or 0 if no such block can exist. A block may be used
 * as one of any other size that is granted the same. */
size_t zmalloc_granted(size_t size);
/* The largest size that is granted the same as `size`: the capacity to give a growing buffer. It is
 * zmalloc_granted() less the header, on the back end that has one. */
size_t zmalloc_usable(size_t size);

/* Live bytes by purpose, over all threads. Takes no lock and costs a few loads a thread. */
void zmalloc_used_by_purpose(size_t bytes[ZMALLOC_PURPOSES]);

/* Has `handler` called on the allocating thread, after the block is counted, each time that thread
 * has allocated another ZMALLOC_GROWTH_STEP bytes. The handler must not allocate. Set it, or clear
 * it with NULL, while no other thread allocates. */
#define ZMALLOC_GROWTH_STEP (64 * 1024)
void zmalloc_set_growth_handler(void (*handler)(void *context), void *context);

/* Lets `gate` refuse the calling thread's try-allocations. It is asked before one that would call
 * the growth handler, so about once a step and for every larger block, and must not allocate. NULL
 * removes it. */
void zmalloc_set_thread_gate(bool (*gate)(void *context, enum zmalloc_purpose purpose,
                                          size_t bytes),
                             void *context);

/* Whether the back end can tell which blocks are worth moving. */
bool zmalloc_can_relocate(void);
/* Moves a block out of a sparse slab and returns its new address, or returns `p` if it is better
 * left where it is. No counter changes. */
void *zmalloc_relocate(void *p, size_t size);

/* Returns freed pages to the kernel now. */
void zmalloc_purge(void);
/* Gives the calling thread's cached blocks back to the allocator. */
void zmalloc_flush_thread_cache(void);
/* Has the allocator return freed pages by itself while the process is idle, if it can. */
bool zmalloc_start_background_purging(void);

/* What the allocator holds beyond live blocks. */
struct zmalloc_slack {
    size_t slab_free_bytes; /* holes in partly used slabs; 0 unless zmalloc_can_relocate() */
    size_t dirty_bytes;     /* freed pages that zmalloc_purge() would return */
};
/* Costs some microseconds: call it once a tick, never once a command. */
void zmalloc_read_slack(struct zmalloc_slack *slack);

/* Sets the chain of page sources, before other threads start. On failure `error` names the cause.
 */
bool zmalloc_set_page_sources(const char *chain, char *error, size_t error_size);
/* False when a forked child would not see a frozen copy of the heap. */
bool zmalloc_fork_is_safe(void);

/* The memory cgroup of this process, v1 or v2: the ancestor with the tightest limit. */
struct zmalloc_cgroup {
    size_t limit_bytes; /* 0 when there is no limit */
    size_t usage_bytes;
};
/* False when no memory cgroup can be read. */
bool zmalloc_read_cgroup(struct zmalloc_cgroup *cgroup);

/* Bucket i of the histogram holds requests of at most ZMALLOC_BUCKET_BOUND(i) bytes that fit no
 * earlier bucket: 8 bytes to 512 MiB. */
#define ZMALLOC_BUCKETS 27
#define ZMALLOC_BUCKET_BOUND(i) ((size_t)8 << (i))
#define ZMALLOC_MAX_CLASSES 432

struct zmalloc_class {
    size_t size; /* the size granted; where a back end has no classes, the top of a 12 % range */
    size_t blocks;
    size_t bytes;
};

struct zmalloc_counters {
    size_t used_bytes; /* the sum of purpose_bytes */
    size_t purpose_bytes[ZMALLOC_PURPOSES];

    /* Successful allocations and reallocations since start, by the size requested. */
    uint64_t requests_by_size[ZMALLOC_MAX_ALLOC_STAT + 1]; /* the last is that size and above */
    uint64_t requests_by_bucket[ZMALLOC_BUCKETS + 1];      /* not cumulative; the last is +Inf */
    uint64_t requests;
    uint64_t requested_bytes;

    /* The classes that have live blocks, ascending. */
    size_t class_count;
    struct zmalloc_class classes[ZMALLOC_MAX_CLASSES];
};
/* Takes no lock, allocates nothing and costs a few microseconds a thread. */
void zmalloc_read_counters(struct zmalloc_counters *counters);

/* In place of a figure that the back end cannot measure, or that could not be read. */
#define ZMALLOC_UNKNOWN SIZE_MAX
#define ZMALLOC_MAX_SLAB_CLASSES 64

struct zmalloc_slab_class {
    size_t size;
    size_t free_bytes;
};

/* The allocator's view of the whole process, from one moment. Any figure may be ZMALLOC_UNKNOWN.
 * Its pages in RAM are at most allocated + slab_free + dirty + metadata. */
struct zmalloc_allocator {
    size_t allocated_bytes;
    size_t active_bytes;
    size_t resident_bytes;
    size_t mapped_bytes;
    size_t retained_bytes;
    size_t metadata_bytes;
    size_t slab_free_bytes;
    size_t dirty_bytes;
    size_t unpurgeable_bytes; /* the part of dirty_bytes that its page source never takes back */

    /* Every class that is cut from slabs, ascending; none if the back end cannot tell. */
    size_t slab_class_count;
    struct zmalloc_slab_class slab_classes[ZMALLOC_MAX_SLAB_CLASSES];
};
/* Costs tens of microseconds and takes the allocator's locks. */
void zmalloc_read_allocator(struct zmalloc_allocator *allocator);

/* Passes the allocator's own report to `write`, in pieces. `write` may allocate, but not read the
 * allocator's figures. */
void zmalloc_dump_allocator(void (*write)(void *context, const char *text), void *context);

/* The kernel's view. Any size may be ZMALLOC_UNKNOWN, but for rss_bytes. */
struct zmalloc_process {
    bool rss_is_measured; /* if not, /proc could not be read and rss_bytes is used memory */
    size_t rss_bytes;     /* anon + file + shmem + heap_file */
    size_t rss_peak_bytes;
    size_t anon_bytes;
    size_t file_bytes; /* without heap_file_bytes, as is shmem_bytes */
    size_t shmem_bytes;
    size_t heap_file_bytes; /* pages of a `file:` source, which the allocator's figures cover */
    size_t virtual_bytes;
    size_t data_bytes;
    size_t stack_bytes;
    size_t swap_bytes;
    size_t hugetlb_bytes; /* not part of RSS */

    bool stat_is_measured; /* if not, the rest is zero */
    uint64_t threads;
    uint64_t minor_faults;
    uint64_t major_faults;
};
/* Reads /proc/self/status and stat, in some tens of microseconds. */
void zmalloc_read_process(struct zmalloc_process *process);

/* zmalloc_get_smap_bytes_by_field(), but ZMALLOC_UNKNOWN rather than 0 if the field cannot be read.
 * Both walk the page tables: about 8 ms for each GiB of RSS. */
size_t zmalloc_read_smaps_field(const char *field);

#define ZMALLOC_MAX_PAGE_SOURCES 5

struct zmalloc_page_source {
    const char *name; /* hugetlb, thp, mmap, sbrk or file; each at most once in a chain */
    size_t bytes;     /* pages that the allocator holds from it, in use or dirty */
    uint64_t failures;
};
/* Fills in the chain, in order, and returns its length: 0 if the back end has no page sources. */
size_t zmalloc_read_page_sources(struct zmalloc_page_source sources[ZMALLOC_MAX_PAGE_SOURCES]);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
