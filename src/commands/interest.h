/* Which sessions watch, or wait for, which keys. The store is observed only while there are any. */
#ifndef COMMANDS_INTEREST_H
#define COMMANDS_INTEREST_H

#include <sys/queue.h>

#include "commands/session.h"
#include "store/index.h"

enum interest_kind {
    INTEREST_WATCH,
    INTEREST_WAIT,
    INTEREST_KINDS
};

struct interest {
    TAILQ_ENTRY(interest) on_key;
    struct interest *next; /* in the session's list */
    struct session *session;
    struct wanted_key *key;
    enum interest_kind kind;
};

struct wanted_key {
    TAILQ_HEAD(, interest) interests[INTEREST_KINDS]; /* oldest first */
    STAILQ_ENTRY(wanted_key) on_ready;
    bool is_ready; /* written since its waiters were last served */
    int db;
    struct slice name;
};

struct interests {
    struct store *store;
    struct store_observer observer;
    struct index *by_db;
    size_t key_count;
    STAILQ_HEAD(, wanted_key) ready;
};

void interests_init(struct interests *interests, struct store *store);
void interests_release(struct interests *interests);

/* Adds a key of the session's database to `list`, unless it is there. False if memory ran out. */
bool interests_add(struct interests *interests, struct session *session, struct interest **list,
                   enum interest_kind kind, struct slice name);
void interests_drop(struct interests *interests, struct interest **list);

static inline bool interests_have_ready(const struct interests *interests)
{
    return !STAILQ_EMPTY(&interests->ready);
}

/* Takes the first key off `ready`, once its waiters have been served. */
void interests_pop_ready(struct interests *interests);

#endif
