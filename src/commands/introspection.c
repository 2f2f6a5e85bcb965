/* COMMAND: the command table, as clients read it. */
#include "base/glob.h"
#include "commands/args.h"
#include "commands/table.h"

/* A row, and the group of the family that it is in. */
struct row {
    const struct command *command;
    const char *group;
};

/* A walk over the top-level rows. Start it zeroed. */
struct walk {
    size_t family;
    size_t next;
    struct row row;
};

static bool walk_on(struct walk *walk)
{
    for (; command_families[walk->family]; walk->family++, walk->next = 0) {
        const struct command_family *family = command_families[walk->family];
        if (family->commands[walk->next].name) {
            walk->row = (struct row){&family->commands[walk->next++], family->group};
            return true;
        }
    }
    return false;
}

static size_t count_subcommands(const struct command *command)
{
    size_t count = 0;
    while (command->subcommands && command->subcommands[count].name)
        count++;
    return count;
}

static struct row subcommand_row(struct row container, size_t index)
{
    return (struct row){&container.command->subcommands[index], container.group};
}

/* By its full name: "get" or "config|get". */
static bool find_row(struct slice name, struct row *found)
{
    for (struct walk walk = {0}; walk_on(&walk);) {
        *found = walk.row;
        if (slice_is(name, found->command->name))
            return true;
        for (size_t i = count_subcommands(walk.row.command); i-- > 0;) {
            *found = subcommand_row(walk.row, i);
            if (slice_is(name, found->command->name))
                return true;
        }
    }
    return false;
}

static void reply_flags(struct reply *reply, unsigned flags)
{
    /* In the order of the bits of enum command_flags. */
    static const char *const names[] = {
        "write",
        "readonly",
        "denyoom",
        "admin",
        "noscript",
        "blocking",
        "loading",
        "stale",
        "skip_monitor",
        "skip_slowlog",
        "fast",
        "no_auth",
        "no_async_loading",
        "no_multi",
        "movablekeys",
        "allow_busy",
    };
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (size_t bit = 0; bit < sizeof names / sizeof *names; bit++) {
        if (flags & 1U << bit) {
            reply_status(reply, names[bit]);
            count++;
        }
    }
    reply_insert_header(reply, mark, reply_set, count);
}

/* Redis's access categories, as far as they follow from a row's group and flags. */
static const struct category {
    const char *name;
    const char *group; /* NULL for any */
    unsigned with_flags;
    unsigned without_flags;
} categories[] = {
    {"@keyspace", .group = "generic"},
    {"@read", .with_flags = CMD_READONLY},
    {"@write", .with_flags = CMD_WRITE},
    {"@set", .group = "set"},
    {"@sortedset", .group = "sorted-set"},
    {"@list", .group = "list"},
    {"@hash", .group = "hash"},
    {"@string", .group = "string"},
    {"@bitmap", .group = "bitmap"},
    {"@admin", .with_flags = CMD_ADMIN},
    {"@fast", .with_flags = CMD_FAST},
    {"@slow", .without_flags = CMD_FAST},
    {"@blocking", .with_flags = CMD_BLOCKING},
    {"@dangerous", .with_flags = CMD_ADMIN},
    {"@connection", .group = "connection"},
    {"@transaction", .group = "transactions"},
    {0},
};

static bool is_in_category(struct row row, const struct category *category)
{
    unsigned flags = row.command->flags;
    return (!category->group || strcmp(category->group, row.group) == 0) &&
           (flags & category->with_flags) == category->with_flags &&
           !(flags & category->without_flags);
}

static void reply_categories(struct reply *reply, struct row row)
{
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (const struct category *category = categories; category->name; category++) {
        if (is_in_category(row, category)) {
            reply_status(reply, category->name);
            count++;
        }
    }
    reply_insert_header(reply, mark, reply_set, count);
}

