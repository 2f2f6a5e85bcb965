/* CLIENT: naming, listing and closing connections. */
#include "commands/client.h"

#include <inttypes.h>

#include "commands/args.h"
#include "commands/host.h"

/* CLIENT LIST separates fields by spaces and clients by lines, so a text may hold neither. */
static bool set_label(struct call *call, char **field, struct slice text, const char *what)
{
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] < '!' || text.data[i] > '~') {
            reply_error(call->reply,
                        "ERR %s cannot contain spaces, newlines or special characters.", what);
            return false;
        }
    }
    return session_set_text(call->session, field, text) || write_succeeded(call, WRITE_NO_MEMORY);
}

bool client_set_name(struct call *call, struct slice name)
{
    return set_label(call, &call->session->name, name, "Client names");
}

static void run_id(struct call *call)
{
    reply_int(call->reply, (int64_t)call->session->id);
}

static void run_setname(struct call *call)
{
    if (client_set_name(call, call->argv[2]))
        reply_ok(call->reply);
}

static void run_getname(struct call *call)
{
    if (call->session->name)
        reply_text(call->reply, call->session->name);
    else
        reply_null(call->reply);
}

static void run_setinfo(struct call *call)
{
    struct slice word = call->argv[2];
    struct session *session = call->session;
    bool is_name = slice_is(word, "lib-name");
    if (!is_name && !slice_is(word, "lib-ver"))
        reply_error(call->reply, "ERR Unrecognized option '%.*s'",
                    slice_width(word, QUOTED_ARG_MAX), word.data);
    else if (set_label(call, is_name ? &session->library_name : &session->library_version,
                       call->argv[3], is_name ? "lib-name" : "lib-ver"))
        reply_ok(call->reply);
}

static struct session *next_client(const struct call *call, struct session *after)
{
    return call->host->next_client(call->host->context, after);
}

