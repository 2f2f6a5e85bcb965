#include "snapshot/saver.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "snapshot/child.h"
#include "snapshot/load.h"
#include "snapshot/writer.h"

enum {
    /* After a failure the rules wait, twice as long each time, so a full disk is not hammered. */
    RETRY_FIRST_MS = 5000,
    RETRY_LONGEST_MS = 60000,
};

/* One save, from its start until it is recorded. */
struct save {
    struct draft draft;
    struct buffer buffer;
    uint64_t changes; /* the store's count at the start */
    int64_t started_ms;
    int64_t next_hook_ms;
};

struct saver {
    struct store *store;
    struct saver_hooks hooks;
    struct folder folder;
    struct save_rules rules;
    size_t maxrss_bytes;

    struct save save;
    struct child *child; /* of a background save, in both processes */
    bool saving_in_foreground;
    bool scheduled;
    bool partly_loaded; /* a save now would replace the snapshot with a part of itself */

    uint64_t saved_changes;
    int64_t saved_at_ms; /* these are on the steady clock */
    int64_t retry_at_ms;
    int64_t retry_pause_ms;
    struct saver_stats stats; /* but for those that saver_read_stats() works out */
};

static bool pass_on(const char *cause, char *error, size_t error_size)
{
    snprintf(error, error_size, "%s", cause);
    return false;
}

static uint64_t unsaved_changes(const struct saver *saver)
{
    return store_changes(saver->store) - saver->saved_changes;
}

static void mark_saved(struct saver *saver, uint64_t changes)
{
    saver->saved_changes = changes;
    saver->saved_at_ms = clock_steady_ms();
    saver->stats.last_save_time_s = clock_wall_ms() / 1000;
}

/* `cause` is NULL for a save that succeeded. */
static void record(struct saver *saver, int64_t ended_at_ms, const char *cause)
{
    struct saver_stats *stats = &saver->stats;
    stats->last_duration_ms = ended_at_ms - saver->save.started_ms;
    stats->last_save_failed = cause != NULL;
    if (!cause) {
        stats->saves++;
        mark_saved(saver, saver->save.changes);
        saver->retry_at_ms = 0;
        saver->retry_pause_ms = RETRY_FIRST_MS;
        log_write(LEVEL_NOTICE, "saved %s in %" PRId64 " ms", saver->folder.path,
                  stats->last_duration_ms);
        return;
    }
    stats->failed_saves++;
    saver->retry_at_ms = clock_steady_ms() + saver->retry_pause_ms;
    saver->retry_pause_ms *= 2;
    if (saver->retry_pause_ms > RETRY_LONGEST_MS)
        saver->retry_pause_ms = RETRY_LONGEST_MS;
    log_write(LEVEL_WARNING, "the save failed and %" PRIu64 " changes are only in memory: %s",
              unsaved_changes(saver), cause);
}

/* Gets all that a save needs, since a child cannot. On success the draft and buffer are open. */
static bool begin_save(struct saver *saver, char cause[SNAPSHOT_ERROR_SIZE])
{
    struct save *save = &saver->save;
    *save = (struct save){.changes = store_changes(saver->store), .started_ms = clock_steady_ms()};
    saver->scheduled = false;
    if (saver->partly_loaded)
        return pass_on("the snapshot has not been loaded whole", cause, SNAPSHOT_ERROR_SIZE);
    if (!buffer_resize(&save->buffer, OUTPUT_BUFFER_BYTES))
        return pass_on("out of memory", cause, SNAPSHOT_ERROR_SIZE);
    if (draft_open(&save->draft, &saver->folder, saver->maxrss_bytes > 0, cause))
        return true;
    buffer_release(&save->buffer);
    return false;
}

static bool drain_to_draft(void *context, struct slice bytes)
{
    struct saver *saver = context;
    struct save *save = &saver->save;
    if (saver->child) {
        child_measure(saver->child);
    } else if (clock_steady_ms() >= save->next_hook_ms) {
        save->next_hook_ms = clock_steady_ms() + SAVER_HOOK_PERIOD_MS;
        saver->hooks.still_working(saver->hooks.context);
    }
    return draft_write(&save->draft, bytes);
}

