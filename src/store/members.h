/* The large form of a hash or a set: an index of members, each one block with its value.
 *
 *   | name length 1 | value length 1 | name | value |      both lengths below 255
 *   | 255 | name length 4 | value length 4 | name | value |
 */
#ifndef STORE_MEMBERS_H
#define STORE_MEMBERS_H

#include "store/index.h"
#include "store/value.h"

struct members {
    uint8_t kind; /* NOT_A_PACK */
    uint8_t type; /* enum value_type */
    size_t member_bytes;
    struct index index;
};

/* Members to write: name, value, name, value ... or, for a set, only names. */
struct member_list {
    const struct slice *words;
    size_t count; /* of members */
    bool has_values;
};

static inline struct element member_list_at(struct member_list list, size_t i)
{
    if (list.has_values)
        return (struct element){.member = list.words[2 * i], .value = list.words[2 * i + 1]};
    return (struct element){.member = list.words[i], .value = {"", 0}};
}

/* NULL if memory ran out. */
struct members *members_create(enum value_type type);
void members_free(struct members *members, enum zmalloc_purpose purpose);
size_t members_bytes(const struct members *members);

/* *value points into the member's block. */
bool members_get(const struct members *members, struct slice name, struct slice *value);

/* The bytes granted to one member's block. */
size_t members_block_bytes(const struct element *element);
/* The most that members_put() can add to members_bytes(). */
size_t members_growth(const struct members *members, struct member_list list);
/* The most that a new table of `count` members holds beside their blocks. */
size_t members_overhead(size_t count);

/* Adds or overwrites all of the list or, if memory runs out, none of it. */
bool members_put(struct members *members, struct member_list list);
/* `name` may point into the member's own block. */
bool members_remove(struct members *members, struct slice name);

/* As in struct value_ops and struct member_view. */
bool members_each(const struct members *members, element_fn *visit, void *context);
uint64_t members_scan(const struct members *members, uint64_t cursor, size_t want,
                      element_fn *visit, void *context);
void members_draw(const struct members *members, struct random *random, element_fn *visit,
                  void *context);
uint64_t members_relocate(struct members **members, uint64_t cursor);

#endif
