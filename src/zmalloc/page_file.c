/* The page source file:PATH[:OFFSET[:LIMIT]]. The whole range is mapped once and handed out from
 * the front. Space is allocated in the file before it is used, so that a full disk or an empty pool
 * of huge pages is a failed request rather than SIGBUS. */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "backend.h"
#include "page_source.h"

#define DECIMAL 10
#define HEXADECIMAL 16

struct file_range {
    char path[PATH_MAX];
    uint64_t offset;
    uint64_t limit; /* 0 for the end of the file */
};

/* Redis's units, and hexadecimal for device addresses. */
static bool parse_position(const char *text, uint64_t *position)
{
    static const struct {
        const char *name;
        uint64_t bytes;
    } units[] = {
        {"", 1},        {"b", 1},        {"k", 1000},       {"kb", 1 << 10},
        {"m", 1000000}, {"mb", 1 << 20}, {"g", 1000000000}, {"gb", 1 << 30},
    };
    if (!isdigit((unsigned char)*text))
        return false;
    char *unit;
    uint64_t count = strtoull(text, &unit, strncasecmp(text, "0x", 2) == 0 ? HEXADECIMAL : DECIMAL);
    for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
        if (strcasecmp(unit, units[i].name) == 0)
            return !__builtin_mul_overflow(count, units[i].bytes, position) &&
                   *position <= INT64_MAX;
    }
    return false;
}

static bool parse_range(const char *argument, struct file_range *range, char *error,
                        size_t error_size)
{
    if (!argument || *argument == '\0' || *argument == ':')
        return zmalloc_refuse(error, error_size, "file needs a path: file:PATH[:OFFSET[:LIMIT]]");
    if (snprintf(range->path, sizeof range->path, "%s", argument) >= (int)sizeof range->path)
        return zmalloc_refuse(error, error_size, "the path after file: is too long");
    char *limit = range->path;
    strsep(&limit, ":");
    const char *offset = strsep(&limit, ":");
    if (offset && !parse_position(offset, &range->offset))
        return zmalloc_refuse(error, error_size, "offset \"%s\" is not a size such as 2mb", offset);
    if (limit && !parse_position(limit, &range->limit))
        return zmalloc_refuse(error, error_size, "limit \"%s\" is not a size such as 1gb", limit);
    if (limit && range->limit <= range->offset)
        return zmalloc_refuse(error, error_size,
                              "limit %s must be above offset %s: it is where the range ends", limit,
                              offset);
    return true;
}

static bool refuse_call(const char *verb, const struct file_range *range, char *error,
                        size_t error_size)
{
    return zmalloc_refuse(error, error_size, "cannot %s %s: %s", verb, range->path,
                          strerror(errno));
}

/* Tried past the end of the file, where it destroys nothing. */
static bool can_punch_holes(int fd, off_t file_size)
{
    return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, file_size, 1) == 0;
}

/* Learns what kind of file it is, and which part of it to use. */
static bool inspect(struct page_source *source, const struct file_range *range, char *error,
                    size_t error_size)
{
    struct page_file *file = &source->file;
    struct stat status;
    struct statfs system;
    if (fstat(file->fd, &status) != 0 || fstatfs(file->fd, &system) != 0)
        return refuse_call("inspect", range, error, error_size);
    file->is_device = S_ISCHR(status.st_mode);
    if (!file->is_device && !S_ISREG(status.st_mode))
        return zmalloc_refuse(error, error_size, "%s is neither a file nor a memory device",
                              range->path);

    bool huge = (uint32_t)system.f_type == HUGETLBFS_MAGIC;
    file->in_rss = !huge && !file->is_device;
    file->on_tmpfs = system.f_type == TMPFS_MAGIC;
    source->unit_bytes = (size_t)(huge ? system.f_bsize : sysconf(_SC_PAGESIZE));
    source->keeps_pages = !file->in_rss || !can_punch_holes(file->fd, status.st_size);

    if (range->offset % source->unit_bytes != 0)
        return zmalloc_refuse(error, error_size,
                              "the offset in %s must be a multiple of its page size, %zu",
                              range->path, source->unit_bytes);
    uint64_t limit = range->limit ? range->limit : (uint64_t)status.st_size;
    if (limit < range->offset + GRANULE_BYTES || limit < range->offset + source->unit_bytes)
        return zmalloc_refuse(error, error_size,
                              "%s has under 2mb, or under a page, from the offset on; give a "
                              "larger LIMIT in file:PATH:OFFSET:LIMIT",
                              range->path);
    if (limit - range->offset > BACKEND_MAX_SIZE)
        return zmalloc_refuse(error, error_size, "the range in %s is too large to map",
                              range->path);
    file->offset = range->offset;
    file->size = align_down(limit - range->offset, source->unit_bytes);
    return true;
}

