/* Every option. To add one, add its field to struct config and its row here, then run
 * `make reference`. */
#include <limits.h>
#include <sys/un.h>

#include "config/types.h"

#define FIELD(kind, name) .type = &option_##kind, .at = offsetof(struct config, name)

enum {
    MIB = 1 << 20,
    PORT_MAX = 65535,
    PASSWORD_MAX = 4096,
    SOCKET_PATH_MAX = sizeof((struct sockaddr_un){0}.sun_path) - 1,
    KEEPALIVE_MAX_S = 32767, /* the kernel's limit */
    PREFIX_DEPTH_MAX = 64
};

static const char *const log_levels[] = {[LEVEL_DEBUG] = "debug",
                                         [LEVEL_VERBOSE] = "verbose",
                                         [LEVEL_NOTICE] = "notice",
                                         [LEVEL_WARNING] = "warning",
                                         NULL};

static bool is_file_name(const char *text, char cause[CONFIG_ERROR_SIZE])
{
    return (!strchr(text, '/') && strcmp(text, ".") != 0 && strcmp(text, "..") != 0) ||
           config_fail(cause, "argument must be a file name, not a path; the folder is set by dir");
}

static bool is_page_source(struct slice name)
{
    static const char *const known[] = {"hugetlb", "thp", "mmap", "sbrk", "file"};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (slice_is(name, known[i]))
            return true;
    }
    return false;
}

/* Only the names: zmalloc checks the rest by opening the sources, which --check-config and a reload
 * must not do beside a running daemon. */
static bool names_page_sources(const char *text, char cause[CONFIG_ERROR_SIZE])
{
    for (const char *item = text; item; item = strchr(item, ',')) {
        item += *item == ',';
        item += strspn(item, " \t");
        struct slice name = {item, strcspn(item, ",: \t")};
        char shown[WORD_SHOWN_SIZE];
        if (!is_page_source(name))
            return config_fail(cause,
                               "unknown page source %s; choose from hugetlb, thp, mmap, sbrk and "
                               "file:PATH[:OFFSET[:LIMIT]]",
                               word_show(shown, name));
    }
    return true;
}