/* `child` is NULL in the daemon itself. */
static bool write_snapshot(void *context, struct child *child, char cause[SNAPSHOT_ERROR_SIZE])
{
    struct saver *saver = context;
    struct save *save = &saver->save;
    saver->child = child;
    struct output output = {.buffer = &save->buffer, .drain = drain_to_draft, .context = saver};
    if (writer_write(&output, saver->store) && draft_commit(&save->draft))
        return true;
    draft_explain(&save->draft, cause);
    return false;
}

/* A child that is ended because its work is no longer wanted has not failed. */
static void finish_child(struct saver *saver)
{
    if (!saver->child)
        return;
    bool cancelled = !child_has_ended(saver->child);
    struct child_result result;
    child_finish(saver->child, &result);
    saver->child = NULL;
    store_set_forked(saver->store, false, 0);
    draft_close(&saver->save.draft);
    if (cancelled && result.outcome == CHILD_FAILED) {
        log_write(LEVEL_NOTICE, "stopped the background save, which is no longer needed");
        return;
    }
    saver->stats.last_cow_bytes = result.peak_copied_bytes;
    saver->stats.abandoned_saves += result.outcome == CHILD_OVER_LIMIT;
    record(saver, result.ended_at_ms, result.outcome == CHILD_SUCCEEDED ? NULL : result.error);
}

bool saver_save(struct saver *saver, char *error, size_t error_size)
{
    if (saver->saving_in_foreground)
        return pass_on("a save is already running", error, error_size);
    finish_child(saver);
    char cause[SNAPSHOT_ERROR_SIZE];
    bool ok = begin_save(saver, cause);
    if (ok) {
        saver->saving_in_foreground = true;
        ok = write_snapshot(saver, NULL, cause);
        saver->saving_in_foreground = false;
        draft_close(&saver->save.draft);
        buffer_release(&saver->save.buffer);
    }
    record(saver, clock_steady_ms(), ok ? NULL : cause);
    return ok || pass_on(cause, error, error_size);
}

static bool start_child(struct saver *saver, char cause[SNAPSHOT_ERROR_SIZE])
{
    struct save *save = &saver->save;
    struct child_job job = {.run = write_snapshot,
                            .context = saver,
                            .kept_fds = {save->draft.dir_fd, save->draft.fd},
                            .limit_bytes = saver->maxrss_bytes};
    saver->child = child_start(&job, cause);
    buffer_release(&save->buffer);
    if (!saver->child) {
        draft_close(&save->draft);
        return false;
    }
    draft_hand_over(&save->draft);
    store_set_forked(saver->store, true, 0);
    saver->stats.forks++;
    saver->stats.last_fork_us = child_fork_us(saver->child);
    log_write(LEVEL_NOTICE, "saving in the background, in process %d", child_pid(saver->child));
    return true;
}

bool saver_save_in_background(struct saver *saver, char *error, size_t error_size)
{
    if (saver->child || saver->saving_in_foreground)
        return pass_on("a save is already running", error, error_size);
    if (!zmalloc_fork_is_safe()) {
        log_write(LEVEL_NOTICE, "saving in the foreground, while clients wait: a fork cannot "
                                "freeze the memory of these page-sources");
        return saver_save(saver, error, error_size);
    }
    char cause[SNAPSHOT_ERROR_SIZE];
    if (begin_save(saver, cause) && start_child(saver, cause))
        return true;
    record(saver, clock_steady_ms(), cause);
    return pass_on(cause, error, error_size);
}

void saver_schedule(struct saver *saver)
{
    saver->scheduled = true;
}

void saver_after_flushall(struct saver *saver)
{
    char error[SNAPSHOT_ERROR_SIZE];
    finish_child(saver);
    if (saver->rules.count > 0)
        saver_save(saver, error, sizeof error);
}

static bool a_rule_is_due(const struct saver *saver)
{
    int64_t now_ms = clock_steady_ms();
    if (now_ms < saver->retry_at_ms)
        return false;
    uint64_t changes = unsaved_changes(saver);
    int64_t seconds = (now_ms - saver->saved_at_ms) / 1000;
    for (size_t i = 0; i < saver->rules.count; i++) {
        const struct save_rule *rule = &saver->rules.rules[i];
        if (changes >= (uint64_t)rule->changes && seconds >= rule->seconds) {
            log_write(LEVEL_NOTICE, "%" PRIu64 " changes in %" PRId64 " s: time to save", changes,
                      seconds);
            return true;
        }
    }
    return false;
}

