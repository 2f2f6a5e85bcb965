/* What never changes while the daemon runs. */
#ifndef REPORT_IDENTITY_H
#define REPORT_IDENTITY_H

#include <stdint.h>

/* The release whose commands zmemd has. Clients choose their features by it. */
#define REDIS_VERSION "7.0.15"

struct reporter_identity;

struct identity {
    const char *os;
    const char *run_id;
    const char *executable;
    const char *config_file;
    const char *supervisor;
    int64_t arch_bits;
    int64_t process_id;
    int64_t tcp_port;
    int64_t metrics_port;
    int64_t start_time_ms;
    int64_t start_steady_ms;
    uint64_t system_memory_bytes;
};

/* A copy of an identity shares its texts, which last until identity_release(). */
void identity_init(struct identity *identity, const struct reporter_identity *given);
void identity_release(struct identity *identity);

#endif
