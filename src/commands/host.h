/* What administrative commands may ask of the server that runs them. */
#ifndef COMMANDS_HOST_H
#define COMMANDS_HOST_H

#include "commands/session.h"
#include "config/config.h"

struct reporter;
struct saver;

enum {
    CLIENT_ADDRESS_SIZE = 128
};

struct client_view {
    struct session *session;
    char address[CLIENT_ADDRESS_SIZE]; /* "127.0.0.1:50000", "[::1]:50000" or "/path:0" */
    char local_address[CLIENT_ADDRESS_SIZE];
    int fd;
    bool is_unix;
    bool wants_write;
    int64_t age_s;
    int64_t idle_s;
    size_t input_bytes; /* received and not yet run */
    size_t input_free_bytes;
    size_t output_bytes;      /* not yet sent */
    size_t output_held_bytes; /* granted to the output buffer */
    size_t total_bytes;
};

enum shutdown_save {
    SHUTDOWN_SAVE_IF_RULES,
    SHUTDOWN_SAVE,
    SHUTDOWN_NOSAVE
};

struct host {
    const struct config *config; /* replaced by configure() */
    struct reporter *reporter;
    struct saver *saver;

    void *context; /* the first argument of each call below */
    /* Publishes the store thread's figures to the reporter now. */
    void (*publish)(void *context);
    /* Takes `config` and puts it into effect, or frees it and says why not. */
    bool (*configure)(void *context, struct config *config, char error[CONFIG_ERROR_SIZE]);
    void (*reset_stats)(void *context);
    /* Stops the daemon when the command returns. False if the save failed and `force` is not set.
     */
    bool (*shutdown)(void *context, enum shutdown_save save, bool force);

    /* The clients, oldest first: pass NULL for the first. NULL after the last. */
    struct session *(*next_client)(void *context, struct session *after);
    void (*describe_client)(void *context, struct session *session, struct client_view *view);
    /* For any client but the caller, which sets session->closing instead. `session` stays valid
     * until the command returns, but next_client() no longer yields it. */
    void (*close_client)(void *context, struct session *session);

    /* For a blocked client: where its reply goes, or NULL if it has hung up. */
    struct buffer *(*resume_client)(void *context, struct session *session);
};

#endif
