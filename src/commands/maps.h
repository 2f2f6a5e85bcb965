/* What the hash and set commands share. `type` is VALUE_HASH or VALUE_SET. */
#ifndef COMMANDS_MAPS_H
#define COMMANDS_MAPS_H

#include "commands/args.h"
#include "store/map.h"

/* Writes all of the list to an open edit, within the store's limits, and sets *added to the number
 * of new members. On false nothing has changed and the error reply has been written. */
bool maps_put(struct call *call, struct edit *edit, struct member_list list, size_t *added);

/* The whole of HDEL or SREM, HLEN or SCARD, and HEXISTS or SISMEMBER. */
void maps_remove(struct call *call, enum value_type type);
void maps_length(struct call *call, enum value_type type);
void maps_contains(struct call *call, enum value_type type);

/* An element_fn that writes the member to the struct reply that is its context. */
bool maps_reply_member(void *reply, const struct element *element);

#endif
