#include "snapshot/load.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/log.h"
#include "snapshot/reader.h"
#include "store/stats.h"

enum {
    LOG_PERIOD_MS = 2000,
    CACHE_DROP_STEP_BYTES = 4 * 1024 * 1024,
};

struct progress {
    const struct load *load;
    struct reader_summary summary;
    int64_t next_hook_ms;
    int64_t next_log_ms;
    uint64_t dropped_bytes; /* from the page cache */
};

static bool fits_under_maxrss(const struct load *load, size_t coming_bytes)
{
    if (zmalloc_get_rss() + coming_bytes <= load->maxrss_bytes)
        return true;
    zmalloc_purge();
    return zmalloc_get_rss() + coming_bytes <= load->maxrss_bytes;
}

static void publish(const struct progress *progress, uint64_t offset)
{
    struct saver_stats *stats = progress->load->stats;
    stats->loading_loaded_bytes = offset;
    stats->last_load_keys = progress->summary.keys;
    stats->last_load_expired_keys = progress->summary.expired_keys;
}

static bool may_go_on(void *context, struct input *input, size_t coming_bytes)
{
    struct progress *progress = context;
    const struct load *load = progress->load;
    uint64_t offset = input_offset(input);
    uint64_t percent = offset * 100 / input->size;
    if (load->maxrss_bytes > 0) {
        if (!fits_under_maxrss(load, coming_bytes))
            return input_fail(input,
                              "it does not fit under maxrss (%zu bytes), which was reached after "
                              "%" PRIu64 " keys and %" PRIu64 " %% of the file; raise maxrss, or "
                              "the memory limit that it follows",
                              load->maxrss_bytes, progress->summary.keys, percent);
        if (offset - progress->dropped_bytes >= CACHE_DROP_STEP_BYTES) {
            posix_fadvise(load->fd, 0, (off_t)offset, POSIX_FADV_DONTNEED);
            progress->dropped_bytes = offset;
        }
    }

    int64_t now_ms = clock_steady_ms();
    if (now_ms >= progress->next_log_ms) {
        progress->next_log_ms = now_ms + LOG_PERIOD_MS;
        log_write(LEVEL_NOTICE, "loading: %" PRIu64 " %%, %" PRIu64 " keys", percent,
                  progress->summary.keys);
    }
    if (now_ms < progress->next_hook_ms)
        return true;
    progress->next_hook_ms = now_ms + SAVER_HOOK_PERIOD_MS;
    publish(progress, offset);
    return load->hooks->still_working(load->hooks->context) ||
           input_fail(input, "the daemon was told to stop");
}

/* The next save would drop what was skipped, so only a file that is never written may have any. */
static bool accept_skipped(const struct load *load, const struct foreign_tally *skipped,
                           char *error, size_t error_size)
{
    bool accepted = true;
    for (enum foreign_kind kind = 0; kind < FOREIGN_KINDS; kind++) {
        char text[FOREIGN_TEXT_SIZE];
        if (!foreign_describe(skipped, kind, text))
            continue;
        log_write(LEVEL_WARNING, "%s %s, which zmemd cannot hold",
                  load->is_import ? "the import skipped" : "the snapshot has", text);
        if (!load->is_import && accepted) {
            snprintf(error, error_size,
                     "cannot load %s: the next save would lose what zmemd cannot hold, such as %s; "
                     "to start without that, move the file elsewhere and name it with --import",
                     load->path, text);
            accepted = false;
        }
    }
    return accepted;
}

static const char *consequence(enum eviction_policy policy)
{
    switch (policy) {
    case EVICT_NOTHING:
        return "every key is kept, and writes that need memory will be refused";
    case EVICT_ALLKEYS_LRU:
    case EVICT_ALLKEYS_LFU:
    case EVICT_ALLKEYS_RANDOM:
        return "keys will now be evicted until the rest fit, and the next save will lack them";
    default:
        return "keys with an expiry will now be evicted, and the next save will lack them; if that "
               "is not enough, writes that need memory will be refused";
    }
}

static void warn_if_over_maxmemory(const struct store *store)
{
    struct store_stats *stats = zmalloc(sizeof *stats);
    store_read_stats(store, stats);
    if (stats->maxmemory_bytes > 0 && stats->data_bytes > stats->maxmemory_bytes)
        log_write(LEVEL_WARNING,
                  "the snapshot was loaded whole and takes %" PRIu64 " bytes, more than maxmemory "
                  "(%" PRIu64 "); under the policy %s, %s",
                  stats->data_bytes, stats->maxmemory_bytes, eviction_policy_names[stats->policy],
                  consequence(stats->policy));
    zfree(stats);
}

static bool read_file(struct progress *progress, uint64_t size, char *error, size_t error_size)
{
    const struct load *load = progress->load;
    struct input input;
    input_from_file(&input, load->fd, size, (struct input_watcher){may_go_on, progress});
    load->stats->loading = true;
    load->stats->loading_total_bytes = size;
    store_set_loading(load->store, true);
    bool ok = reader_read(&input, load->store, &progress->summary);
    store_set_loading(load->store, false);
    load->stats->loading = false;
    publish(progress, input_offset(&input));
    if (!ok)
        snprintf(error, error_size,
                 "cannot load %s: at offset %" PRIu64 ": %s; the file is left as it is", load->path,
                 input.problem_offset, input.problem);
    input_release(&input);
    return ok;
}

bool load_file(const struct load *load, char *error, size_t error_size)
{
    struct stat status;
    if (fstat(load->fd, &status) != 0 || !S_ISREG(status.st_mode)) {
        snprintf(error, error_size, "cannot load %s: it is not a regular file", load->path);
        return false;
    }
    log_write(LEVEL_NOTICE, "%s %s (%jd bytes)", load->is_import ? "importing" : "loading",
              load->path, (intmax_t)status.st_size);
    posix_fadvise(load->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    int64_t started_ms = clock_steady_ms();
    struct progress progress = {.load = load, .next_log_ms = started_ms + LOG_PERIOD_MS};
    const struct reader_summary *summary = &progress.summary;
    if (!read_file(&progress, (uint64_t)status.st_size, error, error_size) ||
        !accept_skipped(load, &summary->skipped, error, error_size))
        return false;

    log_write(LEVEL_NOTICE,
              "loaded %" PRIu64 " keys in %" PRId64 " ms from RDB version %d; %" PRIu64
              " more had expired",
              summary->keys, clock_steady_ms() - started_ms, summary->version,
              summary->expired_keys);
    if (!summary->checksummed)
        log_write(LEVEL_WARNING, "%s has no checksum, so damage to it could go unseen", load->path);
    warn_if_over_maxmemory(load->store);
    return true;
}
