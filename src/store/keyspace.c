#include "store/keyspace.h"

#include "store/access.h"

/* `sign` is 1 or -1. */
static inline void count(struct db *db, struct footprint footprint, int64_t sign)
{
    uint64_t bytes = (uint64_t)sign * footprint.bytes;
    db->store->key_bytes += bytes;
    db->types[footprint.type].keys += (uint64_t)sign;
    db->types[footprint.type].bytes += bytes;
    if (footprint.expires_at_ms != NO_EXPIRY) {
        db->expiring.keys += (uint64_t)sign;
        db->expiring.bytes += bytes;
        db->expiry_sum_ms += (__int128_t)sign * footprint.expires_at_ms;
    }
}

static void schedule(struct db *db, uint64_t hash, const struct entry *entry)
{
    int64_t due_ms = expiry_deadline_of(entry);
    index_set_deadline(&db->keys, hash, entry, due_ms);
    if (due_ms < db->first_due_ms)
        db->first_due_ms = due_ms;
}

void keyspace_insert(struct db *db, uint64_t hash, struct entry *entry)
{
    struct store *store = db->store;
    struct footprint footprint = footprint_of(entry);
    store->index_bytes -= db->keys.bytes;
    index_insert(&db->keys, hash, entry);
    store->index_bytes += db->keys.bytes;
    if (entry->expires)
        schedule(db, hash, entry);
    count(db, footprint, 1);
    prefixes_add(store->prefixes, db, entry, footprint.bytes);
}

void keyspace_update(struct db *db, uint64_t hash, const void *was, struct entry *entry,
                     struct footprint before)
{
    struct footprint after = footprint_of(entry);
    if (was != entry)
        index_replace(&db->keys, hash, was, entry);
    if (after.expires_at_ms != before.expires_at_ms)
        schedule(db, hash, entry);
    count(db, before, -1);
    count(db, after, 1);
    if (after.bytes != before.bytes)
        prefixes_resize(db->store->prefixes, db, entry, (int64_t)(after.bytes - before.bytes));
}

void keyspace_put(struct db *db, uint64_t hash, struct entry *old, struct entry *entry)
{
    if (!old) {
        access_start(db->store, entry);
        keyspace_insert(db, hash, entry);
        return;
    }
    struct footprint before = footprint_of(old);
    entry->named = old->named;
    entry->access = old->access;
    access_touch(db->store, entry);
    keyspace_update(db, hash, old, entry, before);
    reclaim_entry(db->store, old, before.bytes);
}

void keyspace_remove(struct db *db, uint64_t hash, const struct entry *entry, size_t bytes)
{
    struct store *store = db->store;
    store->index_bytes -= db->keys.bytes;
    index_remove(&db->keys, hash, entry);
    store->index_bytes += db->keys.bytes;
    count(db, (struct footprint){entry_type(entry), bytes, entry_expires_at_ms(entry)}, -1);
    prefixes_remove(store->prefixes, db, entry, bytes);
}

void keyspace_delete(struct db *db, uint64_t hash, struct entry *entry)
{
    size_t bytes = entry_bytes(entry);
    keyspace_remove(db, hash, entry, bytes);
    keyspace_announce(db, entry_key(entry), 1);
    reclaim_entry(db->store, entry, bytes);
}

void db_flush(struct db *db)
{
    struct store *store = db->store;
    if (db->keys.count == 0)
        return;
    if (store->observer)
        store->observer->db_replaced(store->observer->context, db->number, NULL);
    size_t key_bytes = 0;
    for (int type = 0; type < VALUE_TYPES; type++)
        key_bytes += db->types[type].bytes;
    store->changes += db->keys.count;
    store->key_bytes -= key_bytes;
    store->index_bytes -= db->keys.bytes;
    prefixes_flush(store->prefixes, db);
    reclaim_keys(store, &db->keys, key_bytes);
    *db = (struct db){.store = store, .number = db->number, .first_due_ms = INDEX_NEVER};
    index_init(&db->keys, entry_key_of, ZMALLOC_INDEX);
}
