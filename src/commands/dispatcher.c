/* Timing. Reading the clock costs a third of a pipelined GET, so consecutive calls of one quick
 * command with short arguments form a run that is timed once. A run usually takes less than the
 * histogram's first bound, and then every figure is exact; the calls of a slower run are each
 * counted at their mean. Any other command is timed alone, and so is every command when the slow
 * log's threshold is low enough to catch quick ones. */
#include "commands/dispatcher.h"

#include "base/clock.h"
#include "commands/args.h"
#include "commands/blocking.h"
#include "commands/dispatch_state.h"
#include "commands/transaction.h"
#include "commands/usage.h"

enum {
    BRIEF_ARGS_MAX = 8,
    BRIEF_BYTES_MAX = 16 * 1024, /* of a request, or of its reply */
    EXACT_SLOWLOG_BELOW_US = 1000,
};

struct dispatcher *dispatcher_create(struct store *store, const struct host *host)
{
    struct dispatcher *dispatcher = zcalloc(sizeof *dispatcher);
    dispatcher->call = (struct call){
        .reply = &dispatcher->reply, .store = store, .host = host, .dispatcher = dispatcher};
    table_init(&dispatcher->table);
    interests_init(&dispatcher->interests, store);
    slowlog_init(&dispatcher->slowlog);
    dispatcher_sync_clock(dispatcher);
    return dispatcher;
}

void dispatcher_destroy(struct dispatcher *dispatcher)
{
    slowlog_trim(&dispatcher->slowlog, 0);
    interests_release(&dispatcher->interests);
    zfree_sized(dispatcher, sizeof *dispatcher);
}

void dispatcher_set_loading(struct dispatcher *dispatcher, bool loading)
{
    dispatcher->loading = loading;
}

static void set_time(struct dispatcher *dispatcher, int64_t steady_ns)
{
    dispatcher->run.started_ns = steady_ns;
    dispatcher->call.now_ms = (steady_ns + dispatcher->wall_offset_ns) / 1000000;
    store_set_time(dispatcher->call.store, dispatcher->call.now_ms);
}

void dispatcher_sync_clock(struct dispatcher *dispatcher)
{
    /* A pause between the two readings would skew the offset, so a small change is ignored and a
     * large one is read again. */
    const int64_t tolerance_ns = 100000;
    for (int attempt = 0; attempt < 3; attempt++) {
        int64_t steady_ns = clock_steady_ns();
        int64_t change_ns = clock_read_ns(CLOCK_REALTIME) - steady_ns - dispatcher->wall_offset_ns;
        if (change_ns > -tolerance_ns && change_ns < tolerance_ns)
            break;
        dispatcher->wall_offset_ns += change_ns;
    }
    set_time(dispatcher, clock_steady_ns());
}

static void count_calls(struct dispatcher *dispatcher, struct listing *listing, uint64_t calls,
                        uint64_t ns)
{
    size_t bucket = 0;
    for (uint64_t bound = LATENCY_FIRST_BOUND_NS * calls;
         ns > bound && bucket < LATENCY_BUCKETS - 1; bound *= 4)
        bucket++;
    dispatcher->latency.buckets[bucket] += calls;
    dispatcher->latency.sum_ns += ns;
    dispatcher->commands += calls;
    listing->stats.calls += calls;
    listing->stats.ns += ns;
}

/* With `last_is_slow`, the time is put down to the latest call. */
static void end_run(struct dispatcher *dispatcher, bool last_is_slow)
{
    struct run *run = &dispatcher->run;
    if (run->count == 0)
        return;
    int64_t now_ns = clock_steady_ns();
    uint64_t ns = (uint64_t)(now_ns - run->started_ns);
    if (last_is_slow && run->count > 1) {
        count_calls(dispatcher, run->listing, run->count - 1, 0);
        run->count = 1;
    }
    count_calls(dispatcher, run->listing, run->count, ns);
    slowlog_consider(&dispatcher->slowlog, &dispatcher->call,
                     run->count == 1 ? ns : ns / run->count);
    *run = (struct run){0};
    set_time(dispatcher, now_ns);
}

static inline void invoke(struct call *call, struct listing *listing)
{
    uint64_t errors = call->reply->errors;
    call->db = store_db(call->store, call->session->db);
    call->command->run(call);
    /* The errors among EXEC's replies belong to its commands. */
    if (call->reply->errors != errors && !call->dispatcher->ran_nested)
        listing->stats.failed++;
}

void dispatcher_run_nested(struct call *outer, struct listing *listing, size_t argc,
                           const struct slice *argv)
{
    struct dispatcher *dispatcher = outer->dispatcher;
    struct call call = *outer;
    call.argc = argc;
    call.argv = argv;
    call.command = listing->command;
    int64_t started_ns = clock_steady_ns();
    dispatcher->ran_nested = false;
    if (call.command->subcommands && argc > 1)
        reply_subcommand_help(&call);
    else
        invoke(&call, listing);
    dispatcher->ran_nested = true;
    uint64_t ns = (uint64_t)(clock_steady_ns() - started_ns);
    count_calls(dispatcher, listing, 1, ns);
    slowlog_consider(&dispatcher->slowlog, &call, ns);
}

static inline bool has_arity(const struct command *command, size_t argc)
{
    return command->arity < 0 ? argc >= (size_t)-command->arity : argc == (size_t)command->arity;
}

