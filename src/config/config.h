/* The options: their values, and reading them from a file and flags. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include <stdio.h>

#include "base/log.h"
#include "snapshot/saver.h"
#include "store/store.h"

/* For a size that the daemon works out from the limits around it. */
#define CONFIG_AUTO SIZE_MAX

enum {
    CONFIG_ERROR_SIZE = 512,
    CONFIG_ADDRESSES_MAX = 16
};

/* Numeric IPv4 or IPv6 addresses. One that starts with "-" is skipped if the machine lacks it. */
struct address_list {
    size_t count;
    char *items[CONFIG_ADDRESSES_MAX];
};

struct quota_list {
    size_t count;
    struct prefix_quota *items;
};

/* Text is never NULL; an option that is not set is "". */
struct config {
    struct address_list bind;
    int port; /* 0 for no TCP listener */
    char *unixsocket;
    int unixsocketperm; /* 0 leaves it to the umask */
    struct address_list metrics_bind;
    int metrics_port;
    char *requirepass;
    bool protected_mode;
    int maxclients;
    int timeout_s;
    int tcp_keepalive_s;
    int loglevel; /* enum log_level */
    int databases;
    size_t proto_max_bulk_len;
    size_t client_query_buffer_limit;
    bool enable_debug_command;
    int64_t slowlog_slower_than_us;
    int slowlog_max_len;

    char *dir;
    char *dbfilename;
    struct save_rules save;
    char *import;
    bool appendonly; /* always false */

    size_t maxmemory;
    int maxmemory_policy;     /* enum eviction_policy */
    size_t maxmemory_clients; /* or CONFIG_AUTO; 0 for none */
    size_t maxrss;            /* or CONFIG_AUTO; 0 for none */
    bool activedefrag;
    char *prefix_separator;
    int prefix_depth;
    int prefix_top;
    struct quota_list prefix_quotas;
    char *page_sources;

    char *file; /* the absolute path of the file that was read */
};

/* Reads `zmemd [FILE] [--name value]...` and checks the options against each other. NULL, with the
 * place and the cause in `error`, if anything is wrong. */
struct config *config_load(int argc, char *const *argv, char error[CONFIG_ERROR_SIZE]);

/* For SIGHUP: reads the same command line again. An option that cannot change at run time keeps
 * its value from `running`, with a log line if the file now differs. */
struct config *config_reload(const struct config *running, int argc, char *const *argv,
                             char error[CONFIG_ERROR_SIZE]);

/* Every option at its default. */
struct config *config_create(void);
struct config *config_copy(const struct config *config);
/* NULL is ignored. */
void config_free(struct config *config);

/* Checks the options against each other. */
bool config_check(const struct config *config, char error[CONFIG_ERROR_SIZE]);

/* For --help: the usage and every option. */
void config_print_help(FILE *out);
/* For --check-config: a file that reads back as `config`, but for the password, which is hidden. */
void config_print(const struct config *config, FILE *out);

#endif
