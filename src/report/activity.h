/* What the store thread publishes: plain data that can be copied to another thread. */
#ifndef REPORT_ACTIVITY_H
#define REPORT_ACTIVITY_H

#include "snapshot/saver.h"
#include "store/stats.h"

enum {
    ACTIVITY_COMMANDS_MAX = 320,
    ACTIVITY_CLIENT_TEXT_SIZE = 128,
    /* Bucket i holds commands that took at most LATENCY_FIRST_BOUND_NS * 4^i; the last, the rest.
     */
    LATENCY_BUCKETS = 11,
    LATENCY_FIRST_BOUND_NS = 16000,
};

struct command_stats {
    const char *name; /* lives as long as the process: "get", "config|set" */
    uint64_t calls;
    uint64_t ns;
    uint64_t rejected; /* refused before it ran */
    uint64_t failed;   /* ran, and answered with an error */
};

struct latency_histogram {
    uint64_t buckets[LATENCY_BUCKETS]; /* not cumulative */
    uint64_t sum_ns;
};

struct dispatch_stats {
    uint64_t commands;
    uint64_t error_replies;
    uint64_t slowlog_length;
    uint64_t blocked_clients;
    struct latency_histogram latency;
    size_t command_count; /* those that were called or rejected */
    struct command_stats by_command[ACTIVITY_COMMANDS_MAX];
};

/* These only rise, until CONFIG RESETSTAT. */
struct client_counters {
    uint64_t accepted;
    uint64_t rejected; /* for maxclients, or for want of descriptors */
    uint64_t evicted;  /* closed for maxmemory-clients or maxrss */
    uint64_t query_limit_closes;
    uint64_t protocol_errors;
    uint64_t pauses; /* times that a client's commands waited for it to read */
    uint64_t input_bytes;
    uint64_t output_bytes;
};

struct client_stats {
    struct client_counters counters;
    uint64_t connected;
    uint64_t paused;
    uint64_t maxclients;
    uint64_t limit_bytes; /* maxmemory-clients in effect; 0 for none */
    /* The client that holds the most, if any holds a buffer. */
    uint64_t largest_id;
    uint64_t largest_input_bytes;
    uint64_t largest_output_bytes;
    char largest_address[ACTIVITY_CLIENT_TEXT_SIZE];
    char largest_name[ACTIVITY_CLIENT_TEXT_SIZE]; /* printable ASCII; may be empty */
};

struct activity {
    bool ready; /* false while loading or stopping */
    uint64_t ops_per_second;
    uint64_t longest_step_ns; /* of the store's upkeep, since the counters were reset */
    struct client_stats clients;
    struct saver_stats saver;
    struct dispatch_stats dispatch;
    struct store_stats store;
};

#endif
