/* Commands that open, set up and end a connection. */
#include "commands/args.h"
#include "commands/client.h"
#include "commands/database.h"
#include "commands/host.h"
#include "report/identity.h"

/* Clients choose their features by the server that HELLO names. */
#define HELLO_SERVER "redis"

enum {
    HELLO_FIELDS = 7
};

static void run_ping(struct call *call)
{
    if (call->argc == 1)
        reply_status(call->reply, "PONG");
    else if (call->argc == 2)
        reply_bulk(call->reply, call->argv[1]);
    else
        fail_arity(call);
}

static void run_echo(struct call *call)
{
    reply_bulk(call->reply, call->argv[1]);
}

static bool has_password(const struct call *call)
{
    return call->host->config->requirepass[0] != '\0';
}

/* The time taken does not depend on how much of the attempt is right. `secret` is not empty. */
static bool equal_in_constant_time(struct slice attempt, struct slice secret)
{
    volatile size_t difference = attempt.len ^ secret.len;
    for (size_t i = 0; i < attempt.len; i++)
        difference |= (unsigned char)(attempt.data[i] ^ secret.data[i % secret.len]);
    return difference == 0;
}

/* A failed attempt leaves the session as it was. */
static bool log_in(struct call *call, struct slice user, struct slice password)
{
    bool accepted = !has_password(call) ||
                    equal_in_constant_time(password, slice_of(call->host->config->requirepass));
    if (!accepted || !slice_equal(user, slice_of(CLIENT_USER))) {
        reply_error(call->reply, "WRONGPASS invalid username-password pair or user is disabled.");
        return false;
    }
    call->session->authenticated = true;
    return true;
}

static void run_auth(struct call *call)
{
    bool names_user = call->argc == 3;
    if (call->argc > 3)
        fail_syntax(call);
    else if (!names_user && !has_password(call))
        reply_error(call->reply, "ERR AUTH <password> called without any password configured for "
                                 "the default user. Are you sure your configuration is correct?");
    else if (log_in(call, names_user ? call->argv[1] : slice_of(CLIENT_USER),
                    call->argv[call->argc - 1]))
        reply_ok(call->reply);
}

static void use_protocol(struct call *call, int protocol)
{
    call->session->protocol = protocol;
    call->reply->protocol = protocol;
}

static bool arg_protocol(struct call *call, int64_t *protocol)
{
    if (!arg_int(call, 1, protocol, "Protocol version is not an integer or out of range"))
        return false;
    if (*protocol == 2 || *protocol == 3)
        return true;
    reply_error(call->reply, "NOPROTO unsupported protocol version");
    return false;
}

/* As in Redis 7.0, each option takes effect as it is read, even if a later one fails. */
static bool apply_hello_options(struct call *call)
{
    for (size_t at = 2; at < call->argc; at++) {
        struct slice word = call->argv[at];
        if (slice_is(word, "auth") && at + 2 < call->argc) {
            if (!log_in(call, call->argv[at + 1], call->argv[at + 2]))
                return false;
            at += 2;
        } else if (slice_is(word, "setname") && at + 1 < call->argc) {
            if (!client_set_name(call, call->argv[++at]))
                return false;
        } else {
            reply_error(call->reply, "ERR Syntax error in HELLO option '%.*s'",
                        slice_width(word, QUOTED_ARG_MAX), word.data);
            return false;
        }
    }
    return true;
}

static void reply_greeting(struct reply *reply, const struct session *session)
{
    reply_map(reply, HELLO_FIELDS);
    reply_text(reply, "server");
    reply_text(reply, HELLO_SERVER);
    reply_text(reply, "version");
    reply_text(reply, REDIS_VERSION);
    reply_text(reply, "proto");
    reply_int(reply, session->protocol);
    reply_text(reply, "id");
    reply_int(reply, (int64_t)session->id);
    reply_text(reply, "mode");
    reply_text(reply, "standalone");
    reply_text(reply, "role");
    reply_text(reply, "master");
    reply_text(reply, "modules");
    reply_array(reply, 0);
}

static void run_hello(struct call *call)
{
    int64_t protocol = call->session->protocol;
    if ((call->argc > 1 && !arg_protocol(call, &protocol)) || !apply_hello_options(call))
        return;
    if (has_password(call) && !call->session->authenticated) {
        reply_error(call->reply,
                    "NOAUTH HELLO must be called with the client already authenticated, otherwise "
                    "the HELLO AUTH <user> <pass> option can be used to authenticate the client "
                    "and select the RESP protocol version at the same time");
        return;
    }
    use_protocol(call, (int)protocol);
    reply_greeting(call->reply, call->session);
}

static void run_select(struct call *call)
{
    if (arg_database(call, 1, &call->session->db))
        reply_ok(call->reply);
}

static void run_reset(struct call *call)
{
    session_clear(call->session, call->dispatcher);
    call->session->db = 0;
    call->session->authenticated = !has_password(call);
    use_protocol(call, 2);
    reply_status(call->reply, "RESET");
}

static void run_quit(struct call *call)
{
    call->session->closing = true;
    reply_ok(call->reply);
}

/* What a client may send at any time, even before it has logged in. */
#define HANDSHAKE_FLAGS \
    (CMD_NOSCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST | CMD_NO_AUTH | CMD_ALLOW_BUSY)

static const struct command commands[] = {
    {.name = "ping",
     .run = run_ping,
     .arity = -1,
     .flags = CMD_FAST,
     .syntax = "[message]",
     .complexity = "O(1)",
     .summary = "Answers PONG, or with the message."},
    {.name = "echo",
     .run = run_echo,
     .arity = 2,
     .flags = CMD_LOADING | CMD_STALE | CMD_FAST,
     .syntax = "message",
     .complexity = "O(1)",
     .summary = "Answers with the message."},
    {.name = "hello",
     .run = run_hello,
     .arity = -1,
     .flags = HANDSHAKE_FLAGS | CMD_SECRET,
     .syntax = "[protover [AUTH username password] [SETNAME name]]",
     .complexity = "O(1)",
     .summary = "Chooses RESP2 or RESP3, and describes the server."},
    {.name = "auth",
     .run = run_auth,
     .arity = -2,
     .flags = HANDSHAKE_FLAGS | CMD_SECRET,
     .syntax = "[username] password",
     .complexity = "O(1)",
     .summary = "Logs in with the password of requirepass. The only user is \"default\"."},
    {.name = "select",
     .run = run_select,
     .arity = 2,
     .flags = CMD_LOADING | CMD_STALE | CMD_FAST,
     .syntax = "index",
     .complexity = "O(1)",
     .summary = "Chooses the database that this connection works in."},
    {.name = "reset",
     .run = run_reset,
     .arity = 1,
     .flags = HANDSHAKE_FLAGS | CMD_UNQUEUED,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Makes the connection as it was when new."},
    {.name = "quit",
     .run = run_quit,
     .arity = -1,
     .flags = HANDSHAKE_FLAGS | CMD_UNQUEUED,
     .syntax = "",
     .complexity = "O(1)",
     .summary = "Ends the connection once its replies are sent."},
    {0},
};

const struct command_family connection_family = {"connection", commands};
