#include "server/settings.h"

#include <sys/resource.h>

enum {
    AUTO_MAXRSS_PERCENT = 90, /* the rest is for socket buffers, page tables and the page cache */
    AUTO_CLIENTS_BYTES = 1024 * 1024 * 1024,
    AUTO_CLIENTS_FRACTION = 4,
    OWN_DESCRIPTORS = 192, /* listeners, HTTP connections, snapshots and /proc */
};

struct settings settings_from(const struct config *config, size_t cgroup_limit_bytes)
{
    size_t maxrss = config->maxrss;
    if (maxrss == CONFIG_AUTO)
        maxrss = (size_t)((__uint128_t)cgroup_limit_bytes * AUTO_MAXRSS_PERCENT / 100);
    size_t client_bytes = config->maxmemory_clients;
    if (client_bytes == CONFIG_AUTO) {
        size_t share = maxrss / AUTO_CLIENTS_FRACTION;
        client_bytes = share > 0 && share < AUTO_CLIENTS_BYTES ? share : AUTO_CLIENTS_BYTES;
    }
    return (struct settings){
        .store = {.databases = config->databases,
                  .prefix_separator = slice_of(config->prefix_separator),
                  .prefix_depth = config->prefix_depth,
                  .maxmemory_bytes = config->maxmemory,
                  .maxrss_bytes = maxrss,
                  .policy = (enum eviction_policy)config->maxmemory_policy,
                  .compaction = config->activedefrag,
                  .prefix_top = (size_t)config->prefix_top,
                  .quotas = config->prefix_quotas.items,
                  .quota_count = config->prefix_quotas.count},
        .saver = {.dir = config->dir,
                  .filename = config->dbfilename,
                  .rules = config->save,
                  .maxrss_bytes = maxrss},
        .clients = {.maxclients = (size_t)config->maxclients,
                    .timeout_s = config->timeout_s,
                    .tcp_keepalive_s = config->tcp_keepalive_s,
                    .needs_password = config->requirepass[0] != '\0',
                    .bulk_bytes = config->proto_max_bulk_len,
                    .query_limit_bytes = config->client_query_buffer_limit,
                    .all_limit_bytes = client_bytes},
    };
}

void settings_fit_descriptors(int maxclients)
{
    rlim_t wanted = (rlim_t)maxclients + OWN_DESCRIPTORS;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return;
    limit.rlim_cur = wanted < limit.rlim_max ? wanted : limit.rlim_max;
    if (setrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur < wanted)
        log_write(
            LEVEL_WARNING,
            "maxclients %d needs %llu open files, but the limit is %llu; clients past it will "
            "be refused. Raise LimitNOFILE or ulimit -n",
            maxclients, (unsigned long long)wanted, (unsigned long long)limit.rlim_max);
}
