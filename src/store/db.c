/* Reading a database. */
#include "store/db.h"

#include "store/access.h"
#include "store/keyspace.h"

const struct entry *db_find(struct db *db, struct slice key, enum lookup_flags flags)
{
    struct entry *entry = keyspace_find(db, index_hash(&db->keys, key), key);
    if (entry && (flags & LOOKUP_TOUCH))
        access_touch(db->store, entry);
    if (flags & LOOKUP_COUNT)
        ++*(entry ? &db->store->counters.hits : &db->store->counters.misses);
    return entry;
}

bool db_holds(const struct db *db, struct slice key)
{
    return index_find(&db->keys, index_hash(&db->keys, key), key) != NULL;
}

size_t db_size(const struct db *db)
{
    return db->keys.count;
}

size_t db_expiring(const struct db *db)
{
    return db->expiring.keys;
}

void db_prefetch(const struct db *db, const struct slice *keys, size_t count)
{
    enum {
        CACHED_KEYS = 4096, /* a smaller database stays in the cache by itself */
        GROUP = 32
    };
    if (db->keys.count < CACHED_KEYS)
        return;
    for (size_t first = 0; first < count; first += GROUP) {
        uint64_t hashes[GROUP];
        size_t group = count - first < GROUP ? count - first : GROUP;
        for (size_t i = 0; i < group; i++) {
            hashes[i] = index_hash(&db->keys, keys[first + i]);
            index_prefetch_bucket(&db->keys, hashes[i]);
        }
        for (size_t i = 0; i < group; i++)
            index_prefetch_item(&db->keys, hashes[i]);
    }
}

static void keep_entry(void *found, const struct entry *entry)
{
    *(const struct entry **)found = entry;
}

const struct entry *db_random(struct db *db)
{
    enum {
        DRAWS = 100,
        SCAN_KEYS = 100
    };
    for (int i = 0; i < DRAWS; i++) {
        const struct entry *entry = index_random(&db->keys, &db->store->random);
        if (!entry || !keyspace_has_expired(db->store, entry))
            return entry;
    }
    /* Nearly all keys have expired, and deleting them is for upkeep to do in slices. */
    const struct entry *found = NULL;
    uint64_t cursor = 0;
    do
        cursor = db_scan(db, cursor, SCAN_KEYS, keep_entry, &found);
    while (cursor != 0 && !found);
    return found;
}

uint64_t db_scan(const struct db *db, uint64_t cursor, size_t want, entry_fn *visit, void *context)
{
    struct index_batch batch;
    size_t seen = 0;
    do {
        cursor = index_scan(&db->keys, cursor, want - seen, &batch);
        for (size_t i = 0; i < batch.count; i++) {
            if (!keyspace_has_expired(db->store, batch.items[i]))
                visit(context, batch.items[i]);
        }
        seen += batch.count;
    } while (cursor != 0 && seen < want);
    return cursor;
}
