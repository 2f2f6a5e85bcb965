/* A command's row in the table, and what its handler is given. */
#ifndef COMMANDS_COMMAND_H
#define COMMANDS_COMMAND_H

#include "resp/reply.h"
#include "store/db.h"

struct dispatcher;
struct host;
struct session;

struct call {
    size_t argc;
    const struct slice *argv; /* argv[0] is the command's name; valid until the handler returns */
    struct db *db;            /* the session's database */
    struct reply *reply;
    struct store *store;
    int64_t now_ms; /* the store's time, which stands still during a command */
    const struct command *command;
    struct session *session;
    const struct host *host;       /* for administrative commands */
    struct dispatcher *dispatcher; /* for commands about commands */
};

/* All but the last three are Redis's flags, as COMMAND INFO shows them. */
enum command_flags {
    CMD_WRITE = 1 << 0,
    CMD_READONLY = 1 << 1,
    CMD_DENYOOM = 1 << 2, /* may grow memory */
    CMD_ADMIN = 1 << 3,
    CMD_NOSCRIPT = 1 << 4,
    CMD_BLOCKING = 1 << 5,
    CMD_LOADING = 1 << 6, /* allowed while a snapshot loads */
    CMD_STALE = 1 << 7,
    CMD_SKIP_MONITOR = 1 << 8,
    CMD_SKIP_SLOWLOG = 1 << 9,
    CMD_FAST = 1 << 10,
    CMD_NO_AUTH = 1 << 11,
    CMD_NO_ASYNC_LOADING = 1 << 12,
    CMD_NO_MULTI = 1 << 13,
    CMD_MOVABLE_KEYS = 1 << 14,
    CMD_ALLOW_BUSY = 1 << 15,
    CMD_UNQUEUED = 1 << 16, /* runs at once inside MULTI */
    CMD_SECRET = 1 << 17,   /* its arguments may hold a password: keep them out of SLOWLOG */
    CMD_BRIEF = 1 << 18,    /* as quick as a CMD_FAST command, though Redis does not call it one */
};

struct command {
    const char *name; /* lower case; a subcommand's is "config|get" */
    /* Writes exactly one reply, or blocks. NULL for a container that needs a subcommand. */
    void (*run)(struct call *call);
    int arity; /* the number of words with the name; negative for "at least" */
    unsigned flags;
    struct {
        int first, last, step;
    } keys;
    const char *syntax;     /* the arguments: "key value [NX|XX]" */
    const char *complexity; /* "O(1)" */
    const char *summary;
    /* Ends with a row that has no name. HELP is answered from the rows and needs none. */
    const struct command *subcommands;
};

/* The rows of one file. They end with a row that has no name. */
struct command_family {
    const char *group; /* as COMMAND DOCS shows it: "string", "generic", "sorted-set" ... */
    const struct command *commands;
};

#endif
