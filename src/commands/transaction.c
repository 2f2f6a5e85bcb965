/* MULTI, EXEC, DISCARD, WATCH and UNWATCH. */
#include "commands/transaction.h"

#include "commands/args.h"
#include "commands/dispatch_state.h"
#include "commands/saved_call.h"

#define ABORTED_BECAUSE "EXECABORT Transaction discarded because of: "

struct transaction {
    struct saved_call *first;
    struct saved_call **end;
    size_t count;
    size_t growth_bytes; /* an estimate, from the arguments of the commands that may grow memory */
    bool is_spoiled;
};

static void exec_command(struct call *call);

int64_t session_queued(const struct session *session)
{
    return session->transaction ? (int64_t)session->transaction->count : -1;
}

static size_t growth_of(const struct call *call)
{
    enum {
        ARG_OVERHEAD_BYTES = 32
    };
    if (!(call->command->flags & CMD_DENYOOM))
        return 0;
    /* A size class is at most a quarter larger than the request. */
    size_t bytes = args_bytes(call, 1);
    return bytes + bytes / 4 + call->argc * ARG_OVERHEAD_BYTES;
}

void transaction_queue(struct call *call, struct listing *listing)
{
    struct transaction *transaction = call->session->transaction;
    if (!transaction->is_spoiled) {
        size_t growth = growth_of(call);
        enum write_status status = store_could_fit(call->store, growth);
        struct saved_call *saved = status == WRITE_OK ? saved_call_create(call) : NULL;
        if (!saved) {
            fail_write(call, "", status);
            listing->stats.rejected++;
            transaction->is_spoiled = true;
            return;
        }
        saved->listing = listing;
        *transaction->end = saved;
        transaction->end = &saved->next;
        transaction->count++;
        transaction->growth_bytes += growth;
    }
    reply_status(call->reply, "QUEUED");
}

bool transaction_may_grow(const struct session *session, const struct command *command)
{
    return (command->flags & CMD_DENYOOM) ||
           (command->run == exec_command && session->transaction->growth_bytes > 0);
}

void transaction_spoil(struct session *session)
{
    if (session->transaction)
        session->transaction->is_spoiled = true;
}

void transaction_fail_arity(struct call *call)
{
    if (call->command->run != exec_command) {
        fail_arity(call);
        return;
    }
    reply_error(call->reply, ABORTED_BECAUSE "wrong number of arguments for 'exec' command");
    transaction_discard(call->session, call->dispatcher);
}

static void unwatch(struct session *session, struct dispatcher *dispatcher)
{
    interests_drop(&dispatcher->interests, &session->watches);
    session->watch_lost = false;
}

void transaction_discard(struct session *session, struct dispatcher *dispatcher)
{
    struct transaction *transaction = session->transaction;
    unwatch(session, dispatcher);
    if (!transaction)
        return;
    while (transaction->first) {
        struct saved_call *saved = transaction->first;
        transaction->first = saved->next;
        saved_call_free(saved, session);
    }
    session_free(session, transaction, sizeof *transaction);
    session->transaction = NULL;
}

static void multi_command(struct call *call)
{
    if (call->session->transaction) {
        reply_error(call->reply, "ERR MULTI calls can not be nested");
        return;
    }
    struct transaction *transaction = session_alloc(call->session, sizeof *transaction);
    if (!transaction) {
        fail_write(call, "", WRITE_NO_MEMORY);
        return;
    }
    *transaction = (struct transaction){.end = &transaction->first};
    call->session->transaction = transaction;
    reply_ok(call->reply);
}

static void run_queue(struct call *call, const struct transaction *transaction)
{
    unwatch(call->session, call->dispatcher);
    reply_array(call->reply, transaction->count);
    call->dispatcher->in_transaction = true;
    for (const struct saved_call *saved = transaction->first; saved; saved = saved->next)
        dispatcher_run_nested(call, saved->listing, saved->argc, saved->argv);
    call->dispatcher->in_transaction = false;
}

static void exec_command(struct call *call)
{
    struct session *session = call->session;
    const struct transaction *transaction = session->transaction;
    if (!transaction) {
        reply_error(call->reply, "ERR EXEC without MULTI");
        return;
    }
    /* The limits are asked first, so that they do not stop a transaction halfway. */
    enum write_status room =
        store_could_fit(call->store, transaction->is_spoiled ? 0 : transaction->growth_bytes);
    /* Looking a key up expires it, which counts as a change. */
    for (const struct interest *watch = session->watches; watch; watch = watch->next)
        db_find(store_db(call->store, watch->key->db), watch->key->name, LOOKUP_QUIET);

    if (transaction->is_spoiled)
        reply_error(call->reply, "EXECABORT Transaction discarded because of previous errors.");
    else if (room != WRITE_OK)
        fail_write(call, ABORTED_BECAUSE, room);
    else if (session->watch_lost)
        reply_null_array(call->reply);
    else
        run_queue(call, transaction);
    transaction_discard(session, call->dispatcher);
}

static void discard_command(struct call *call)
{
    if (!call->session->transaction) {
        reply_error(call->reply, "ERR DISCARD without MULTI");
        return;
    }
    transaction_discard(call->session, call->dispatcher);
    reply_ok(call->reply);
}

static void watch_command(struct call *call)
{
    struct session *session = call->session;
    if (session->transaction) {
        reply_error(call->reply, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < call->argc; i++) {
        /* A key that had already expired must not count as changed later. */
        db_find(call->db, call->argv[i], LOOKUP_QUIET);
        if (!interests_add(&call->dispatcher->interests, session, &session->watches, INTEREST_WATCH,
                           call->argv[i])) {
            session->watch_lost = true;
            fail_write(call, "", WRITE_NO_MEMORY);
            return;
        }
    }
    reply_ok(call->reply);
}

static void unwatch_command(struct call *call)
{
    unwatch(call->session, call->dispatcher);
    reply_ok(call->reply);
}

enum {
    ALWAYS = CMD_NOSCRIPT | CMD_LOADING | CMD_STALE,
    QUICK = ALWAYS | CMD_FAST | CMD_ALLOW_BUSY,
};

static const struct command commands[] = {
    {.name = "multi",
     .run = multi_command,
     .arity = 1,
     .flags = QUICK | CMD_UNQUEUED,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Queues the commands that follow, for EXEC to run together."},
    {.name = "exec",
     .run = exec_command,
     .arity = 1,
     .flags = ALWAYS | CMD_SKIP_SLOWLOG | CMD_UNQUEUED,
     .syntax = "",
     .complexity = "That of the queued commands",
     .summary = "Runs the queue with no other client in between, unless a watched key changed."},
    {.name = "discard",
     .run = discard_command,
     .arity = 1,
     .flags = QUICK | CMD_UNQUEUED,
     .syntax = "",
     .complexity = "O(N) in the queued commands",
     .summary = "Drops the queue and all watches."},
    {.name = "watch",
     .run = watch_command,
     .arity = -2,
     .flags = QUICK | CMD_UNQUEUED,
     .keys = {1, -1, 1},
     .syntax = "key [key ...]",
     .complexity = "O(1) a key",
     .summary = "Makes the next EXEC do nothing if one of the keys changes first."},
    {.name = "unwatch",
     .run = unwatch_command,
     .arity = 1,
     .flags = QUICK,
     .syntax = "",
     .complexity = "O(1) a key",
     .summary = "Drops all watches."},
    {0},
};

const struct command_family transaction_family = {"transactions", commands};