/* All of a row's COMMAND INFO but the last element, its subcommands. */
static void reply_own_info(struct reply *reply, struct row row)
{
    enum {
        INFO_ELEMENTS = 10
    };
    const struct command *command = row.command;
    reply_array(reply, INFO_ELEMENTS);
    reply_text(reply, command->name);
    reply_int(reply, command->arity);
    reply_flags(reply, command->flags);
    reply_int(reply, command->keys.first);
    reply_int(reply, command->keys.last);
    reply_int(reply, command->keys.step);
    reply_categories(reply, row);
    /* Tips and key specifications, which serve cluster clients. */
    reply_set(reply, 0);
    reply_set(reply, 0);
}

static void reply_info(struct reply *reply, struct row row)
{
    reply_own_info(reply, row);
    size_t count = count_subcommands(row.command);
    if (count == 0)
        reply_set(reply, 0);
    else
        reply_array(reply, count);
    for (size_t i = 0; i < count; i++) {
        reply_own_info(reply, subcommand_row(row, i));
        reply_set(reply, 0);
    }
}

/* The length of the first word of a syntax line, or of the bracketed group that it starts with. */
static size_t argument_length(const char *syntax)
{
    size_t len = 0;
    for (int depth = 0; syntax[len] != '\0' && (depth > 0 || syntax[len] != ' '); len++)
        depth += (syntax[len] == '[') - (syntax[len] == ']');
    return len;
}

static void reply_argument(struct reply *reply, struct slice text)
{
    bool optional = text.data[0] == '[' && text.data[text.len - 1] == ']';
    reply_map(reply, 2 + optional);
    reply_text(reply, "name");
    reply_bulk(reply, optional ? (struct slice){text.data + 1, text.len - 2} : text);
    reply_text(reply, "type");
    reply_text(reply, "string");
    if (optional) {
        reply_text(reply, "flags");
        reply_set(reply, 1);
        reply_status(reply, "optional");
    }
}

/* Each word or group is one argument, from which redis-cli rebuilds the line for its hints. */
static void reply_arguments(struct reply *reply, const char *syntax)
{
    size_t mark = reply_mark(reply);
    size_t count = 0;
    for (syntax += strspn(syntax, " "); *syntax != '\0'; syntax += strspn(syntax, " "), count++) {
        struct slice text = {syntax, argument_length(syntax)};
        reply_argument(reply, text);
        syntax += text.len;
    }
    reply_insert_header(reply, mark, reply_array, count);
}

static size_t reply_text_field(struct reply *reply, const char *name, const char *text)
{
    if (!text)
        return 0;
    reply_text(reply, name);
    reply_text(reply, text);
    return 1;
}

/* A row's name and its map in COMMAND DOCS, to which the caller adds `more_fields`. */
static void reply_own_docs(struct reply *reply, struct row row, size_t more_fields)
{
    const struct command *command = row.command;
    reply_text(reply, command->name);
    size_t mark = reply_mark(reply);
    size_t fields = reply_text_field(reply, "summary", command->summary);
    fields += reply_text_field(reply, "group", row.group);
    fields += reply_text_field(reply, "complexity", command->complexity);
    if (command->syntax && command->syntax[0] != '\0' && !command->subcommands) {
        reply_text(reply, "arguments");
        reply_arguments(reply, command->syntax);
        fields++;
    }
    reply_insert_header(reply, mark, reply_map, fields + more_fields);
}

static void reply_docs(struct reply *reply, struct row row)
{
    size_t count = count_subcommands(row.command);
    reply_own_docs(reply, row, count > 0);
    if (count > 0) {
        reply_text(reply, "subcommands");
        reply_map(reply, count);
    }
    for (size_t i = 0; i < count; i++)
        reply_own_docs(reply, subcommand_row(row, i), 0);
}

static size_t count_commands(void)
{
    size_t count = 0;
    for (struct walk walk = {0}; walk_on(&walk);)
        count++;
    return count;
}

