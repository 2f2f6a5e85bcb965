/* A walk over every key of a store that can stop and go on, whatever is written meanwhile. */
#ifndef STORE_WALK_H
#define STORE_WALK_H

#include "store/index.h"
#include "store/store.h"

/* Zeroed, it is at the start. */
struct walk {
    int db; /* a place in db_list */
    uint64_t cursor;
};

/* The database that walk_next() will read, or NULL at the end. */
struct db *walk_db(struct store *store, struct walk *walk);

/* Copies out a few dozen entries. The walk is not at the end. */
void walk_next(struct store *store, struct walk *walk, struct index_batch *batch);

#endif
