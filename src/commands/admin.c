/* Commands about the daemon itself: its clock, stopping it, and the aids for tests. */
#include <errno.h>

#include "base/clock.h"
#include "commands/args.h"
#include "commands/host.h"

enum {
    NS_PER_US = 1000,
    NS_PER_SECOND = 1000000000,
    SLEEP_MAX_SECONDS = 86400, /* any bound will do that keeps the conversion defined */
};

static void run_time(struct call *call)
{
    int64_t now_ns = clock_read_ns(CLOCK_REALTIME);
    reply_array(call->reply, 2);
    reply_bulk_int(call->reply, now_ns / NS_PER_SECOND);
    reply_bulk_int(call->reply, now_ns % NS_PER_SECOND / NS_PER_US);
}

enum shutdown_option {
    OPTION_SAVE = 1 << 0,
    OPTION_NOSAVE = 1 << 1,
    OPTION_NOW = 1 << 2, /* skips the wait for replicas, of which there are none */
    OPTION_FORCE = 1 << 3,
    OPTION_ABORT = 1 << 4,
};

static bool parse_shutdown_options(const struct call *call, unsigned *options)
{
    *options = 0;
    for (size_t at = 1; at < call->argc; at++) {
        struct slice word = call->argv[at];
        if (slice_is(word, "save"))
            *options |= OPTION_SAVE;
        else if (slice_is(word, "nosave"))
            *options |= OPTION_NOSAVE;
        else if (slice_is(word, "now"))
            *options |= OPTION_NOW;
        else if (slice_is(word, "force"))
            *options |= OPTION_FORCE;
        else if (slice_is(word, "abort"))
            *options |= OPTION_ABORT;
        else
            return false;
    }
    if (*options & OPTION_ABORT)
        return *options == OPTION_ABORT;
    return !((*options & OPTION_SAVE) && (*options & OPTION_NOSAVE));
}

/* Success has no reply: the client sees the connection close. */
static void run_shutdown(struct call *call)
{
    unsigned options;
    if (!parse_shutdown_options(call, &options)) {
        fail_syntax(call);
        return;
    }
    if (options == OPTION_ABORT) {
        reply_error(call->reply, "ERR No shutdown in progress.");
        return;
    }
    enum shutdown_save save = SHUTDOWN_SAVE_IF_RULES;
    if (options & OPTION_SAVE)
        save = SHUTDOWN_SAVE;
    if (options & OPTION_NOSAVE)
        save = SHUTDOWN_NOSAVE;
    if (call->host->shutdown(call->host->context, save, options & OPTION_FORCE))
        call->session->closing = true;
    else
        reply_error(call->reply, "ERR Errors trying to SHUTDOWN. Check logs.");
}

static bool debug_is_allowed(struct call *call)
{
    if (!call->host->config->enable_debug_command)
        reply_error(call->reply,
                    "ERR DEBUG command not allowed. Set the enable-debug-command option to yes in "
                    "the configuration file, and then restart the server.");
    return call->host->config->enable_debug_command;
}

static void run_sleep(struct call *call)
{
    double seconds;
    if (!debug_is_allowed(call) || !arg_double(call, 2, &seconds, NULL))
        return;
    if (seconds < 0 || seconds > SLEEP_MAX_SECONDS) {
        reply_error(call->reply, "ERR the time to sleep must be from 0 to %d seconds",
                    SLEEP_MAX_SECONDS);
        return;
    }
    int64_t ns = (int64_t)(seconds * NS_PER_SECOND);
    struct timespec left = {.tv_sec = ns / NS_PER_SECOND, .tv_nsec = ns % NS_PER_SECOND};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
    reply_ok(call->reply);
}

static void run_compact(struct call *call)
{
    if (!debug_is_allowed(call))
        return;
    store_compact_now(call->store);
    reply_ok(call->reply);
}

#define ADMIN_FLAGS (CMD_ADMIN | CMD_NOSCRIPT | CMD_LOADING | CMD_STALE)

static const struct command debug_subcommands[] = {
    {.name = "debug|sleep",
     .run = run_sleep,
     .arity = 3,
     .flags = ADMIN_FLAGS,
     .syntax = "seconds",
     .complexity = "O(1)",
     .summary = "Holds the store thread, and so every client, for a time."},
    {.name = "debug|compact",
     .run = run_compact,
     .arity = 2,
     .flags = CMD_ADMIN | CMD_NOSCRIPT | CMD_STALE,
     .syntax = "",
     .complexity = "O(N) for N blocks of data",
     .summary = "Runs a whole compaction pass in one step."},
    {0},
};

static const struct command commands[] = {
    {.name = "time",
     .run = run_time,
     .arity = 1,
     .flags = CMD_LOADING | CMD_STALE | CMD_FAST,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Returns the daemon's clock as Unix seconds and microseconds."},
    {.name = "shutdown",
     .run = run_shutdown,
     .arity = -1,
     .flags = ADMIN_FLAGS | CMD_NO_MULTI | CMD_ALLOW_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
     .complexity = "O(N) for N keys saved",
     .summary = "Stops the daemon, saving first if there are save rules. A failed save keeps it "
                "running, unless FORCE is given."},
    {.name = "debug",
     .arity = -2,
     .flags = ADMIN_FLAGS,
     .syntax = "subcommand [argument ...]",
     .complexity = "That of the subcommand",
     .summary = "Aids for tests. Refused unless enable-debug-command is yes.",
     .subcommands = debug_subcommands},
    {0},
};

const struct command_family admin_family = {"server", commands};
