/* Readers of /proc and cgroup files. Paths are arguments so that tests can supply their own. */
#ifndef ZMALLOC_KERNEL_H
#define ZMALLOC_KERNEL_H

#include "zmalloc.h"

#pragma GCC visibility push(hidden)

/* Calls `visit` with each line, without its newline, and skips lines of over 4 KiB. Allocates
 * nothing, so it works when memory has run out. False if the file cannot be read. */
bool zmalloc_each_line(const char *folder, const char *name,
                       void (*visit)(char *line, void *context), void *context);

/* `self` stands for /proc/self. */
size_t zmalloc_rss_in(const char *self);
size_t zmalloc_smaps_field_in(const char *self, const char *field);
void zmalloc_process_in(const char *self, struct zmalloc_process *process);
bool zmalloc_cgroup_in(const char *self, struct zmalloc_cgroup *cgroup);

#pragma GCC visibility pop

#define PROC_SELF "/proc/self"

#endif
