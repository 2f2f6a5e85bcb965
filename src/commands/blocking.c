#include "commands/blocking.h"

#include <math.h>

#include "base/number.h"
#include "commands/args.h"
#include "commands/dispatch_state.h"
#include "commands/saved_call.h"

struct blocked {
    const struct command *command;
    struct saved_call *saved;
    struct interest *keys;
    enum value_type type;
    int64_t timeout_ms;
};

bool arg_timeout(struct call *call, size_t at, int64_t *timeout_ms)
{
    long double seconds;
    if (!number_parse_long_double(call->argv[at], &seconds)) {
        reply_error(call->reply, "ERR timeout is not a float or out of range");
        return false;
    }
    long double ms = ceill(seconds * 1000);
    /* Redis reads a timeout that overflows as a negative one. */
    if (ms < 0 || ms >= (long double)INT64_MAX) {
        reply_error(call->reply, "ERR timeout is negative");
        return false;
    }
    *timeout_ms = (int64_t)ms;
    return true;
}

bool block_on_keys(struct call *call, size_t first_key, size_t key_count, enum value_type type,
                   int64_t timeout_ms)
{
    struct dispatcher *dispatcher = call->dispatcher;
    struct session *session = call->session;
    if (dispatcher->in_transaction || dispatcher->ready_key)
        return false;
    struct blocked *blocked = session->blocked = session_alloc(session, sizeof *blocked);
    bool has_memory = blocked != NULL;
    if (blocked) {
        *blocked = (struct blocked){call->command, saved_call_create(call), NULL, type, timeout_ms};
        dispatcher->blocked_clients++;
        has_memory = blocked->saved != NULL;
    }
    for (size_t i = 0; has_memory && i < key_count; i++)
        has_memory = interests_add(&dispatcher->interests, session, &blocked->keys, INTEREST_WAIT,
                                   call->argv[first_key + i]);
    if (!has_memory) {
        blocking_cancel(session, dispatcher);
        fail_write(call, "", WRITE_NO_MEMORY);
    }
    return true;
}

bool blocked_key_is_ready(const struct call *call, struct slice *key)
{
    if (call->dispatcher->ready_key)
        *key = *call->dispatcher->ready_key;
    return call->dispatcher->ready_key != NULL;
}

void blocking_cancel(struct session *session, struct dispatcher *dispatcher)
{
    struct blocked *blocked = session->blocked;
    if (!blocked)
        return;
    interests_drop(&dispatcher->interests, &blocked->keys);
    if (blocked->saved)
        saved_call_free(blocked->saved, session);
    session_free(session, blocked, sizeof *blocked);
    session->blocked = NULL;
    dispatcher->blocked_clients--;
}

/* The session that has waited longest for what the key holds now, or NULL. */
static struct session *first_waiter(struct store *store, const struct wanted_key *key)
{
    const struct entry *entry = db_find(store_db(store, key->db), key->name, LOOKUP_QUIET);
    for (const struct interest *wait = TAILQ_FIRST(&key->interests[INTEREST_WAIT]); entry && wait;
         wait = TAILQ_NEXT(wait, on_key)) {
        if (wait->session->blocked->type == entry_type(entry))
            return wait->session;
    }
    return NULL;
}

static void serve(struct dispatcher *dispatcher, struct session *session, struct wanted_key *key)
{
    struct call call = dispatcher->call;
    struct reply reply = {.out = call.host->resume_client(call.host->context, session),
                          .protocol = session->protocol};
    if (reply.out) {
        call.argc = session->blocked->saved->argc;
        call.argv = session->blocked->saved->argv;
        call.command = session->blocked->command;
        call.db = store_db(call.store, key->db);
        call.reply = &reply;
        call.session = session;
        dispatcher->ready_key = &key->name;
        size_t mark = reply_mark(&reply);
        call.command->run(&call);
        if (reply_failed(&reply))
            reply_rewind(&reply, mark);
        dispatcher->ready_key = NULL;
        dispatcher->reply.errors += reply.errors;
    }
    blocking_cancel(session, dispatcher);
}

void blocking_serve(struct dispatcher *dispatcher)
{
    struct interests *interests = &dispatcher->interests;
    while (interests_have_ready(interests)) {
        struct wanted_key *key = STAILQ_FIRST(&interests->ready);
        struct session *session = first_waiter(interests->store, key);
        if (session)
            serve(dispatcher, session, key);
        else
            interests_pop_ready(interests);
    }
}

int64_t dispatcher_timeout_ms(const struct session *session)
{
    return session->blocked->timeout_ms;
}

void dispatcher_time_out(struct dispatcher *dispatcher, struct session *session, struct buffer *out)
{
    reply_null_array(&(struct reply){.out = out, .protocol = session->protocol});
    blocking_cancel(session, dispatcher);
}
