#include "store/edit.h"

#include "store/access.h"
#include "store/keyspace.h"
#include "store/limits.h"

bool edit_open(struct edit *edit, struct db *db, struct slice key, enum value_type type)
{
    uint64_t hash = index_hash(&db->keys, key);
    struct entry *entry = keyspace_find(db, hash, key);
    if (entry && entry_type(entry) != type)
        return false;
    *edit = (struct edit){.db = db,
                          .key = key,
                          .hash = hash,
                          .type = type,
                          .entry = entry,
                          .is_new = !entry,
                          .outer = db->store->edits};
    if (entry) {
        access_touch(db->store, entry);
        edit->object = entry_object(entry);
        edit->bytes_before = value_bytes(type, edit->object);
    }
    db->store->edits = edit;
    return true;
}

enum write_status edit_reserve(struct edit *edit, size_t bytes)
{
    struct slice no_object = {NULL, sizeof(void *)};
    if (edit->db->store->has_limits) {
        if (edit->is_new)
            bytes += zmalloc_granted(
                entry_shape_size((struct entry_shape){edit->key.len, no_object.len, NO_EXPIRY}));
        enum write_status status = limits_admit_key(edit, (int64_t)bytes, bytes);
        if (status != WRITE_OK)
            return status;
    }
    if (!edit->entry)
        edit->entry = entry_create(edit->type, edit->key, no_object, NO_EXPIRY);
    return edit->entry ? WRITE_OK : WRITE_NO_MEMORY;
}

void edit_close(struct edit *edit, size_t changes)
{
    struct db *db = edit->db;
    struct entry *entry = edit->entry;
    db->store->edits = edit->outer;
    if (!entry)
        return;
    entry_set_object(entry, edit->object);
    bool is_empty = value_length(edit->type, edit->object) == 0;
    if (edit->is_new) {
        if (!is_empty)
            keyspace_put(db, edit->hash, NULL, entry);
    } else if (is_empty || value_bytes(edit->type, edit->object) != edit->bytes_before) {
        struct footprint before = {edit->type,
                                   zmalloc_granted(entry_size(entry)) + edit->bytes_before,
                                   entry_expires_at_ms(entry)};
        if (is_empty)
            keyspace_remove(db, edit->hash, entry, before.bytes);
        else
            keyspace_update(db, edit->hash, entry, entry, before);
    }
    if (is_empty)
        entry_free(entry, ZMALLOC_KEYS);
    keyspace_announce(db, edit->key, changes);
}
