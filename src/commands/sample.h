/* Random members of a hash, a set or a sorted set. */
#ifndef COMMANDS_SAMPLE_H
#define COMMANDS_SAMPLE_H

#include "commands/member_view.h"

/* The whole of HRANDFIELD, SRANDMEMBER or ZRANDMEMBER. */
void sample_members(struct call *call, const struct member_view *view);

#endif
