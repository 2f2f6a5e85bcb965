/* What an RDB file may have that zmemd cannot hold: passing over it, and saying what it was. */
#ifndef SNAPSHOT_FOREIGN_H
#define SNAPSHOT_FOREIGN_H

#include "snapshot/input.h"

enum foreign_kind {
    FOREIGN_STREAM,
    FOREIGN_EXPIRING_HASH,
    FOREIGN_MODULE_VALUE,
    FOREIGN_MODULE_DATA,
    FOREIGN_FUNCTIONS,
    FOREIGN_KINDS
};

enum {
    FOREIGN_EXAMPLES = 3,
    FOREIGN_EXAMPLE_BYTES = 48,
    FOREIGN_TEXT_SIZE = 64 + FOREIGN_EXAMPLES * (FOREIGN_EXAMPLE_BYTES + 8),
};

/* Starts zeroed. */
struct foreign_tally {
    uint64_t counts[FOREIGN_KINDS];
    char examples[FOREIGN_KINDS][FOREIGN_EXAMPLES][FOREIGN_EXAMPLE_BYTES + 1];
};

/* Passes over the value of `key`. Fails for a type whose end cannot be found. */
bool foreign_skip_value(struct input *input, uint64_t rdb_type, struct slice key,
                        struct foreign_tally *tally);
/* Passes over the fields of a function library's or a module's record. */
bool foreign_skip_record(struct input *input, uint64_t opcode, struct foreign_tally *tally);

/* Writes `2 streams ("a", "b")`. False if there were none of the kind. */
bool foreign_describe(const struct foreign_tally *tally, enum foreign_kind kind,
                      char text[FOREIGN_TEXT_SIZE]);

#endif
