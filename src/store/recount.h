/* Runs the recounts that the prefix table asks for (see prefixes.h), in slices. */
#ifndef STORE_RECOUNT_H
#define STORE_RECOUNT_H

#include "store/walk.h"

struct recount {
    bool running;
    struct walk walk;
    int64_t spent_ns;
    int64_t rests_until_ns;
    uint64_t reviewed_changes; /* store_changes() when the table last had nothing to ask for */
};

void recount_tick(struct store *store);
void recount_work(struct store *store, int64_t until_ns);

#endif
