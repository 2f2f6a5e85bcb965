#include "store/walk.h"

#include "store/state.h"

enum {
    STEP_KEYS = 48
};

struct db *walk_db(struct store *store, struct walk *walk)
{
    while (walk->db < store->db_count && store->db_list[walk->db].keys.count == 0)
        *walk = (struct walk){.db = walk->db + 1};
    return walk->db < store->db_count ? &store->db_list[walk->db] : NULL;
}

void walk_next(struct store *store, struct walk *walk, struct index_batch *batch)
{
    walk->cursor = index_scan(&store->db_list[walk->db].keys, walk->cursor, STEP_KEYS, batch);
    walk->db += walk->cursor == 0;
}
