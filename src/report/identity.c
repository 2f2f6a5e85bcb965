#include "report/identity.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/clock.h"
#include "report/reporter.h"

enum {
    RUN_ID_DIGITS = 40
};

static char *describe_os(void)
{
    struct utsname names = {0};
    uname(&names);
    char text[sizeof names];
    snprintf(text, sizeof text, "%s %s %s", names.sysname, names.release, names.machine);
    return zstrdup(text);
}

static char *make_run_id(void)
{
    char *id = zcalloc(RUN_ID_DIGITS + 1);
    for (size_t i = 0; i < RUN_ID_DIGITS; i++)
        id[i] = "0123456789abcdef"[arc4random_uniform(16)];
    return id;
}

static char *find_executable(void)
{
    char path[PATH_MAX];
    ssize_t len = readlink("/proc/self/exe", path, sizeof path - 1);
    path[len > 0 ? len : 0] = '\0';
    return zstrdup(path);
}

void identity_init(struct identity *identity, const struct reporter_identity *given)
{
    *identity = (struct identity){
        .os = describe_os(),
        .run_id = make_run_id(),
        .executable = find_executable(),
        .config_file = zstrdup(given->config_file ? given->config_file : ""),
        .supervisor = given->supervised ? "systemd" : "no",
        .arch_bits = sizeof(void *) * CHAR_BIT,
        .process_id = getpid(),
        .tcp_port = given->tcp_port,
        .metrics_port = given->metrics_port,
        .start_time_ms = clock_wall_ms(),
        .start_steady_ms = clock_steady_ms(),
        .system_memory_bytes = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE),
    };
}

void identity_release(struct identity *identity)
{
    zfree((void *)identity->os);
    zfree((void *)identity->run_id);
    zfree((void *)identity->executable);
    zfree((void *)identity->config_file);
}
