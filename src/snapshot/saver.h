/* Keeps a store's snapshot file: when to save, in which process, and how it went. For the store
 * thread only. Each call logs what it does and why it failed. */
#ifndef SNAPSHOT_SAVER_H
#define SNAPSHOT_SAVER_H

#include "store/store.h"

struct saver;

struct save_rule {
    int64_t seconds;
    int64_t changes;
};

enum {
    SAVE_RULES_MAX = 16,
    SAVER_HOOK_PERIOD_MS = 50
};

struct save_rules {
    size_t count;
    struct save_rule rules[SAVE_RULES_MAX];
};

struct saver_settings {
    const char *dir;
    const char *filename;
    struct save_rules rules;
    size_t maxrss_bytes; /* 0 for none */
};

struct saver_hooks {
    /* Called up to twenty times a second while a load or a foreground save holds the thread. During
     * a load the hook may run commands that leave the data alone, and returning false gives up. */
    bool (*still_working)(void *context);
    void *context;
};

/* Plain data that can be copied to another thread. */
struct saver_stats {
    bool loading;
    uint64_t loading_total_bytes;
    uint64_t loading_loaded_bytes;
    bool background_save_running;
    bool last_save_failed;
    uint64_t changes_since_save;
    int64_t last_save_time_s;
    int64_t last_duration_ms;    /* -1 before the first save */
    int64_t current_duration_ms; /* -1 unless one is running */
    uint64_t saves;
    uint64_t failed_saves;
    uint64_t abandoned_saves; /* those of them given up for maxrss */
    uint64_t forks;
    uint64_t last_fork_us;
    uint64_t current_cow_bytes;
    uint64_t last_cow_bytes;
    uint64_t last_load_keys;
    uint64_t last_load_expired_keys;
};

/* NULL, with the cause in `error`, if the folder is unusable or another daemon has the snapshot. */
struct saver *saver_create(struct store *store, const struct saver_settings *settings,
                           const struct saver_hooks *hooks, char *error, size_t error_size);
/* Takes new rules and a new limit; the path cannot change. */
void saver_configure(struct saver *saver, const struct saver_settings *settings);
/* Ends a running child. */
void saver_destroy(struct saver *saver);

/* Fills the empty store from the snapshot, if there is one, or from `import_path` if not NULL. */
bool saver_load(struct saver *saver, const char *import_path, char *error, size_t error_size);

/* Saves on this thread, first ending a running child. */
bool saver_save(struct saver *saver, char *error, size_t error_size);

/* Starts a save in a forked child, of which there must be none. Where the page sources make a fork
 * unsafe it saves on this thread instead, and has finished when it returns. */
bool saver_save_in_background(struct saver *saver, char *error, size_t error_size);

/* Has the next tick start a background save. */
void saver_schedule(struct saver *saver);

/* Call after FLUSHALL has emptied the store, so that a restart does not bring the keys back: ends a
 * running child and, if there are save rules, saves. A failure is logged and counted. */
void saver_after_flushall(struct saver *saver);

/* Call ten times a second: follows the child and applies the rules. */
void saver_tick(struct saver *saver);

void saver_read_stats(const struct saver *saver, struct saver_stats *stats);

#endif
