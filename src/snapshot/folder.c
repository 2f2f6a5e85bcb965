#include "snapshot/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/keyhash.h"
#include "base/log.h"
#include "base/random.h"

#define DRAFT_MARK ".tmp-"

enum {
    DRAFT_ID_DIGITS = 16,
    /* A child that was forked as its daemon was killed has the claim until it first runs. */
    CLAIM_ATTEMPTS = 25,
    CLAIM_PAUSE_US = 10000,
    /* At most two steps of a draft are unwritten at a time. That bounds its dirty pages, which a
     * cgroup cannot reclaim, and the wait in the last fsync, during which no hook is called. */
    WRITEBACK_STEP_BYTES = 16 * 1024 * 1024,
    SPARING_WRITEBACK_STEP_BYTES = 1024 * 1024,
};

static int open_dir(const struct folder *folder, char error[SNAPSHOT_ERROR_SIZE])
{
    int fd = open(folder->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        snprintf(error, SNAPSHOT_ERROR_SIZE, "cannot open the snapshot folder \"%s\": %s",
                 folder->dir, strerror(errno));
    return fd;
}

/* The claim is a lock on one byte of the folder itself, chosen by the snapshot's name. Unlike a
 * lock file, it needs no write permission, cannot be deleted and leaves nothing behind. A folder
 * takes only shared locks, so each claimant takes one and then looks for another's. Returns 0,
 * EAGAIN if there is another, or the errno. */
static int lock_name(int dir_fd, const char *filename)
{
    struct flock ours = {
        .l_type = F_RDLCK, .l_start = (off_t)(keyhash_stable(slice_of(filename)) >> 2), .l_len = 1};
    struct flock other = ours;
    other.l_type = F_WRLCK;
    if (fcntl(dir_fd, F_OFD_SETLK, &ours) != 0 || fcntl(dir_fd, F_OFD_GETLK, &other) != 0)
        return errno;
    if (other.l_type == F_UNLCK)
        return 0;
    ours.l_type = F_UNLCK;
    return fcntl(dir_fd, F_OFD_SETLK, &ours) == 0 ? EAGAIN : errno;
}

static bool is_draft_of(const char *filename, const char *name)
{
    size_t len = strlen(filename);
    if (strncmp(name, filename, len) != 0 ||
        strncmp(name + len, DRAFT_MARK, strlen(DRAFT_MARK)) != 0)
        return false;
    const char *id = name + len + strlen(DRAFT_MARK);
    return strlen(id) == DRAFT_ID_DIGITS && strspn(id, "0123456789abcdef") == DRAFT_ID_DIGITS;
}

static void remove_drafts(const struct folder *folder)
{
    DIR *listing = opendir(folder->dir);
    if (!listing)
        return;
    for (const struct dirent *item; (item = readdir(listing)) != NULL;) {
        if (!is_draft_of(folder->filename, item->d_name))
            continue;
        if (unlinkat(folder->lock_fd, item->d_name, 0) == 0)
            log_write(LEVEL_NOTICE, "removed %s, left by a save that was cut short", item->d_name);
        else
            log_write(LEVEL_WARNING, "cannot remove %s, left by a save that was cut short: %s",
                      item->d_name, strerror(errno));
    }
    closedir(listing);
}

static bool take_claim(struct folder *folder, int attempts, char error[SNAPSHOT_ERROR_SIZE])
{
    int fd = open_dir(folder, error);
    if (fd < 0)
        return false;
    int cause;
    while ((cause = lock_name(fd, folder->filename)) == EAGAIN && --attempts > 0)
        usleep(CLAIM_PAUSE_US);
    if (cause != 0) {
        if (cause == EAGAIN)
            snprintf(error, SNAPSHOT_ERROR_SIZE,
                     "the snapshot %s is in use by another zmemd; give each its own \"dir\" or "
                     "\"dbfilename\"",
                     folder->path);
        else
            snprintf(error, SNAPSHOT_ERROR_SIZE, "cannot lock the snapshot %s: %s", folder->path,
                     strerror(cause));
        close(fd);
        return false;
    }
    if (folder->lock_fd >= 0)
        close(folder->lock_fd);
    folder->lock_fd = fd;
    remove_drafts(folder);
    return true;
}

static char *full_path(const char *dir, const char *filename)
{
    char resolved[PATH_MAX];
    if (realpath(dir, resolved))
        dir = strcmp(resolved, "/") == 0 ? "" : resolved;
    size_t size = strlen(dir) + strlen(filename) + sizeof "/";
    char *path = zmalloc(size);
    snprintf(path, size, "%s/%s", dir, filename);
    return path;
}

bool folder_claim(struct folder *folder, const char *dir, const char *filename,
                  char error[SNAPSHOT_ERROR_SIZE])
{
    const size_t longest = NAME_MAX - strlen(DRAFT_MARK) - DRAFT_ID_DIGITS;
    if (strlen(filename) > longest) {
        snprintf(error, SNAPSHOT_ERROR_SIZE, "\"dbfilename\" is longer than %zu bytes", longest);
        return false;
    }
    *folder = (struct folder){zstrdup(dir), zstrdup(filename), full_path(dir, filename), -1};
    if (take_claim(folder, CLAIM_ATTEMPTS, error))
        return true;
    folder_release(folder);
    return false;
}

void folder_release(struct folder *folder)
{
    if (folder->lock_fd >= 0)
        close(folder->lock_fd);
    zfree(folder->dir);
    zfree(folder->filename);
    zfree(folder->path);
}

int folder_open_snapshot(const struct folder *folder)
{
    /* Without O_NONBLOCK, a FIFO of that name would hang the start. */
    return openat(folder->lock_fd, folder->filename, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

static bool same_file(int a, int b)
{
    struct stat first;
    struct stat second;
    return fstat(a, &first) == 0 && fstat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static bool fail_step(struct draft *draft, const char *step)
{
    draft->failed_step = step;
    draft->failed_errno = errno;
    return false;
}

static bool create_file(struct draft *draft, char error[SNAPSHOT_ERROR_SIZE])
{
    uint64_t id;
    random_secret(&id, sizeof id);
    snprintf(draft->name, sizeof draft->name, "%s" DRAFT_MARK "%0*" PRIx64, draft->folder->filename,
             DRAFT_ID_DIGITS, id);
    draft->fd = openat(draft->dir_fd, draft->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                       S_IRUSR | S_IWUSR);
    if (draft->fd >= 0)
        return true;
    fail_step(draft, "create a temporary file for");
    draft_explain(draft, error);
    return false;
}

bool draft_open(struct draft *draft, struct folder *folder, bool spare_page_cache,
                char error[SNAPSHOT_ERROR_SIZE])
{
    *draft = (struct draft){.folder = folder,
                            .dir_fd = open_dir(folder, error),
                            .fd = -1,
                            .spare_page_cache = spare_page_cache};
    if (draft->dir_fd < 0)
        return false;
    /* The folder may have been replaced or mounted over. The next start will read the new one. */
    if ((same_file(draft->dir_fd, folder->lock_fd) || take_claim(folder, 1, error)) &&
        create_file(draft, error))
        return true;
    close(draft->dir_fd);
    return false;
}

/* A write error that is reported here is not reported again by fsync, so it must not be lost. Other
 * errors only mean that the file system has no such call. */
static bool sync_range(struct draft *draft, uint64_t from, uint64_t to, unsigned flags)
{
    return from == to || sync_file_range(draft->fd, (off_t)from, (off_t)(to - from), flags) == 0 ||
           errno == ENOSYS || errno == EINVAL || errno == ESPIPE || errno == EOPNOTSUPP ||
           fail_step(draft, "write");
}

/* Starts the latest step on its way to the disk, and waits for the one before. */
static bool write_back(struct draft *draft)
{
    if (!sync_range(draft, draft->sent_bytes, draft->written_bytes, SYNC_FILE_RANGE_WRITE) ||
        !sync_range(draft, draft->settled_bytes, draft->sent_bytes,
                    SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE |
                        SYNC_FILE_RANGE_WAIT_AFTER))
        return false;
    draft->settled_bytes = draft->sent_bytes;
    draft->sent_bytes = draft->written_bytes;
    if (draft->spare_page_cache && draft->settled_bytes > 0)
        posix_fadvise(draft->fd, 0, (off_t)draft->settled_bytes, POSIX_FADV_DONTNEED);
    return true;
}

bool draft_write(struct draft *draft, struct slice bytes)
{
    for (size_t done = 0; done < bytes.len;) {
        ssize_t wrote = write(draft->fd, bytes.data + done, bytes.len - done);
        if (wrote >= 0)
            done += (size_t)wrote;
        else if (errno != EINTR)
            return fail_step(draft, "write");
    }
    draft->written_bytes += bytes.len;
    uint64_t step = draft->spare_page_cache ? SPARING_WRITEBACK_STEP_BYTES : WRITEBACK_STEP_BYTES;
    return draft->written_bytes - draft->sent_bytes < step || write_back(draft);
}

bool draft_commit(struct draft *draft)
{
    if (fsync(draft->fd) != 0)
        return fail_step(draft, "write");
    if (draft->spare_page_cache)
        posix_fadvise(draft->fd, 0, 0, POSIX_FADV_DONTNEED);
    if (renameat(draft->dir_fd, draft->name, draft->dir_fd, draft->folder->filename) != 0)
        return fail_step(draft, "rename the temporary file to");
    /* EINVAL: this file system cannot sync a folder. */
    return fsync(draft->dir_fd) == 0 || errno == EINVAL || fail_step(draft, "sync the folder of");
}

void draft_explain(const struct draft *draft, char error[SNAPSHOT_ERROR_SIZE])
{
    /* strerror() takes the locale's lock, which a forked child may inherit as held. */
    const char *cause = strerrordesc_np(draft->failed_errno);
    snprintf(error, SNAPSHOT_ERROR_SIZE, "cannot %s %s: %s", draft->failed_step,
             draft->folder->path, cause ? cause : "unknown error");
}

void draft_hand_over(struct draft *draft)
{
    if (draft->fd >= 0)
        close(draft->fd);
    draft->fd = -1;
}

void draft_close(struct draft *draft)
{
    draft_hand_over(draft);
    if (unlinkat(draft->dir_fd, draft->name, 0) != 0 && errno != ENOENT)
        log_write(LEVEL_WARNING, "cannot remove the temporary file %s: %s", draft->name,
                  strerror(errno));
    close(draft->dir_fd);
}
