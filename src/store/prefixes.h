/* Keys and bytes by prefix, in bounded memory.
 *
 * A key is counted either in its prefix's own row or among the untracked, and a bit in its entry
 * says which. A row lasts until its last key has left, so a key is only ever subtracted from where
 * it was added.
 *
 * The first few thousand prefixes get rows for the asking. After that a prefix must earn one: a
 * small sketch adds up untracked writes, and a prefix that outgrows the smallest exported row is
 * admitted. A recount, which walks the keys in slices, then brings in its earlier keys, and empties
 * the smallest rows when the table is nearly full. */
#ifndef STORE_PREFIXES_H
#define STORE_PREFIXES_H

#include "store/entry.h"
#include "store/stats.h"

struct prefixes;

struct prefixes *prefixes_create(const struct store_settings *settings);
void prefixes_configure(struct prefixes *prefixes, const struct store_settings *settings);
/* Every database has been flushed. */
void prefixes_destroy(struct prefixes *prefixes);

/* `db` is only an identity here. prefixes_add() sets the entry's `named` bit. */
void prefixes_add(struct prefixes *prefixes, const struct db *db, struct entry *entry,
                  size_t bytes);
void prefixes_remove(struct prefixes *prefixes, const struct db *db, const struct entry *entry,
                     size_t bytes);
void prefixes_resize(struct prefixes *prefixes, const struct db *db, const struct entry *entry,
                     int64_t change_bytes);
void prefixes_flush(struct prefixes *prefixes, const struct db *db);

/* Quotas. One write starts a claim, then claims what each of its keys adds or, if negative, frees.
 * False if that takes the prefix past its quota. */
bool prefixes_have_quotas(const struct prefixes *prefixes);
void prefixes_start_claim(struct prefixes *prefixes);
bool prefixes_claim(struct prefixes *prefixes, struct slice key, int64_t bytes);
const char *prefixes_refused(const struct prefixes *prefixes);

enum recount_need {
    RECOUNT_NOT_NEEDED,
    RECOUNT_WANTED,
    RECOUNT_URGENT /* a quota's row may be missing keys */
};

/* Call once a tick. */
enum recount_need prefixes_review(struct prefixes *prefixes);
/* Between these two, pass every key to prefixes_recount() at least once. */
void prefixes_start_recount(struct prefixes *prefixes);
void prefixes_end_recount(struct prefixes *prefixes);
void prefixes_recount(struct prefixes *prefixes, const struct db *db, struct entry *entry);

/* Fills in the prefix fields. `total` is the usage of all keys. */
void prefixes_read_stats(const struct prefixes *prefixes, struct usage total,
                         struct store_stats *stats);

#endif
