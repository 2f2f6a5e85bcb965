/* Which prefix a key has, and how that prefix is written for users. */
#ifndef STORE_PREFIX_NAME_H
#define STORE_PREFIX_NAME_H

#include "store/stats.h"

enum {
    PREFIX_ID_MAX = PREFIX_KEPT_BYTES + sizeof(uint64_t)
};

/* The text before the `depth`th separator, or before the last if there are fewer. False if there
 * is none. */
bool prefix_of_key(struct slice key, struct slice separator, int depth, struct slice *prefix);

/* A bounded identity: the prefix itself, or its start and a digest, which are put in `room`. */
struct slice prefix_id(struct slice prefix, char room[PREFIX_ID_MAX]);

/* Distinct identities get distinct names. Only names made here hold a bare parenthesis. */
void prefix_name(struct slice id, char name[PREFIX_NAME_SIZE]);

#endif
