/* What the SCAN and random commands need to know about a hash, a set or a sorted set. */
#ifndef COMMANDS_MEMBER_VIEW_H
#define COMMANDS_MEMBER_VIEW_H

#include "commands/command.h"

struct member_view {
    enum value_type type;
    /* Visits about `want` elements from `cursor`, or all of a packed collection, with the guarantee
     * of SCAN. Returns the next cursor, or 0. `visit` always returns true. */
    uint64_t (*scan)(const void *object, uint64_t cursor, size_t want, element_fn *visit,
                     void *context);
    /* Visits random elements, with repeats, until `visit` returns false. Unless is_pack(object), a
     * member's text has the same address each time, and no other member's has. */
    void (*draw)(const void *object, struct random *random, element_fn *visit, void *context);
    /* The option that asks for values, "withvalues" or "withscores". NULL for a set. */
    const char *values_option;
    /* Writes the element's value or score. NULL for a set. */
    void (*reply_value)(struct reply *reply, const struct element *element);
};

#endif
