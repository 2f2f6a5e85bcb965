/* Writing whole keys. Each write asks the limits first and allocates before it changes anything. */
#include <assert.h>

#include "store/access.h"
#include "store/keyspace.h"
#include "store/limits.h"

/* A key that is about to be written. */
struct target {
    struct db *db;
    struct slice key;
    uint64_t hash;
    struct entry *old; /* NULL if the key is new */
};

static inline struct target target_of(struct db *db, struct slice key)
{
    uint64_t hash = index_hash(&db->keys, key);
    return (struct target){db, key, hash, keyspace_find(db, hash, key)};
}

static struct target existing_target(struct db *db, struct slice key)
{
    struct target target = target_of(db, key);
    assert(target.old);
    return target;
}

static int64_t expiry_for(const struct target *target, int64_t expires_at_ms)
{
    if (expires_at_ms != KEEP_EXPIRY)
        return expires_at_ms;
    return target->old ? entry_expires_at_ms(target->old) : NO_EXPIRY;
}

/* Too much for any limit if no such block can exist. */
static size_t granted_for(struct entry_shape shape)
{
    size_t granted = zmalloc_granted(entry_shape_size(shape));
    return granted ? granted : SIZE_MAX / 4;
}

static size_t object_bytes(const struct entry *entry)
{
    return entry ? entry_bytes(entry) - zmalloc_granted(entry_size(entry)) : 0;
}

/* Asks for the key to hold `bytes`, of which `unallocated_bytes` are still to be allocated. */
static enum write_status admit(const struct target *target, size_t bytes, size_t unallocated_bytes)
{
    struct store *store = target->db->store;
    if (!store->has_limits)
        return WRITE_OK;
    struct edit spared = {.db = target->db,
                          .key = target->key,
                          .hash = target->hash,
                          .entry = target->old,
                          .is_new = !target->old,
                          .bytes_before = object_bytes(target->old),
                          .outer = store->edits};
    size_t old_bytes = target->old ? entry_bytes(target->old) : 0;
    store->edits = &spared;
    enum write_status status =
        limits_admit_key(&spared, (int64_t)(bytes - old_bytes), unallocated_bytes);
    store->edits = spared.outer;
    return status;
}

static enum write_status put(const struct target *target, struct entry *entry)
{
    if (!entry)
        return WRITE_NO_MEMORY;
    keyspace_put(target->db, target->hash, target->old, entry);
    keyspace_announce(target->db, target->key, 1);
    return WRITE_OK;
}

/* Writes a string over one of the same size class, if it is one. */
static inline bool overwrite(const struct target *target, struct slice value, int64_t expires_at_ms)
{
    struct entry *entry = target->old;
    if (!entry || entry->type != VALUE_STRING)
        return false;
    if (entry_string(entry).len != value.len || entry_expires_at_ms(entry) != expires_at_ms) {
        struct entry_shape shape = {target->key.len, value.len, expires_at_ms};
        struct footprint before = footprint_of(entry);
        if (granted_for(shape) != before.bytes)
            return false;
        memcpy(entry_lay_out(entry, shape), target->key.data, target->key.len);
        keyspace_update(target->db, target->hash, entry, entry, before);
    }
    entry->edited = false;
    access_touch(target->db->store, entry);
    memcpy((char *)entry_string(entry).data, value.data, value.len);
    keyspace_announce(target->db, target->key, 1);
    return true;
}

enum write_status db_set_string(struct db *db, struct slice key, struct slice value,
                                int64_t expires_at_ms)
{
    struct target target = target_of(db, key);
    expires_at_ms = expiry_for(&target, expires_at_ms);
    if (overwrite(&target, value, expires_at_ms))
        return WRITE_OK;
    size_t bytes = granted_for((struct entry_shape){key.len, value.len, expires_at_ms});
    enum write_status status = admit(&target, bytes, bytes);
    return status ? status : put(&target, entry_create(VALUE_STRING, key, value, expires_at_ms));
}