static void run_command(struct call *call)
{
    reply_array(call->reply, count_commands());
    for (struct walk walk = {0}; walk_on(&walk);)
        reply_info(call->reply, walk.row);
}

static void run_count(struct call *call)
{
    reply_int(call->reply, (int64_t)count_commands());
}

static void run_info(struct call *call)
{
    if (call->argc == 2) {
        run_command(call);
        return;
    }
    reply_array(call->reply, call->argc - 2);
    for (size_t at = 2; at < call->argc; at++) {
        struct row row;
        if (find_row(call->argv[at], &row))
            reply_info(call->reply, row);
        else
            reply_null(call->reply);
    }
}

static void run_docs(struct call *call)
{
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (struct walk walk = {0}; call->argc == 2 && walk_on(&walk); count++)
        reply_docs(call->reply, walk.row);
    for (size_t at = 2; at < call->argc; at++) {
        struct row row;
        if (find_row(call->argv[at], &row)) {
            reply_docs(call->reply, row);
            count++;
        }
    }
    reply_insert_header(call->reply, mark, reply_map, count);
}

/* Whether a row passes COMMAND LIST's filter. No command comes from a module. */
static bool passes_filter(const struct call *call, struct row row)
{
    if (call->argc == 2)
        return true;
    struct slice kind = call->argv[3];
    struct slice wanted = call->argv[4];
    if (slice_is(kind, "pattern"))
        return glob_match(wanted, slice_of(row.command->name), true);
    for (const struct category *category = categories; category->name; category++)
        if (slice_is(kind, "aclcat") && slice_is(wanted, category->name + 1))
            return is_in_category(row, category);
    return false;
}

static size_t list_if_wanted(struct call *call, struct row row)
{
    if (!passes_filter(call, row))
        return 0;
    reply_text(call->reply, row.command->name);
    return 1;
}

static bool has_valid_filter(const struct call *call)
{
    enum {
        FILTERED_ARGC = 5
    };
    return call->argc == FILTERED_ARGC && slice_is(call->argv[2], "filterby") &&
           (slice_is(call->argv[3], "pattern") || slice_is(call->argv[3], "aclcat") ||
            slice_is(call->argv[3], "module"));
}

static void run_list(struct call *call)
{
    if (call->argc > 2 && !has_valid_filter(call)) {
        fail_syntax(call);
        return;
    }
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (struct walk walk = {0}; walk_on(&walk);) {
        count += list_if_wanted(call, walk.row);
        for (size_t i = 0; i < count_subcommands(walk.row.command); i++)
            count += list_if_wanted(call, subcommand_row(walk.row, i));
    }
    reply_insert_header(call->reply, mark, reply_array, count);
}

static const struct command command_subcommands[] = {
    {.name = "command|count",
     .run = run_count,
     .arity = 2,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "",
     .complexity = "O(N) for N commands",
     .summary = "Counts the commands."},
    {.name = "command|info",
     .run = run_info,
     .arity = -2,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "[name ...]",
     .complexity = "O(N) for N commands",
     .summary = "Returns the arity, flags and key positions of some commands, or of all."},
    {.name = "command|docs",
     .run = run_docs,
     .arity = -2,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "[name ...]",
     .complexity = "O(N) for N commands",
     .summary = "Returns the summary and arguments of some commands, or of all."},
    {.name = "command|list",
     .run = run_list,
     .arity = -2,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "[FILTERBY PATTERN pattern|ACLCAT category|MODULE name]",
     .complexity = "O(N) for N commands",
     .summary = "Returns the names of commands and subcommands."},
    {0},
};

static const struct command commands[] = {
    {.name = "command",
     .run = run_command,
     .arity = -1,
     .flags = CMD_LOADING | CMD_STALE,
     .syntax = "[subcommand [argument ...]]",
     .complexity = "O(N) for N commands",
     .summary = "Describes the commands; alone, it is COMMAND INFO.",
     .subcommands = command_subcommands},
    {0},
};

const struct command_family introspection_family = {"server", commands};
