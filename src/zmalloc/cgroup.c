/* Finds this process's memory cgroup from its `cgroup` and `mountinfo` files, and walks up from it
 * to the mount point for the tightest limit. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

/* v1 shows "no limit" as the largest signed multiple of the page size. */
#define UNLIMITED_FROM ((uint64_t)1 << 62)
#define DECIMAL 10
#define OCTAL 8

struct location {
    int version;           /* 0 until a cgroup is found */
    char group[PATH_MAX];  /* within the hierarchy */
    char folder[PATH_MAX]; /* in the file system; empty until a mount is found */
    size_t mount_length;
};

static bool lists_memory(char *list)
{
    for (const char *item; (item = strsep(&list, ","));) {
        if (strcmp(item, "memory") == 0)
            return true;
    }
    return false;
}

/* "ID:CONTROLLERS:PATH". A hybrid host has a v2 line while memory is still on v1, so v1 wins. */
static void visit_membership(char *line, void *context)
{
    struct location *at = context;
    strsep(&line, ":");
    char *controllers = strsep(&line, ":");
    if (!line || at->version == 1)
        return;
    if (*controllers == '\0')
        at->version = 2;
    else if (lists_memory(controllers))
        at->version = 1;
    else
        return;
    (void)snprintf(at->group, sizeof at->group, "%s", strcmp(line, "/") == 0 ? "" : line);
}

/* mountinfo writes a space in a path as \040. */
static void unescape(char *path)
{
    char *out = path;
    while (*path) {
        if (*path == '\\' && strspn(path + 1, "01234567") >= 3) {
            char digits[] = {path[1], path[2], path[3], '\0'};
            *out++ = (char)strtol(digits, NULL, OCTAL);
            path += sizeof digits;
        } else {
            *out++ = *path++;
        }
    }
    *out = '\0';
}

static char *field_after(char **line, unsigned skip)
{
    for (; skip > 0; skip--)
        strsep(line, " ");
    return strsep(line, " ");
}

/* "ID PARENT DEVICE ROOT MOUNT_POINT ... - TYPE SOURCE OPTIONS". In a container ROOT is often the
 * container's own group, which must be cut off the front of ours. */
static void visit_mount(char *line, void *context)
{
    struct location *at = context;
    char *root = field_after(&line, 3);
    char *mount_point = field_after(&line, 0);
    line = line ? strstr(line, " - ") : NULL;
    const char *type = field_after(&line, 2);
    char *options = field_after(&line, 1);
    if (!options || at->folder[0])
        return;
    if (at->version == 2 ? strcmp(type, "cgroup2") != 0
                         : strcmp(type, "cgroup") != 0 || !lists_memory(options))
        return;

    unescape(root);
    unescape(mount_point);
    size_t root_length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    if (strncmp(at->group, root, root_length) != 0)
        return;
    const char *below = at->group + root_length;
    if (*below != '/' && *below != '\0')
        return;
    at->mount_length = strlen(mount_point);
    if (snprintf(at->folder, sizeof at->folder, "%s%s", mount_point, below) >= PATH_MAX)
        at->folder[0] = '\0';
}

struct number_search {
    const char *prefix;
    size_t value;
};

static void visit_number(char *line, void *context)
{
    struct number_search *search = context;
    size_t length = strlen(search->prefix);
    if (strncmp(line, search->prefix, length) != 0)
        return;
    char *end;
    uint64_t value = strtoull(line + length, &end, DECIMAL);
    if (end != line + length && value < UNLIMITED_FROM && value < ZMALLOC_UNKNOWN)
        search->value = (size_t)value;
}

/* ZMALLOC_UNKNOWN, which is above any limit, if the number is missing or means "no limit". */
static size_t read_number(const char *folder, const char *name, const char *prefix)
{
    struct number_search search = {prefix, ZMALLOC_UNKNOWN};
    zmalloc_each_line(folder, name, visit_number, &search);
    return search.value;
}

bool zmalloc_cgroup_in(const char *self, struct zmalloc_cgroup *cgroup)
{
    *cgroup = (struct zmalloc_cgroup){0};
    struct location at = {0};
    if (!zmalloc_each_line(self, "cgroup", visit_membership, &at) || !at.version ||
        !zmalloc_each_line(self, "mountinfo", visit_mount, &at) || !at.folder[0])
        return false;

    bool v1 = at.version == 1;
    size_t tightest = ZMALLOC_UNKNOWN;
    size_t usage = ZMALLOC_UNKNOWN;
    for (;;) {
        size_t limit = read_number(at.folder, v1 ? "memory.limit_in_bytes" : "memory.max", "");
        /* Of equal limits the higher one binds first, since it counts the siblings too. */
        if (usage == ZMALLOC_UNKNOWN || (limit != ZMALLOC_UNKNOWN && limit <= tightest)) {
            tightest = limit < tightest ? limit : tightest;
            usage = read_number(at.folder, v1 ? "memory.usage_in_bytes" : "memory.current", "");
        }
        char *slash = strrchr(at.folder + at.mount_length, '/');
        if (!slash)
            break;
        *slash = '\0';
    }
    if (v1) { /* which also tells of ancestors above the mount point */
        size_t above = read_number(at.folder, "memory.stat", "hierarchical_memory_limit ");
        tightest = above < tightest ? above : tightest;
    }
    if (usage == ZMALLOC_UNKNOWN)
        return false;
    *cgroup = (struct zmalloc_cgroup){tightest == ZMALLOC_UNKNOWN ? 0 : tightest, usage};
    return true;
}

bool zmalloc_read_cgroup(struct zmalloc_cgroup *cgroup)
{
    return zmalloc_cgroup_in(PROC_SELF, cgroup);
}
