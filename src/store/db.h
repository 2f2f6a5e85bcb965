/* The keys of one database.
 *
 * An entry that a lookup returns stays valid until the next write to the store, since a write may
 * move or evict it. A write that does not return WRITE_OK has changed no key of its own. Keys and
 * values passed to a write must not point into the store. */
#ifndef STORE_DB_H
#define STORE_DB_H

#include "store/entry.h"
#include "store/store.h"

/* In place of an expiry time: leave the key's as it is. */
#define KEEP_EXPIRY INT64_C(-2)

enum write_status {
    WRITE_OK,
    WRITE_NO_MEMORY, /* the allocator failed */
    WRITE_OVER_MAXMEMORY,
    WRITE_OVER_MAXRSS,
    WRITE_OVER_QUOTA /* see store_refused_prefix() */
};

/* The exported name of the prefix behind the latest WRITE_OVER_QUOTA. */
const char *store_refused_prefix(const struct store *store);

/* Makes room for `bytes` more under maxmemory and maxrss, evicting if the policy allows. */
enum write_status store_make_room(struct store *store, size_t bytes);
/* Whether that would succeed. It evicts nothing. */
enum write_status store_could_fit(struct store *store, size_t bytes);

enum lookup_flags {
    LOOKUP_QUIET = 0,
    LOOKUP_TOUCH = 1, /* counts as a use, for eviction: lookups by writes */
    LOOKUP_COUNT = 2, /* counts as a keyspace hit or miss: TYPE, TTL, EXISTS */
    LOOKUP_READ = LOOKUP_TOUCH | LOOKUP_COUNT
};

/* NULL if there is no such key. A key whose time has passed is deleted on the way. */
const struct entry *db_find(struct db *db, struct slice key, enum lookup_flags flags);
/* Whether the key is there, expired or not. Changes nothing. */
bool db_holds(const struct db *db, struct slice key);

size_t db_size(const struct db *db);
size_t db_expiring(const struct db *db);

/* Starts fetching what lookups of these keys will read. */
void db_prefetch(const struct db *db, const struct slice *keys, size_t count);

/* These replace a value of any type. An expiry time is positive, NO_EXPIRY or KEEP_EXPIRY. */
enum write_status db_set_string(struct db *db, struct slice key, struct slice value,
                                int64_t expires_at_ms);
/* Sets all of key, value, key, value ... or none of them, with no expiry. */
enum write_status db_set_strings(struct db *db, const struct slice *pairs, size_t pair_count);
/* Takes `object`, and frees it on failure. An empty collection deletes the key. */
enum write_status db_set_object(struct db *db, struct slice key, enum value_type type, void *object,
                                int64_t expires_at_ms);

/* Pads a string, or a missing key, with zeros to at least `len` bytes, and points *bytes at its
 * value for the caller to change before the next call to the store. */
enum write_status db_edit_string(struct db *db, struct slice key, size_t len, char **bytes);
/* The same in two steps, for a caller that may find nothing to change: only db_note_changes() is
 * seen by WATCH and the save rules. */
enum write_status db_open_string(struct db *db, struct slice key, size_t len, char **bytes);
void db_note_changes(struct db *db, struct slice key, size_t changes);

/* The key exists. Like Redis, this and db_move() work at maxmemory. */
enum write_status db_set_expiry(struct db *db, struct slice key, int64_t expires_at_ms);
/* The source exists and is not the target, which is replaced. The expiry goes along. */
enum write_status db_move(struct db *from, struct slice key, struct db *to, struct slice new_key);
enum write_status db_copy(struct db *from, struct slice key, struct db *to, struct slice new_key);

bool db_delete(struct db *db, struct slice key);
void db_flush(struct db *db);

/* NULL if the database is empty. */
const struct entry *db_random(struct db *db);

/* Visits keys that have not expired. A visitor must not call into the store. */
typedef void entry_fn(void *context, const struct entry *entry);
/* About `want` keys from `cursor`, with the guarantee of SCAN. Returns the next cursor, or 0. It
 * writes nothing, so a forked child may use it, and a walk of an unchanged database repeats none.
 */
uint64_t db_scan(const struct db *db, uint64_t cursor, size_t want, entry_fn *visit, void *context);

/* Access history, for OBJECT and RESTORE. A key keeps a frequency under an LFU policy, and the time
 * of its last use under any other. Setting the one that is not kept does nothing. */
bool store_tracks_frequency(const struct store *store);
int64_t store_idle_seconds(const struct store *store, const struct entry *entry);
int store_frequency(const struct store *store, const struct entry *entry);
/* The key exists. A negative figure is left alone. */
void db_set_access(struct db *db, struct slice key, int64_t idle_seconds, int frequency);

#endif
