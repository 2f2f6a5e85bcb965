/* CONFIG: reading and changing options at run time. */
#include "base/glob.h"
#include "commands/args.h"
#include "commands/host.h"
#include "config/options.h"

enum {
    NAME_SHOWN_MAX = 128
};

static void reply_option(struct call *call, struct slice name, const struct option_row *option)
{
    struct buffer value = {0};
    option_format(option, call->host->config, &value);
    reply_bulk(call->reply, name);
    reply_bulk(call->reply, buffer_slice(&value));
    buffer_release(&value);
}

static void config_get_command(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    uint64_t sent = 0;
    for (size_t i = 2; i < call->argc; i++) {
        struct slice pattern = call->argv[i];
        for (const struct option_row *option = option_table; option->name; option++) {
            struct slice name = slice_of(option->name);
            if ((sent & option_bit(option)) || !glob_match(pattern, name, true))
                continue;
            /* A plain name comes back as the client spelled it. */
            reply_option(call, slice_is(pattern, option->name) ? pattern : name, option);
            sent |= option_bit(option);
            count++;
        }
    }
    reply_insert_header(call->reply, mark, reply_map, count);
}

static bool fail_to_set(struct call *call, struct slice name, const char *cause)
{
    reply_error(call->reply, "ERR CONFIG SET failed (possibly related to argument '%.*s') - %s",
                slice_width(name, NAME_SHOWN_MAX), name.data, cause);
    return false;
}

static bool names_can_be_set(struct call *call)
{
    uint64_t seen = 0;
    for (size_t i = 2; i < call->argc; i += 2) {
        struct slice name = call->argv[i];
        const struct option_row *option = option_find(name);
        if (!option) {
            reply_error(call->reply,
                        "ERR Unknown option or number of arguments for CONFIG SET - '%.*s'",
                        slice_width(name, NAME_SHOWN_MAX), name.data);
            return false;
        }
        if (!(option->flags & OPTION_LIVE))
            return fail_to_set(call, name, "can't set immutable config");
        if (seen & option_bit(option))
            return fail_to_set(call, name, "duplicate parameter");
        seen |= option_bit(option);
    }
    return true;
}

static bool set_values(struct call *call, struct config *config)
{
    char cause[CONFIG_ERROR_SIZE];
    for (size_t i = 2; i < call->argc; i += 2) {
        const struct option_row *option = option_find(call->argv[i]);
        if (!option_set(option, config, call->argv[i + 1], cause))
            return fail_to_set(call, slice_of(option->name), cause);
    }
    return config_check(config, cause) || fail_to_set(call, call->argv[2], cause);
}

/* Works on a copy, so that either every pair takes effect or none does. */
static void config_set_command(struct call *call)
{
    if (call->argc % 2 != 0) {
        fail_syntax(call);
        return;
    }
    if (!names_can_be_set(call))
        return;
    struct config *config = config_copy(call->host->config);
    char cause[CONFIG_ERROR_SIZE];
    if (!set_values(call, config))
        config_free(config);
    else if (call->host->configure(call->host->context, config, cause))
        reply_ok(call->reply);
    else
        fail_to_set(call, call->argv[2], cause);
}

static void config_resetstat_command(struct call *call)
{
    call->host->reset_stats(call->host->context);
    reply_ok(call->reply);
}

#define CONFIG_FLAGS (CMD_ADMIN | CMD_NOSCRIPT | CMD_LOADING | CMD_STALE)

static const struct command subcommands[] = {
    {.name = "config|get",
     .run = config_get_command,
     .arity = -3,
     .flags = CONFIG_FLAGS,
     .syntax = "pattern [pattern ...]",
     .complexity = "O(N) in the number of patterns",
     .summary = "Shows the options whose names match any of the patterns."},
    {.name = "config|set",
     .run = config_set_command,
     .arity = -4,
     .flags = CONFIG_FLAGS | CMD_SECRET,
     .syntax = "option value [option value ...]",
     .complexity = "O(N) in the number of options",
     .summary = "Changes options, all or none, until the next reload or restart."},
    {.name = "config|resetstat",
     .run = config_resetstat_command,
     .arity = 2,
     .flags = CONFIG_FLAGS,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Zeroes the counters of commands, clients and keys, and forgets the memory peaks."},
    {0},
};

static const struct command commands[] = {
    {.name = "config",
     .arity = -2,
     .syntax = "subcommand [argument ...]",
     .complexity = "Depends on the subcommand",
     .summary = "Reads and changes options.",
     .subcommands = subcommands},
    {0},
};

const struct command_family config_family = {.group = "server", .commands = commands};
