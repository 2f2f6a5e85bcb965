/* Commands that save the snapshot. */
#include "commands/args.h"
#include "commands/host.h"
#include "snapshot/folder.h"
#include "snapshot/saver.h"

static struct saver_stats stats_of(const struct call *call)
{
    struct saver_stats stats;
    saver_read_stats(call->host->saver, &stats);
    return stats;
}

static bool refuse_while_saving(struct call *call)
{
    bool running = stats_of(call).background_save_running;
    if (running)
        reply_error(call->reply, "ERR Background save already in progress");
    return running;
}

static void save_command(struct call *call)
{
    char error[SNAPSHOT_ERROR_SIZE];
    if (refuse_while_saving(call))
        return;
    if (saver_save(call->host->saver, error, sizeof error))
        reply_ok(call->reply);
    else
        reply_error(call->reply, "ERR %s", error);
}

static void bgsave_command(struct call *call)
{
    char error[SNAPSHOT_ERROR_SIZE];
    /* SCHEDULE waits for other kinds of child, of which zmemd has none. */
    if (call->argc > 2 || (call->argc == 2 && !slice_is(call->argv[1], "schedule"))) {
        fail_syntax(call);
        return;
    }
    if (refuse_while_saving(call))
        return;
    if (session_queued(call->session) >= 0) {
        /* A snapshot must not hold half of a transaction. */
        saver_schedule(call->host->saver);
        reply_status(call->reply, "Background saving scheduled");
    } else if (!saver_save_in_background(call->host->saver, error, sizeof error)) {
        reply_error(call->reply, "ERR %s", error);
    } else if (stats_of(call).background_save_running) {
        reply_status(call->reply, "Background saving started");
    } else {
        reply_status(call->reply, "Saved in the foreground, as page-sources rules out a fork");
    }
}

static void lastsave_command(struct call *call)
{
    reply_int(call->reply, stats_of(call).last_save_time_s);
}

static const struct command commands[] = {
    {.name = "save",
     .run = save_command,
     .arity = 1,
     .flags = CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING | CMD_NO_MULTI,
     .syntax = "",
     .complexity = "O(N) in the size of the data",
     .summary = "Writes the snapshot while every client waits; it copies no memory."},
    {.name = "bgsave",
     .run = bgsave_command,
     .arity = -1,
     .flags = CMD_ADMIN | CMD_NOSCRIPT | CMD_NO_ASYNC_LOADING,
     .syntax = "[SCHEDULE]",
     .complexity = "O(N) in the memory in use, for the fork",
     .summary = "Starts a child process that writes the snapshot while clients are served."},
    {.name = "lastsave",
     .run = lastsave_command,
     .arity = 1,
     .flags = CMD_LOADING | CMD_STALE | CMD_FAST,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Tells the Unix time of the latest good save, or of the start if there was none."},
    {0},
};

const struct command_family persistence_family = {.group = "server", .commands = commands};