static void append_flags(struct buffer *text, const struct client_view *view)
{
    const struct session *session = view->session;
    size_t start = text->len;
    buffer_printf(text, "%s%s%s%s%s", session->transaction ? "x" : "", session->blocked ? "b" : "",
                  session->watch_lost ? "d" : "", session->closing ? "c" : "",
                  view->is_unix ? "U" : "");
    if (text->len == start)
        buffer_append_text(text, "N");
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

/* Arguments are read where they arrived and replies have one buffer, so argv-mem and oll are 0. */
static void append_client(const struct call *call, struct buffer *text, struct session *session)
{
    struct client_view view;
    call->host->describe_client(call->host->context, session, &view);
    buffer_printf(text,
                  "id=%" PRIu64 " addr=%s laddr=%s fd=%d name=%s age=%" PRId64 " idle=%" PRId64
                  " flags=",
                  session->id, view.address, view.local_address, view.fd, or_empty(session->name),
                  view.age_s, view.idle_s);
    append_flags(text, &view);
    buffer_printf(text,
                  " db=%d sub=0 psub=0 ssub=0 multi=%" PRId64 " qbuf=%zu qbuf-free=%zu argv-mem=0"
                  " obl=%zu oll=0 omem=%zu tot-mem=%zu events=%s",
                  session->db, session_queued(session), view.input_bytes, view.input_free_bytes,
                  view.output_bytes, view.output_held_bytes, view.total_bytes,
                  view.wants_write ? "rw" : "r");
    buffer_printf(text, " cmd=%s user=" CLIENT_USER " redir=-1 resp=%d lib-name=%s lib-ver=%s\n",
                  session->last_command ? session->last_command->name : "NULL", session->protocol,
                  or_empty(session->library_name), or_empty(session->library_version));
}

static void run_info(struct call *call)
{
    struct buffer text = {0};
    append_client(call, &text, call->session);
    reply_and_release(call, &text);
}

/* Every client is a normal one; Redis's other types are known, and match nobody. */
static bool arg_client_type(struct call *call, size_t at, bool *is_normal)
{
    struct slice word = call->argv[at];
    *is_normal = slice_is(word, "normal");
    if (*is_normal || slice_is(word, "master") || slice_is(word, "replica") ||
        slice_is(word, "slave") || slice_is(word, "pubsub"))
        return true;
    reply_error(call->reply, "ERR Unknown client type '%.*s'", slice_width(word, QUOTED_ARG_MAX),
                word.data);
    return false;
}

static void list_by_id(struct call *call)
{
    struct buffer text = {0};
    for (size_t at = 3; at < call->argc; at++) {
        int64_t id;
        if (!arg_int(call, at, &id, "Invalid client ID")) {
            buffer_release(&text);
            return;
        }
        struct session *session = next_client(call, NULL);
        while (session && session->id != (uint64_t)id)
            session = next_client(call, session);
        if (session)
            append_client(call, &text, session);
    }
    reply_and_release(call, &text);
}

static void run_list(struct call *call)
{
    bool wanted = true;
    if (call->argc > 3 && slice_is(call->argv[2], "id")) {
        list_by_id(call);
        return;
    }
    if (call->argc == 4 && slice_is(call->argv[2], "type")) {
        if (!arg_client_type(call, 3, &wanted))
            return;
    } else if (call->argc != 2) {
        fail_syntax(call);
        return;
    }
    struct buffer text = {0};
    for (struct session *session = next_client(call, NULL); wanted && session;
         session = next_client(call, session))
        append_client(call, &text, session);
    reply_and_release(call, &text);
}

struct kill_filter {
    int64_t id;                        /* 0 for any */
    const struct slice *address;       /* NULL for any */
    const struct slice *local_address; /* NULL for any */
    bool normal_clients;
    bool spare_caller;
};

/* Reads the word at `at` and the value after it. */
static bool parse_kill_option(struct call *call, size_t at, struct kill_filter *filter)
{
    if (at + 1 == call->argc) {
        fail_syntax(call);
        return false;
    }
    struct slice word = call->argv[at];
    const struct slice *value = &call->argv[at + 1];
    if (slice_is(word, "id"))
        return arg_int_between(call, at + 1, 1, INT64_MAX, &filter->id,
                               "client-id should be greater than 0");
    if (slice_is(word, "type"))
        return arg_client_type(call, at + 1, &filter->normal_clients);
    if (slice_is(word, "addr")) {
        filter->address = value;
    } else if (slice_is(word, "laddr")) {
        filter->local_address = value;
    } else if (slice_is(word, "skipme") && (slice_is(*value, "yes") || slice_is(*value, "no"))) {
        filter->spare_caller = slice_is(*value, "yes");
    } else if (!slice_is(word, "user")) {
        fail_syntax(call);
        return false;
    } else if (!slice_equal(*value, slice_of(CLIENT_USER))) {
        reply_error(call->reply, "ERR No such user '%.*s'", slice_width(*value, QUOTED_ARG_MAX),
                    value->data);
        return false;
    }
    return true;
}

static bool filter_matches(const struct call *call, const struct kill_filter *filter,
                           struct session *session)
{
    if (!filter->normal_clients || (filter->spare_caller && session == call->session) ||
        (filter->id != 0 && session->id != (uint64_t)filter->id))
        return false;
    struct client_view view;
    call->host->describe_client(call->host->context, session, &view);
    return (!filter->address || slice_equal(*filter->address, slice_of(view.address))) &&
           (!filter->local_address ||
            slice_equal(*filter->local_address, slice_of(view.local_address)));
}

static int64_t kill_matching(struct call *call, const struct kill_filter *filter)
{
    int64_t killed = 0;
    struct session *next = next_client(call, NULL);
    while (next) {
        struct session *session = next;
        next = next_client(call, session);
        if (!filter_matches(call, filter, session))
            continue;
        if (session == call->session)
            session->closing = true;
        else
            call->host->close_client(call->host->context, session);
        killed++;
    }
    return killed;
}

static void run_kill(struct call *call)
{
    struct kill_filter filter = {.normal_clients = true};
    if (call->argc == 3) {
        filter.address = &call->argv[2];
        if (kill_matching(call, &filter) > 0)
            reply_ok(call->reply);
        else
            reply_error(call->reply, "ERR No such client");
        return;
    }
    filter.spare_caller = true;
    for (size_t at = 2; at < call->argc; at += 2)
        if (!parse_kill_option(call, at, &filter))
            return;
    reply_int(call->reply, kill_matching(call, &filter));
}

#define CLIENT_FLAGS (CMD_NOSCRIPT | CMD_LOADING | CMD_STALE)

static const struct command client_subcommands[] = {
    {.name = "client|id",
     .run = run_id,
     .arity = 2,
     .flags = CLIENT_FLAGS,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Returns this connection's number, which is never used again."},
    {.name = "client|setname",
     .run = run_setname,
     .arity = 3,
     .flags = CLIENT_FLAGS,
     .syntax = "name",
     .complexity = "O(1)",
     .summary = "Labels this connection, for CLIENT LIST, SLOWLOG and MEMORY DOCTOR."},
    {.name = "client|getname",
     .run = run_getname,
     .arity = 2,
     .flags = CLIENT_FLAGS,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Returns this connection's label, or null."},
    {.name = "client|setinfo",
     .run = run_setinfo,
     .arity = 4,
     .flags = CLIENT_FLAGS,
     .syntax = "LIB-NAME name|LIB-VER version",
     .complexity = "O(1)",
     .summary = "Records which client library is on this connection."},
    {.name = "client|info",
     .run = run_info,
     .arity = 2,
     .flags = CLIENT_FLAGS,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Describes this connection, as one line of CLIENT LIST."},
    {.name = "client|list",
     .run = run_list,
     .arity = -2,
     .flags = CMD_ADMIN | CLIENT_FLAGS,
     .syntax = "[TYPE type|ID id [id ...]]",
     .complexity = "O(N) for N clients",
     .summary = "Describes each connection and its buffers, one a line."},
    {.name = "client|kill",
     .run = run_kill,
     .arity = -3,
     .flags = CMD_ADMIN | CLIENT_FLAGS,
     .syntax = "[ip:port] [ID id] [TYPE type] [USER username] [ADDR ip:port] [LADDR ip:port] "
               "[SKIPME yes|no]",
     .complexity = "O(N) for N clients",
     .summary = "Closes the connection from an address, or all that pass every filter."},
    {0},
};

static const struct command commands[] = {
    {.name = "client",
     .arity = -2,
     .syntax = "subcommand [argument ...]",
     .complexity = "That of the subcommand",
     .summary = "Names, lists and closes connections.",
     .subcommands = client_subcommands},
    {0},
};

const struct command_family client_family = {"connection", commands};
