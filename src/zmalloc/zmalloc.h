/* zmalloc: a thread-safe accounting layer over an allocator. Any thread may call anything here. */
#ifndef ZMALLOC_H
#define ZMALLOC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* Live bytes by purpose, over all threads. Takes no lock and costs a few loads a thread. */
void zmalloc_used_by_purpose(size_t bytes[ZMALLOC_PURPOSES]);

/* Has `handler` called on the allocating thread, after the block is counted, each time that thread
 * has allocated another ZMALLOC_GROWTH_STEP bytes. The handler must not allocate. Set it, or clear
 * it with NULL, while no other thread allocates. */
#define ZMALLOC_GROWTH_STEP (64 * 1024)
void zmalloc_set_growth_handler(void (*handler)(void *context), void *context);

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

#endif
