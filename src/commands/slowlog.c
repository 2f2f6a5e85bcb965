#include "commands/slowlog.h"

#include <stdio.h>

#include "commands/args.h"
#include "commands/dispatch_state.h"

enum {
    KEPT_ARGS = 32,
    KEPT_ARG_BYTES = 128,
    DEFAULT_COUNT = 10,
};

struct slow_call {
    TAILQ_ENTRY(slow_call) link;
    struct buffer reply; /* ready to send: it reads the same in both protocols */
};

void slowlog_init(struct slowlog *slowlog)
{
    *slowlog = (struct slowlog){0};
    TAILQ_INIT(&slowlog->calls);
}

static void slow_call_free(struct slow_call *slow)
{
    buffer_release(&slow->reply);
    zfree_sized(slow, sizeof *slow);
}

void slowlog_trim(struct slowlog *slowlog, size_t length)
{
    struct slow_call *oldest = TAILQ_LAST(&slowlog->calls, slow_calls);
    for (; slowlog->length > length; slowlog->length--) {
        struct slow_call *newer = TAILQ_PREV(oldest, slow_calls, link);
        TAILQ_REMOVE(&slowlog->calls, oldest, link);
        slow_call_free(oldest);
        oldest = newer;
    }
}

static void write_arg(struct reply *reply, const struct call *call, size_t at)
{
    struct slice arg = call->argv[at];
    char text[KEPT_ARG_BYTES + 48];
    size_t name_words = strchr(call->command->name, '|') ? 2 : 1;
    if (at == KEPT_ARGS - 1 && call->argc > KEPT_ARGS) {
        snprintf(text, sizeof text, "... (%zu more arguments)", call->argc - at);
        arg = slice_of(text);
    } else if (at >= name_words && (call->command->flags & CMD_SECRET)) {
        arg = slice_of("(redacted)");
    } else if (arg.len > KEPT_ARG_BYTES) {
        memcpy(text, arg.data, KEPT_ARG_BYTES);
        int note = snprintf(text + KEPT_ARG_BYTES, sizeof text - KEPT_ARG_BYTES,
                            "... (%zu more bytes)", arg.len - KEPT_ARG_BYTES);
        arg = (struct slice){text, KEPT_ARG_BYTES + (size_t)note};
    }
    reply_bulk(reply, arg);
}

void slowlog_record(struct slowlog *slowlog, const struct call *call, uint64_t ns)
{
    struct slow_call *slow;
    if ((call->command->flags & CMD_SKIP_SLOWLOG) || !(slow = ztrycalloc(sizeof *slow)))
        return;
    struct client_view client;
    call->host->describe_client(call->host->context, call->session, &client);
    struct reply reply = {.out = &slow->reply, .protocol = 2};
    size_t argc = call->argc < KEPT_ARGS ? call->argc : KEPT_ARGS;
    reply_array(&reply, 6);
    reply_int(&reply, slowlog->next_id++);
    reply_int(&reply, call->now_ms / 1000);
    reply_int(&reply, (int64_t)(ns / 1000));
    reply_array(&reply, argc);
    for (size_t i = 0; i < argc; i++)
        write_arg(&reply, call, i);
    reply_text(&reply, client.address);
    reply_text(&reply, call->session->name ? call->session->name : "");
    if (slow->reply.failed) {
        slow_call_free(slow);
        return;
    }
    TAILQ_INSERT_HEAD(&slowlog->calls, slow, link);
    slowlog->length++;
    slowlog_trim(slowlog, (size_t)call->host->config->slowlog_max_len);
}

/* The log, cut to a length that may have just been lowered. */
static struct slowlog *slowlog_of(const struct call *call)
{
    slowlog_trim(&call->dispatcher->slowlog, (size_t)call->host->config->slowlog_max_len);
    return &call->dispatcher->slowlog;
}

static void get_command(struct call *call)
{
    const struct slowlog *slowlog = slowlog_of(call);
    int64_t wanted = DEFAULT_COUNT;
    if (call->argc > 3) {
        reply_error(
            call->reply,
            "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try SLOWLOG HELP.",
            slice_width(call->argv[1], QUOTED_ARG_MAX), call->argv[1].data);
        return;
    }
    if (call->argc == 3 && !arg_int_between(call, 2, -1, INT64_MAX, &wanted,
                                            "count should be greater than or equal to -1"))
        return;
    size_t count = (uint64_t)wanted < slowlog->length ? (size_t)wanted : slowlog->length;
    reply_array(call->reply, count);
    for (const struct slow_call *slow = TAILQ_FIRST(&slowlog->calls); count > 0;
         slow = TAILQ_NEXT(slow, link), count--)
        buffer_append(call->reply->out, slow->reply.data, slow->reply.len);
}

static void len_command(struct call *call)
{
    reply_int(call->reply, (int64_t)slowlog_of(call)->length);
}

static void reset_command(struct call *call)
{
    slowlog_trim(&call->dispatcher->slowlog, 0);
    reply_ok(call->reply);
}

enum {
    FLAGS = CMD_ADMIN | CMD_LOADING | CMD_STALE
};

static const struct command subcommands[] = {
    {.name = "slowlog|get",
     .run = get_command,
     .arity = -2,
     .flags = FLAGS,
     .syntax = "[count]",
     .complexity = "O(N) in the entries returned",
     .summary = "The latest slow commands: ten, `count`, or all for -1."},
    {.name = "slowlog|len",
     .run = len_command,
     .arity = 2,
     .flags = FLAGS,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "The number of entries."},
    {.name = "slowlog|reset",
     .run = reset_command,
     .arity = 2,
     .flags = FLAGS,
     .syntax = "",
     .complexity = "O(N) in the entries",
     .summary = "Empties the log."},
    {0},
};

static const struct command commands[] = {
    {.name = "slowlog",
     .arity = -2,
     .syntax = "subcommand [argument ...]",
     .complexity = "That of the subcommand",
     .summary = "Commands that took longer than slowlog-log-slower-than.",
     .subcommands = subcommands},
    {0},
};

const struct command_family slowlog_family = {"server", commands};
