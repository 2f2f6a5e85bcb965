/* Changing a collection in place, so that accounting, limits and WATCH follow by themselves.
 *
 *   struct edit edit;
 *   if (!edit_open(&edit, db, key, VALUE_SET))
 *       ... wrong type; nothing to close ...
 *   status = edit_reserve(&edit, the most that the change can add);   only if it can grow
 *   if (status == WRITE_OK)
 *       added = set_add(&edit.object, ...);
 *   edit_close(&edit, added);
 *
 * Two edits of different keys may be open at once; close the later one first. While one is open,
 * make no other write to the store. */
#ifndef STORE_EDIT_H
#define STORE_EDIT_H

#include "store/db.h"

struct edit {
    void *object; /* the caller's to change; NULL if the key is missing or the collection empty */

    struct db *db;
    struct slice key;
    uint64_t hash;
    enum value_type type;
    struct entry *entry;
    bool is_new;         /* the entry is not in the index yet */
    size_t bytes_before; /* of the object */
    struct edit *outer;
};

/* False if the key holds another type. */
bool edit_open(struct edit *edit, struct db *db, struct slice key, enum value_type type);

/* Asks for the object to grow by up to `bytes`; it must succeed before a missing key gets an
 * element. It may evict other keys, but none with an open edit. */
enum write_status edit_reserve(struct edit *edit, size_t bytes);

/* Creates the key, or deletes it if the collection is empty. `changes` is the number of elements
 * changed; with 0, watchers are not told. */
void edit_close(struct edit *edit, size_t changes);

#endif
