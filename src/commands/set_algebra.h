/* Intersections, unions and differences of sets: handlers for the rows in set.c. */
#ifndef COMMANDS_SET_ALGEBRA_H
#define COMMANDS_SET_ALGEBRA_H

#include "commands/command.h"

void run_sdiff(struct call *call);
void run_sdiffstore(struct call *call);
void run_sinter(struct call *call);
void run_sintercard(struct call *call);
void run_sinterstore(struct call *call);
void run_sunion(struct call *call);
void run_sunionstore(struct call *call);

#endif
