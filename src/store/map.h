/* Hashes and sets. A set is a map whose values are empty.
 *
 * A small map is a pack: a hash's fields and values in the order of insertion, a set's integers in
 * ascending order, or any other set's members. A large one is a struct members. NULL is empty. */
#ifndef STORE_MAP_H
#define STORE_MAP_H

#include "store/members.h"
#include "store/pack.h"

/* The limits of the packed forms. The first three are Redis's defaults, which OBJECT ENCODING and
 * the order of replies reveal. */
enum {
    MAP_PACKED_FIELDS_MAX = 512,
    MAP_PACKED_INTEGERS_MAX = 512,
    MAP_PACKED_TEXT_BYTES_MAX = 64,
    MAP_PACKED_MEMBERS_MAX = 128,
    MAP_REPACK_AT = 32, /* far enough below the limits that no map changes form often */
};

size_t map_length(const void *map);
bool map_has(const void *map, struct slice name);
/* Of a hash. *value points into the map or into `digits`. */
bool map_get(const void *map, struct slice name, struct slice *value, struct pack_digits *digits);

/* A write, worked out but not made. It holds until the map's contents change. */
struct map_plan {
    size_t growth; /* the most that the map's bytes can rise by */

    struct member_list list;
    uint8_t kind;            /* of the map afterwards */
    size_t packed_bytes;     /* the most that pack_used() can rise by */
    struct pack_at first_at; /* where the search for the first member ended */
};

/* A list with values makes or changes a hash, and one without a set. It is not empty, and does not
 * point into the map. */
void map_plan(const void *map, struct member_list list, struct map_plan *plan);
/* Adds or overwrites all of the members or, if memory runs out, none. */
bool map_put(void **map, const struct map_plan *plan);

/* Cannot fail. `name` may point into the map. */
bool map_remove(void **map, struct slice name);

/* As in struct value_ops and struct member_view. The first accepts NULL. */
bool map_each(const void *map, element_fn *visit, void *context);
uint64_t map_scan(const void *map, uint64_t cursor, size_t want, element_fn *visit, void *context);
void map_draw(const void *map, struct random *random, element_fn *visit, void *context);

#endif
