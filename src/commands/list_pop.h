/* Taking items from the ends of lists, with or without waiting: handlers for the rows in list.c. */
#ifndef COMMANDS_LIST_POP_H
#define COMMANDS_LIST_POP_H

#include "commands/command.h"
#include "store/list.h"

/* Writes `count` items, with no header, from number `index` toward an end. */
void reply_list_items(struct reply *reply, const void *list, size_t index, enum list_end toward,
                      size_t count);

void run_blmove(struct call *call);
void run_blmpop(struct call *call);
void run_blpop(struct call *call);
void run_brpop(struct call *call);
void run_brpoplpush(struct call *call);
void run_lmove(struct call *call);
void run_lmpop(struct call *call);
void run_lpop(struct call *call);
void run_rpop(struct call *call);
void run_rpoplpush(struct call *call);

#endif