/* clang-format off */
const struct option_row option_table[] = {
    {.section = "Network",
     .name = "bind", FIELD(addresses, bind), .initial = "127.0.0.1",
     .min = 1, .max = CONFIG_ADDRESSES_MAX,
     .help = "The addresses on which clients connect: numeric IPv4 or IPv6, localhost, * for all "
             "of IPv4, or ::* for all of IPv6. One that starts with - is skipped if the machine "
             "lacks it."},
    {.name = "port", FIELD(int, port), .initial = "7379", .max = PORT_MAX, .placeholder = "PORT",
     .help = "The TCP port for clients; 0 for none."},
    {.name = "unixsocket", FIELD(text, unixsocket), .initial = "", .max = SOCKET_PATH_MAX,
     .placeholder = "PATH",
     .help = "A Unix socket for clients, as well as the TCP port."},
    {.name = "unixsocketperm", FIELD(mode, unixsocketperm), .initial = "0", .max = 0777,
     .help = "The Unix socket's permissions in octal, such as 770; 0 leaves them to the umask."},
    {.name = "metrics-bind", FIELD(addresses, metrics_bind), .initial = "127.0.0.1",
     .min = 1, .max = CONFIG_ADDRESSES_MAX,
     .help = "The addresses for HTTP, written as for bind. HTTP asks for no password. It changes "
             "nothing, but shows the names of key prefixes."},
    {.name = "metrics-port", FIELD(int, metrics_port), .initial = "9379", .max = PORT_MAX,
     .placeholder = "PORT",
     .help = "The HTTP port for /metrics, the health probes and the memory page; 0 for none."},

    {.section = "Access",
     .name = "requirepass", FIELD(text, requirepass), .initial = "", .max = PASSWORD_MAX,
     .flags = OPTION_LIVE | OPTION_SECRET, .placeholder = "PASSWORD",
     .help = "The password that clients must give with AUTH or HELLO."},
    {.name = "protected-mode", FIELD(bool, protected_mode), .initial = "yes", .flags = OPTION_LIVE,
     .help = "Refuse a bind address other than loopback unless there is a password."},
    {.name = "enable-debug-command", FIELD(bool, enable_debug_command), .initial = "no",
     .help = "Allow DEBUG, with which a client can stall the daemon."},

    {.section = "Clients",
     .name = "maxclients", FIELD(int, maxclients), .initial = "10000", .min = 1, .max = INT_MAX,
     .flags = OPTION_LIVE,
     .help = "How many clients may be connected at once."},
    {.name = "timeout", FIELD(int, timeout_s), .initial = "0", .max = INT_MAX,
     .flags = OPTION_LIVE, .placeholder = "SECONDS",
     .help = "Close a connection that has been idle for this long; 0 for never."},
    {.name = "tcp-keepalive", FIELD(int, tcp_keepalive_s), .initial = "300",
     .max = KEEPALIVE_MAX_S, .flags = OPTION_LIVE, .placeholder = "SECONDS",
     .help = "Probe a connection that has been silent for this long, to find dead peers; 0 for "
             "never. A change applies to new connections."},
    /* The store keeps lengths in 32 bits. */
    {.name = "proto-max-bulk-len", FIELD(size, proto_max_bulk_len), .initial = "512mb",
     .min = MIB, .max = UINT32_MAX, .flags = OPTION_LIVE,
     .help = "The longest argument that a client may send, and the longest string that a command "
             "may build."},
    {.name = "client-query-buffer-limit", FIELD(size, client_query_buffer_limit), .initial = "1gb",
     .min = MIB, .max = INT64_MAX, .flags = OPTION_LIVE,
     .help = "Close a client whose input, received but not yet run, passes this size."},

    {.section = "Memory",
     .name = "maxmemory", FIELD(size, maxmemory), .initial = "0", .max = INT64_MAX,
     .flags = OPTION_LIVE,
     .help = "A limit on keys, values and their index; 0 for none. Client buffers do not count, "
             "so a slow client never causes eviction under this limit."},
    {.name = "maxmemory-policy", FIELD(choice, maxmemory_policy), .initial = "noeviction",
     .choices = eviction_policy_names, .flags = OPTION_LIVE, .placeholder = "POLICY",
     .help = "Which keys to evict at a limit. The volatile policies take only keys that have an "
             "expiry; noeviction refuses the write instead."},
    {.name = "maxmemory-clients", FIELD(size_or_auto, maxmemory_clients), .initial = "auto",
     .max = INT64_MAX, .flags = OPTION_LIVE,
     .help = "A limit on all client buffers together, past which the largest client is closed; 0 "
             "for none. With auto it is 1gb, or a quarter of maxrss if that is less."},
    {.name = "maxrss", FIELD(size_or_auto, maxrss), .initial = "auto", .max = INT64_MAX,
     .flags = OPTION_LIVE,
     .help = "A limit on the resident memory of the whole process; 0 for none. With auto it is "
             "90% of the cgroup's memory limit, or none if there is no such limit."},
    {.name = "activedefrag", FIELD(bool, activedefrag), .initial = "yes", .flags = OPTION_LIVE,
     .help = "Compact the heap between commands when much of it is holes. Needs jemalloc."},
    {.name = "page-sources", FIELD(text, page_sources), .initial = "mmap",
     .min = 1, .max = PATH_MAX - 1, .accepts = names_page_sources, .placeholder = "CHAIN",
     .help = "Where memory comes from, in the order tried: a comma-separated chain of hugetlb, "
             "thp, mmap, sbrk and file:PATH[:OFFSET[:LIMIT]]. All but mmap need jemalloc."},

    {.section = "Keys and prefixes",
     .name = "databases", FIELD(int, databases), .initial = "16",
     .min = 1, .max = STORE_DATABASES_MAX,
     .help = "How many numbered databases SELECT can choose from."},
    {.name = "prefix-separator", FIELD(text, prefix_separator), .initial = ":",
     .min = 1, .max = STORE_SEPARATOR_MAX,
     .help = "The text that divides a key into parts. Memory is counted for each key prefix."},
    {.name = "prefix-depth", FIELD(int, prefix_depth), .initial = "1",
     .min = 1, .max = PREFIX_DEPTH_MAX,
     .help = "How many parts make a prefix: at 2, app:user:17 is under app:user. A key with fewer "
             "separators is cut at its last."},
    {.name = "prefix-top", FIELD(int, prefix_top), .initial = "100", .max = STORE_PREFIX_TOP_MAX,
     .flags = OPTION_LIVE,
     .help = "How many prefixes are exported by name, largest first. The rest are summed under "
             "(other)."},
    {.name = "prefix-quota", FIELD(quotas, prefix_quotas), .initial = "", .max = STORE_QUOTAS_MAX,
     .flags = OPTION_LIVE | OPTION_ADDS_UP,
     .help = "A limit on the memory of one prefix. NAME is written as INFO shows it: with %XX "
             "escapes, (none) for keys with no separator, and (empty) for the empty prefix."},

    {.section = "Snapshots",
     .name = "dir", FIELD(text, dir), .initial = ".", .min = 1, .max = PATH_MAX - 1,
     .placeholder = "PATH",
     .help = "The folder that holds the snapshot. Under systemd the default is the unit's state "
             "directory."},
    {.name = "dbfilename", FIELD(text, dbfilename), .initial = "dump.rdb",
     .min = 1, .max = NAME_MAX, .accepts = is_file_name, .placeholder = "NAME",
     .help = "The snapshot's file name."},
    {.name = "save", FIELD(save_rules, save), .initial = "3600 1 300 100 60 10000",
     .max = SAVE_RULES_MAX, .flags = OPTION_LIVE | OPTION_ADDS_UP,
     .help = "Take a snapshot when, for any pair, that many seconds and that many changes have "
             "passed since the last one, and also on a clean stop. \"\" turns both off."},
    {.name = "import", FIELD(text, import), .initial = "", .max = PATH_MAX - 1,
     .flags = OPTION_FLAG_ONLY, .placeholder = "FILE",
     .help = "Start from another server's RDB file, which is never written. Refused if a snapshot "
             "already exists."},
    {.name = "appendonly", FIELD(bool, appendonly), .initial = "no", .flags = OPTION_LIVE,
     .placeholder = "no",
     .help = "There is no append-only file. The option exists for tools that ask about it."},

    {.section = "Logging",
     .name = "loglevel", FIELD(choice, loglevel), .initial = "notice", .choices = log_levels,
     .flags = OPTION_LIVE, .placeholder = "LEVEL",
     .help = "The least important messages that go to standard error."},
    {.name = "slowlog-log-slower-than", FIELD(int64, slowlog_slower_than_us), .initial = "10000",
     .min = -1, .max = INT64_MAX, .flags = OPTION_LIVE, .placeholder = "MICROSECONDS",
     .help = "SLOWLOG keeps commands that take at least this long; 0 for all, -1 for none."},
    {.name = "slowlog-max-len", FIELD(int, slowlog_max_len), .initial = "128", .max = INT_MAX,
     .flags = OPTION_LIVE,
     .help = "How many commands SLOWLOG keeps."},
    {0},
};
/* clang-format on */

_Static_assert(sizeof option_table / sizeof *option_table <= OPTIONS_MAX, "widen option_bit()");