/* Two heaps in one range would destroy each other. */
static bool lock_range(const struct page_file *file, const struct file_range *range, char *error,
                       size_t error_size)
{
    struct flock lock = {.l_type = F_WRLCK,
                         .l_whence = SEEK_SET,
                         .l_start = (off_t)file->offset,
                         .l_len = (off_t)file->size};
    if (fcntl(file->fd, F_OFD_SETLK, &lock) == 0)
        return true;
    if (errno != EAGAIN && errno != EACCES)
        return refuse_call("lock", range, error, error_size);
    return zmalloc_refuse(error, error_size, "another process is using that part of %s",
                          range->path);
}

static bool map_range(struct page_source *source, const struct file_range *range, char *error,
                      size_t error_size)
{
    struct page_file *file = &source->file;
    size_t alignment = source->unit_bytes > GRANULE_BYTES ? source->unit_bytes : GRANULE_BYTES;
    file->mapping = zmalloc_map_aligned(align_up(file->size, GRANULE_BYTES), alignment, PROT_NONE);
    if (!file->mapping ||
        mmap(file->mapping, file->size, PROT_READ | PROT_WRITE,
             MAP_SHARED | MAP_FIXED | MAP_NORESERVE, file->fd, (off_t)file->offset) == MAP_FAILED)
        return refuse_call("map", range, error, error_size);
    /* Read-ahead would bring in pages that the allocator does not hold. */
    if (file->in_rss)
        madvise(file->mapping, file->size, MADV_RANDOM);
    return true;
}

static void close_file(struct page_source *source)
{
    struct page_file *file = &source->file;
    if (file->mapping)
        munmap(file->mapping, align_up(file->size, GRANULE_BYTES));
    close(file->fd);
}

static bool open_file(struct page_source *source, const char *argument, char *error,
                      size_t error_size)
{
    struct file_range range = {0};
    if (!parse_range(argument, &range, error, error_size))
        return false;
    int flags = O_RDWR | O_CLOEXEC | O_NOCTTY | (range.limit ? O_CREAT : 0);
    source->file.fd = open(range.path, flags, S_IRUSR | S_IWUSR);
    if (source->file.fd < 0)
        return refuse_call("open", &range, error, error_size);
    if (inspect(source, &range, error, error_size) &&
        lock_range(&source->file, &range, error, error_size) &&
        map_range(source, &range, error, error_size))
        return true;
    close_file(source);
    return false;
}

static bool allocate_space(const struct page_file *file, const char *pages, size_t size)
{
    if (file->is_device)
        return true;
    off_t position = (off_t)file->offset + (pages - file->mapping);
    int failure;
    while ((failure = posix_fallocate(file->fd, position, (off_t)size)) == EINTR)
        continue;
    /* Do not sit on the part that was granted before the space ran out. */
    if (failure)
        fallocate(file->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, position, (off_t)size);
    return !failure;
}

/* Writing erases what the file held, and makes the pages resident, as the figures assume. */
static bool commit_file(struct page_source *source, char *pages, size_t size)
{
    if (!allocate_space(&source->file, pages, size))
        return false;
    memset(pages, 0, size);
    return true;
}

static bool decommit_file(struct page_source *source, char *pages, size_t size)
{
    (void)source;
    return madvise(pages, size, MADV_REMOVE) == 0;
}

static char *extend_file(struct page_source *source, size_t size)
{
    struct page_file *file = &source->file;
    char *pages = file->mapping + file->used;
    if (size > file->size - file->used)
        return NULL;
    if (!(source->keeps_pages ? commit_file(source, pages, size)
                              : allocate_space(file, pages, size)))
        return NULL;
    file->used += size;
    return pages;
}

const struct page_kind zmalloc_file_pages = {
    .name = "file",
    .finite = true,
    .unsafe_over_fork = true,
    .open = open_file,
    .extend = extend_file,
    .commit = commit_file,
    .decommit = decommit_file,
    .close = close_file,
};
