/* Writes a whole store as an RDB file. */
#ifndef SNAPSHOT_WRITER_H
#define SNAPSHOT_WRITER_H

#include "snapshot/output.h"
#include "store/store.h"

/* Keeps each key's access history if the eviction policy goes by it. It only reads the store and
 * takes no lock, so a forked child may call it. False if the output failed. */
bool writer_write(struct output *output, struct store *store);

#endif
