/* The only ways in which an entry enters, changes in or leaves a database. Each keeps every figure
 * in step: the store's totals, the types, the expiring keys and the prefixes. */
#ifndef STORE_KEYSPACE_H
#define STORE_KEYSPACE_H

#include "store/state.h"

/* What the figures know about a key. */
struct footprint {
    enum value_type type;
    size_t bytes;
    int64_t expires_at_ms;
};

static inline struct footprint footprint_of(const struct entry *entry)
{
    return (struct footprint){entry_type(entry), entry_bytes(entry), entry_expires_at_ms(entry)};
}

static inline bool keyspace_has_expired(const struct store *store, const struct entry *entry)
{
    return entry->expires && entry_expires_at_ms(entry) < store->now_ms;
}

/* Counts changes, and tells the observer. */
static inline void keyspace_announce(struct db *db, struct slice key, size_t changes)
{
    const struct store_observer *observer = db->store->observer;
    db->store->changes += changes;
    if (observer && changes > 0)
        observer->key_changed(observer->context, db->number, key);
}

void keyspace_insert(struct db *db, uint64_t hash, struct entry *entry);

/* The key's entry was at `was`, which is not read, and is now `entry`, which may be the same. */
void keyspace_update(struct db *db, uint64_t hash, const void *was, struct entry *entry,
                     struct footprint before);

/* Puts `entry` in the place of `old`, which may be NULL, and frees that. */
void keyspace_put(struct db *db, uint64_t hash, struct entry *old, struct entry *entry);

/* Takes the entry out and leaves it to the caller. `bytes` is what it was counted with. */
void keyspace_remove(struct db *db, uint64_t hash, const struct entry *entry, size_t bytes);

/* Removes, announces and frees. */
void keyspace_delete(struct db *db, uint64_t hash, struct entry *entry);

/* Finds a key, deleting it if its time has passed. */
static inline struct entry *keyspace_find(struct db *db, uint64_t hash, struct slice key)
{
    struct entry *entry = index_find(&db->keys, hash, key);
    if (!entry || !keyspace_has_expired(db->store, entry))
        return entry;
    db->store->counters.expired_keys++;
    keyspace_delete(db, hash, entry);
    return NULL;
}

#endif
