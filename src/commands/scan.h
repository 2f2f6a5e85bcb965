/* The arguments and the reply of SCAN, HSCAN, SSCAN and ZSCAN. A function that returns false has
 * written the error reply. */
#ifndef COMMANDS_SCAN_H
#define COMMANDS_SCAN_H

#include "commands/member_view.h"

struct scan {
    uint64_t cursor;
    size_t count;         /* COUNT */
    struct slice pattern; /* MATCH; no data if everything matches */
    struct slice type;    /* TYPE; no data if it was not given */

    struct reply *reply;
    size_t mark;
    size_t written;
};

/* Reads the cursor at argv[at] and sets the rest to its defaults. Call it first. */
bool scan_read_cursor(struct call *call, size_t at, struct scan *scan);
bool scan_read_options(struct call *call, size_t first, bool allow_type, struct scan *scan);

/* Adds a key or a member to the reply if it matches the pattern, and says whether it did. */
bool scan_offer(struct scan *scan, struct slice name);
/* Completes the reply. */
void scan_finish(struct scan *scan, uint64_t next_cursor);

/* The whole of HSCAN, SSCAN or ZSCAN. */
void scan_members(struct call *call, const struct member_view *view);

#endif