static enum write_status admit_strings(struct db *db, const struct slice *pairs, size_t pair_count)
{
    struct store *store = db->store;
    size_t growth_bytes = 0;
    size_t all_bytes = 0;
    prefixes_start_claim(store->prefixes);
    for (const struct slice *pair = pairs; pair < pairs + 2 * pair_count; pair += 2) {
        struct target target = target_of(db, pair[0]);
        size_t bytes = granted_for((struct entry_shape){pair[0].len, pair[1].len, NO_EXPIRY});
        size_t old_bytes = target.old ? entry_bytes(target.old) : 0;
        /* What one key frees is not set against another, since a key may be named twice. */
        size_t growth = bytes > old_bytes ? bytes - old_bytes : 0;
        if (growth > 0 && !limits_claim_quota(store, pair[0], (int64_t)growth))
            return WRITE_OVER_QUOTA;
        size_t index_bytes = target.old ? 0 : index_growth(&db->keys, target.hash);
        growth_bytes += growth + (index_bytes ? index_bytes : target.old ? 0 : INDEX_ITEM_BYTES);
        all_bytes += bytes;
    }
    /* Eviction might take the very keys whose room the write counts on. */
    if (growth_bytes > 0 && store->policy != EVICT_NOTHING && all_bytes > growth_bytes)
        growth_bytes = all_bytes;
    return limits_admit(store, growth_bytes, growth_bytes ? all_bytes : 0);
}

enum write_status db_set_strings(struct db *db, const struct slice *pairs, size_t pair_count)
{
    enum write_status status =
        db->store->has_limits ? admit_strings(db, pairs, pair_count) : WRITE_OK;
    if (status != WRITE_OK)
        return status;
    size_t list_size = pair_count * sizeof(struct entry *);
    struct entry **entries = ztrymalloc(list_size);
    if (!entries)
        return WRITE_NO_MEMORY;
    size_t made = 0;
    while (made < pair_count && (entries[made] = entry_create(VALUE_STRING, pairs[2 * made],
                                                              pairs[2 * made + 1], NO_EXPIRY)))
        made++;
    for (size_t i = 0; i < made; i++) {
        if (made < pair_count) {
            entry_free(entries[i], ZMALLOC_KEYS);
        } else {
            struct target target = target_of(db, pairs[2 * i]);
            put(&target, entries[i]);
        }
    }
    zfree_sized(entries, list_size);
    return made == pair_count ? WRITE_OK : WRITE_NO_MEMORY;
}

enum write_status db_set_object(struct db *db, struct slice key, enum value_type type, void *object,
                                int64_t expires_at_ms)
{
    if (value_length(type, object) == 0) {
        value_free(type, object);
        db_delete(db, key);
        return WRITE_OK;
    }
    struct target target = target_of(db, key);
    expires_at_ms = expiry_for(&target, expires_at_ms);
    struct slice address = {(const char *)&object, sizeof object};
    size_t own_bytes = granted_for((struct entry_shape){key.len, address.len, expires_at_ms});
    size_t built_bytes = value_bytes(type, object);
    rss_guard_spend(db->store, built_bytes);
    enum write_status status = admit(&target, own_bytes + built_bytes, own_bytes);
    if (status == WRITE_OK)
        status = put(&target, entry_create(type, key, address, expires_at_ms));
    if (status != WRITE_OK)
        value_free(type, object);
    return status;
}

/* The entry, or NULL if memory ran out. */
static struct entry *reshape(const struct target *target, size_t value_len, int64_t expires_at_ms)
{
    struct footprint before = footprint_of(target->old);
    struct entry *entry = entry_reshape(target->old, value_len, expires_at_ms);
    if (entry)
        keyspace_update(target->db, target->hash, target->old, entry, before);
    return entry;
}

enum write_status db_open_string(struct db *db, struct slice key, size_t len, char **bytes)
{
    struct target target = target_of(db, key);
    struct entry *entry = target.old;
    if (!entry || len > entry_string(entry).len) {
        int64_t expires_at_ms = expiry_for(&target, KEEP_EXPIRY);
        size_t granted = granted_for((struct entry_shape){key.len, len, expires_at_ms});
        /* Growing within the block still touches new pages. */
        bool fits = entry && granted == entry_bytes(entry);
        enum write_status status =
            admit(&target, granted, fits ? len - entry_string(entry).len : granted);
        if (status != WRITE_OK)
            return status;
        entry = entry ? reshape(&target, len, expires_at_ms)
                      : entry_create(VALUE_STRING, key, (struct slice){NULL, len}, NO_EXPIRY);
        if (!entry)
            return WRITE_NO_MEMORY;
        if (!target.old)
            keyspace_put(db, target.hash, NULL, entry);
    }
    entry->edited = true;
    *bytes = (char *)entry_string(entry).data;
    return WRITE_OK;
}