void saver_tick(struct saver *saver)
{
    char error[SNAPSHOT_ERROR_SIZE];
    if (saver->partly_loaded || saver->saving_in_foreground)
        return;
    if (!saver->child) {
        if (saver->scheduled || a_rule_is_due(saver))
            saver_save_in_background(saver, error, sizeof error);
    } else if (child_has_ended(saver->child)) {
        finish_child(saver);
    } else {
        store_set_forked(saver->store, true, child_copied_bytes(saver->child));
        if (store_writes_should_wait(saver->store))
            child_press(saver->child);
    }
}

/* Opens what is to be loaded. True with an `fd` of -1 if there is nothing. */
static bool open_source(const struct saver *saver, struct load *load, char *error,
                        size_t error_size)
{
    load->fd = folder_open_snapshot(&saver->folder);
    bool no_snapshot = load->fd < 0 && errno == ENOENT;
    if (load->is_import && !no_snapshot) {
        snprintf(error, error_size,
                 "cannot import %s: the snapshot %s already exists, and the next save would "
                 "replace it; leave out --import, or move the snapshot away",
                 load->path, saver->folder.path);
        return false;
    }
    if (load->is_import)
        load->fd = open(load->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    else if (no_snapshot)
        return true;
    if (load->fd < 0)
        snprintf(error, error_size, "cannot open %s: %s", load->path, strerror(errno));
    return load->fd >= 0;
}

bool saver_load(struct saver *saver, const char *import_path, char *error, size_t error_size)
{
    struct load load = {.store = saver->store,
                        .path = import_path ? import_path : saver->folder.path,
                        .is_import = import_path != NULL,
                        .maxrss_bytes = saver->maxrss_bytes,
                        .hooks = &saver->hooks,
                        .stats = &saver->stats};
    saver->partly_loaded = true;
    bool ok = open_source(saver, &load, error, error_size) &&
              (load.fd < 0 || load_file(&load, error, error_size));
    if (load.fd >= 0)
        close(load.fd);
    saver->partly_loaded = !ok;
    /* Imported keys are in no snapshot of ours yet. */
    uint64_t unsaved = load.is_import ? saver->stats.last_load_keys : 0;
    mark_saved(saver, store_changes(saver->store) - unsaved);
    return ok;
}

void saver_configure(struct saver *saver, const struct saver_settings *settings)
{
    saver->rules = settings->rules;
    saver->maxrss_bytes = settings->maxrss_bytes;
    if (saver->child)
        child_set_limit(saver->child, saver->maxrss_bytes);
}

struct saver *saver_create(struct store *store, const struct saver_settings *settings,
                           const struct saver_hooks *hooks, char *error, size_t error_size)
{
    struct folder folder;
    char cause[SNAPSHOT_ERROR_SIZE];
    if (!folder_claim(&folder, settings->dir, settings->filename, cause)) {
        pass_on(cause, error, error_size);
        return NULL;
    }
    struct saver *saver = zmalloc(sizeof *saver);
    *saver = (struct saver){.store = store,
                            .hooks = *hooks,
                            .folder = folder,
                            .retry_pause_ms = RETRY_FIRST_MS,
                            .stats = {.last_duration_ms = -1}};
    saver_configure(saver, settings);
    mark_saved(saver, store_changes(store));

    if (saver->rules.count > 0 && faccessat(folder.lock_fd, ".", W_OK, AT_EACCESS) != 0)
        log_write(LEVEL_WARNING, "saves will fail: the folder of %s is not writable: %s",
                  folder.path, strerror(errno));
    if (!zmalloc_fork_is_safe())
        log_write(LEVEL_WARNING, "every save will run in the foreground, while clients wait: a "
                                 "fork cannot freeze the memory of these page-sources");
    return saver;
}

void saver_destroy(struct saver *saver)
{
    if (!saver)
        return;
    finish_child(saver);
    folder_release(&saver->folder);
    zfree(saver);
}

void saver_read_stats(const struct saver *saver, struct saver_stats *stats)
{
    *stats = saver->stats;
    stats->background_save_running = saver->child != NULL;
    stats->changes_since_save = stats->loading ? 0 : unsaved_changes(saver);
    stats->current_duration_ms = saver->child || saver->saving_in_foreground
                                     ? clock_steady_ms() - saver->save.started_ms
                                     : -1;
    stats->current_cow_bytes = saver->child ? child_copied_bytes(saver->child) : 0;
}
