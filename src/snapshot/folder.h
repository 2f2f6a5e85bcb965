/* The snapshot's place on disk: the claim on its name, and drafts that replace it whole.
 *
 * A draft is a temporary file with a name that is never used again. Whoever claims the snapshot
 * first removes all drafts, so a process left over from an earlier daemon has nothing to rename. */
#ifndef SNAPSHOT_FOLDER_H
#define SNAPSHOT_FOLDER_H

#include <limits.h>
#include <stdint.h>

#include "base/slice.h"

enum {
    SNAPSHOT_ERROR_SIZE = 512
};

struct folder {
    char *dir;
    char *filename;
    char *path;  /* of the snapshot, for messages */
    int lock_fd; /* the folder, opened to hold the claim */
};

/* On failure there is nothing to release. */
bool folder_claim(struct folder *folder, const char *dir, const char *filename,
                  char error[SNAPSHOT_ERROR_SIZE]);
void folder_release(struct folder *folder);

/* Opens the snapshot for reading, as open() would. */
int folder_open_snapshot(const struct folder *folder);

struct draft {
    const struct folder *folder;
    int dir_fd;
    int fd;
    char name[NAME_MAX + 1];
    bool spare_page_cache;
    uint64_t written_bytes;
    uint64_t sent_bytes;    /* on their way to the disk, or there */
    uint64_t settled_bytes; /* known to be there */
    /* After a failure: what was being done, and its errno. */
    const char *failed_step;
    int failed_errno;
};

/* With `spare_page_cache`, no more than a few megabytes of the file are in memory at once. On
 * failure there is nothing to close. */
bool draft_open(struct draft *draft, struct folder *folder, bool spare_page_cache,
                char error[SNAPSHOT_ERROR_SIZE]);

/* These three allocate nothing and take no lock, so a forked child may call them. */
bool draft_write(struct draft *draft, struct slice bytes);
/* Makes the draft the snapshot, durably. */
bool draft_commit(struct draft *draft);
void draft_explain(const struct draft *draft, char error[SNAPSHOT_ERROR_SIZE]);

/* Closes the file and keeps its name, for a parent whose child writes it. */
void draft_hand_over(struct draft *draft);
/* Removes the draft, unless it has become the snapshot. */
void draft_close(struct draft *draft);

#endif