static inline bool needs_auth(const struct call *call)
{
    return !call->session->authenticated && call->host->config->requirepass[0] != '\0';
}

/* Writes the error, if the call may not run. */
static bool is_refused(struct call *call)
{
    unsigned flags = call->command->flags;
    if (!has_arity(call->command, call->argc))
        transaction_fail_arity(call);
    else if (needs_auth(call) && !(flags & CMD_NO_AUTH))
        reply_error(call->reply, "NOAUTH Authentication required.");
    else if (call->session->transaction && (flags & CMD_NO_MULTI))
        reply_error(call->reply, "ERR Command not allowed inside a transaction");
    else if (call->dispatcher->loading && !(flags & CMD_LOADING))
        reply_error(call->reply, "LOADING Redis is loading the dataset in memory");
    else
        return false;
    return true;
}

/* The row that runs the call, which for HELP is the container's; or NULL after an error reply. */
static struct listing *resolve(struct call *call, struct listing *listing)
{
    if (!listing) {
        fail_unknown_command(call);
        return NULL;
    }
    call->command = listing->command;
    if (call->command->subcommands && call->argc > 1) {
        const struct command *sub = command_find_sub(call->command, call->argv[1]);
        if (sub) {
            listing = listing->subs + (sub - call->command->subcommands);
            call->command = sub;
        } else if (!slice_is(call->argv[1], "help")) {
            fail_unknown_subcommand(call);
            return NULL;
        } else if (call->argc > 2) {
            reply_error(call->reply, "ERR wrong number of arguments for '%s|help' command",
                        call->command->name);
            return NULL;
        }
    }
    call->session->last_command = call->command;
    if (!is_refused(call))
        return listing;
    listing->stats.rejected++;
    return NULL;
}

static inline bool is_brief(const struct call *call, size_t size)
{
    return (call->command->flags & (CMD_FAST | CMD_BRIEF)) && call->argc <= BRIEF_ARGS_MAX &&
           size <= BRIEF_BYTES_MAX &&
           (uint64_t)call->host->config->slowlog_slower_than_us >= EXACT_SLOWLOG_BELOW_US;
}

void dispatcher_begin(struct dispatcher *dispatcher, struct session *session, struct buffer *out)
{
    dispatcher->call.session = session;
    dispatcher->reply.out = out;
    dispatcher->reply.protocol = session->protocol;
    set_time(dispatcher, clock_steady_ns());
}

bool dispatcher_run(struct dispatcher *dispatcher, size_t argc, const struct slice *argv,
                    size_t size)
{
    struct call *call = &dispatcher->call;
    struct session *session = call->session;
    struct listing *listing = table_find(&dispatcher->table, argv[0]);
    if (listing != dispatcher->run.listing)
        end_run(dispatcher, false);
    if (listing &&
        (session->transaction ? transaction_may_grow(session, listing->command)
                              : listing->command->flags & CMD_DENYOOM) &&
        store_writes_should_wait(call->store))
        return false;

    size_t mark = reply_mark(call->reply);
    call->argc = argc;
    call->argv = argv;
    listing = resolve(call, listing);
    if (!listing) {
        transaction_spoil(session);
    } else if (session->transaction && !(call->command->flags & CMD_UNQUEUED)) {
        transaction_queue(call, listing);
    } else if (call->command->subcommands && argc > 1) {
        reply_subcommand_help(call);
    } else {
        invoke(call, listing);
        dispatcher->ran_nested = false;
        dispatcher->run.listing = listing;
        dispatcher->run.count++;
        if (!is_brief(call, size) || reply_mark(call->reply) - mark > BRIEF_BYTES_MAX)
            end_run(dispatcher, true);
    }
    /* Earlier replies can still be sent whole. */
    if (reply_failed(call->reply))
        reply_rewind(call->reply, mark);
    if (interests_have_ready(&dispatcher->interests)) {
        end_run(dispatcher, false);
        blocking_serve(dispatcher);
    }
    return true;
}

void dispatcher_end(struct dispatcher *dispatcher)
{
    end_run(dispatcher, false);
}

uint64_t dispatcher_command_count(const struct dispatcher *dispatcher)
{
    return dispatcher->commands;
}

void dispatcher_read_stats(const struct dispatcher *dispatcher, struct dispatch_stats *stats)
{
    stats->commands = dispatcher->commands;
    stats->error_replies = dispatcher->reply.errors - dispatcher->errors_at_reset;
    stats->slowlog_length = dispatcher->slowlog.length;
    stats->blocked_clients = dispatcher->blocked_clients;
    stats->latency = dispatcher->latency;
    stats->command_count = 0;
    for (size_t i = 0; i < dispatcher->table.count; i++) {
        const struct command_stats *row = &dispatcher->table.listings[i].stats;
        if (row->calls > 0 || row->rejected > 0)
            stats->by_command[stats->command_count++] = *row;
    }
}

void dispatcher_reset_stats(struct dispatcher *dispatcher)
{
    dispatcher->commands = 0;
    dispatcher->errors_at_reset = dispatcher->reply.errors;
    dispatcher->latency = (struct latency_histogram){0};
    for (size_t i = 0; i < dispatcher->table.count; i++) {
        struct command_stats *row = &dispatcher->table.listings[i].stats;
        *row = (struct command_stats){.name = row->name};
    }
}