void db_note_changes(struct db *db, struct slice key, size_t changes)
{
    keyspace_announce(db, key, changes);
}

enum write_status db_edit_string(struct db *db, struct slice key, size_t len, char **bytes)
{
    enum write_status status = db_open_string(db, key, len, bytes);
    keyspace_announce(db, key, status == WRITE_OK);
    return status;
}

enum write_status db_set_expiry(struct db *db, struct slice key, int64_t expires_at_ms)
{
    struct target target = existing_target(db, key);
    size_t value_len = entry_string(target.old).len;
    size_t granted = granted_for((struct entry_shape){key.len, value_len, expires_at_ms});
    if (granted != zmalloc_granted(entry_size(target.old)) &&
        !rss_guard_allows_copy(db->store, granted))
        return WRITE_OVER_MAXRSS;
    if (!reshape(&target, value_len, expires_at_ms))
        return WRITE_NO_MEMORY;
    keyspace_announce(db, key, 1);
    return WRITE_OK;
}

enum write_status db_move(struct db *from, struct slice key, struct db *to, struct slice new_key)
{
    struct store *store = from->store;
    struct target source = existing_target(from, key);
    struct target target = target_of(to, new_key);
    struct entry *entry = source.old;
    struct footprint before = footprint_of(entry);
    if (!slice_equal(key, new_key)) {
        struct slice value = entry_string(entry);
        size_t granted =
            granted_for((struct entry_shape){new_key.len, value.len, before.expires_at_ms});
        size_t bytes = object_bytes(entry) + granted;
        size_t replaced_bytes = target.old ? entry_bytes(target.old) : 0;
        prefixes_start_claim(store->prefixes);
        limits_claim_quota(store, key, -(int64_t)before.bytes);
        if (!limits_claim_quota(store, new_key, (int64_t)(bytes - replaced_bytes)))
            return WRITE_OVER_QUOTA;
        if (!rss_guard_allows_copy(store, granted))
            return WRITE_OVER_MAXRSS;
        entry = entry_create(before.type, new_key, value, before.expires_at_ms);
        if (!entry)
            return WRITE_NO_MEMORY;
        entry->edited = source.old->edited;
        entry->access = source.old->access;
    }
    keyspace_remove(from, source.hash, source.old, before.bytes);
    keyspace_announce(from, key, 1);
    if (entry != source.old)
        zfree_for(ZMALLOC_KEYS, source.old, entry_size(source.old));
    if (target.old)
        keyspace_delete(to, target.hash, target.old);
    keyspace_insert(to, target.hash, entry);
    keyspace_announce(to, new_key, 1);
    return WRITE_OK;
}

enum write_status db_copy(struct db *from, struct slice key, struct db *to, struct slice new_key)
{
    struct store *store = from->store;
    struct entry *source = existing_target(from, key).old;
    struct target target = target_of(to, new_key);
    struct footprint footprint = footprint_of(source);
    struct slice value = entry_string(source);
    size_t bytes =
        object_bytes(source) +
        granted_for((struct entry_shape){new_key.len, value.len, footprint.expires_at_ms});

    struct edit spared = {
        .entry = source, .bytes_before = object_bytes(source), .outer = store->edits};
    store->edits = &spared;
    enum write_status status = admit(&target, bytes, bytes);
    store->edits = spared.outer;
    if (status != WRITE_OK)
        return status;

    if (footprint.type != VALUE_STRING) {
        void *object = value_copy(footprint.type, entry_object(source));
        return object ? db_set_object(to, new_key, footprint.type, object, footprint.expires_at_ms)
                      : WRITE_NO_MEMORY;
    }
    struct entry *entry = entry_create(VALUE_STRING, new_key, value, footprint.expires_at_ms);
    if (entry)
        entry->edited = source->edited;
    return put(&target, entry);
}

bool db_delete(struct db *db, struct slice key)
{
    struct target target = target_of(db, key);
    if (target.old)
        keyspace_delete(db, target.hash, target.old);
    return target.old != NULL;
}

void db_set_access(struct db *db, struct slice key, int64_t idle_seconds, int frequency)
{
    struct entry *entry = target_of(db, key).old;
    if (entry)
        access_set(db->store, entry, idle_seconds, frequency);
}
