#include "snapshot/child.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "zmalloc/zmalloc.h"

enum {
    /* A measurement walks the page tables, so a large child makes them less often. */
    MEASURE_PAUSE_MIN_NS = 50 * 1000 * 1000,
    MEASURE_PAUSE_PER_COST = 20,
    /* A busy daemon copies up to a few megabytes in this time. */
    GUARD_PAUSE_US = 2000,
    MARGIN_SHARE_OF_LIMIT = 32,
    MARGIN_MIN_BYTES = 3 * 1024 * 1024, /* above what the child's own buffer and stack take */
};

/* A page that both processes share. */
struct board {
    /* Written by the child. */
    _Atomic size_t copied_bytes;
    _Atomic size_t peak_copied_bytes;
    _Atomic int64_t estimate_error_bytes; /* the latest measurement less the estimate just before */
    _Atomic int64_t ended_at_ms;
    char error[SNAPSHOT_ERROR_SIZE];
    /* Written by the guard. */
    _Atomic int64_t estimate_bytes;
};

struct child {
    pid_t pid;
    struct board *board;
    uint64_t fork_us;
    int64_t next_measure_ns; /* in the child */

    int64_t faulted_bytes_at_fork;
    int64_t rss_bytes_at_fork;
    _Atomic size_t limit_bytes;
    _Atomic bool pressed;
    _Atomic bool guard_dismissed;
    bool guarded;
    pthread_t guard;
    /* Set if the guard killed the child; read once it is joined. */
    size_t fatal_rss_bytes;
    size_t fatal_copied_bytes;
};

static void measure_now(struct child *child)
{
    struct board *board = child->board;
    int64_t started_ns = clock_steady_ns();
    int64_t estimate = board->estimate_bytes;
    size_t copied = zmalloc_get_private_dirty();
    board->copied_bytes = copied;
    board->estimate_error_bytes = (int64_t)copied - estimate;
    if (copied > board->peak_copied_bytes)
        board->peak_copied_bytes = copied;
    int64_t now_ns = clock_steady_ns();
    int64_t pause_ns = (now_ns - started_ns) * MEASURE_PAUSE_PER_COST;
    child->next_measure_ns =
        now_ns + (pause_ns > MEASURE_PAUSE_MIN_NS ? pause_ns : MEASURE_PAUSE_MIN_NS);
}

void child_measure(struct child *child)
{
    if (clock_steady_ns() >= child->next_measure_ns)
        measure_now(child);
}

static void close_between(unsigned first, unsigned last)
{
    if (first > last || close_range(first, last, 0) == 0)
        return;
    /* Linux before 5.9. */
    long open_max = sysconf(_SC_OPEN_MAX);
    for (long fd = first; fd <= last && fd < open_max; fd++)
        close((int)fd);
}

/* Ports, clients' sockets and the claim on the snapshot must close when the daemon closes them. */
static void close_all_but(const int kept[CHILD_KEPT_FDS])
{
    unsigned low = (unsigned)(kept[0] < kept[1] ? kept[0] : kept[1]);
    unsigned high = (unsigned)(kept[0] < kept[1] ? kept[1] : kept[0]);
    close_between(STDERR_FILENO + 1, low - 1);
    close_between(low + 1, high - 1);
    close_between(high + 1, UINT_MAX);
}

/* The daemon's handlers would pass a signal on to the daemon's event loop. */
static void reset_signals(void)
{
    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    signal(SIGHUP, SIG_IGN);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/* If the kernel must kill for memory after all, losing a save is better than losing the data. */
static void volunteer_for_oom_killer(void)
{
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    if (write(fd, "1000", strlen("1000")) < 0)
        log_write(LEVEL_DEBUG, "the saving child cannot raise its oom_score_adj");
    close(fd);
}

static _Noreturn void be_child(struct child *child, const struct child_job *job, pid_t parent)
{
    close_all_but(job->kept_fds);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(EXIT_FAILURE);
    prctl(PR_SET_NAME, "zmemd-save");
    reset_signals();
    volunteer_for_oom_killer();
    bool ok = job->run(job->context, child, child->board->error);
    child->board->ended_at_ms = clock_steady_ms();
    measure_now(child);
    _exit(ok ? EXIT_SUCCESS : EXIT_FAILURE);
}

static int64_t faulted_bytes(void)
{
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    return (int64_t)usage.ru_minflt * sysconf(_SC_PAGESIZE);
}

/* The child's figure can be old: it may be waiting for the disk. But a page fault in the daemon
 * either adds a page to its RSS or copies one, and a page that leaves its RSS stays with the child.
 * Each measurement corrects the drift of that estimate. */
static size_t estimate_copied(struct child *child, size_t rss)
{
    struct board *board = child->board;
    int64_t estimate =
        faulted_bytes() - child->faulted_bytes_at_fork - ((int64_t)rss - child->rss_bytes_at_fork);
    board->estimate_bytes = estimate;
    estimate += board->estimate_error_bytes;
    size_t measured = board->copied_bytes;
    return estimate > (int64_t)measured ? (size_t)estimate : measured;
}

/* A daemon that is at its limit by itself may still save, as long as it copies next to nothing. */
static bool threatens(const struct child *child, size_t rss, size_t copied)
{
    size_t limit = child->limit_bytes;
    size_t margin = limit / MARGIN_SHARE_OF_LIMIT;
    if (margin < MARGIN_MIN_BYTES)
        margin = MARGIN_MIN_BYTES;
    size_t borne = child->pressed ? MARGIN_MIN_BYTES : margin;
    return limit > 0 && copied > borne && rss + copied + margin > limit;
}

/* The child is not reaped until this thread is joined, so its id cannot have been reused. */
static void *guard(void *context)
{
    struct child *child = context;
    while (!child->guard_dismissed && child->board->ended_at_ms == 0) {
        size_t rss = zmalloc_get_rss();
        size_t copied = estimate_copied(child, rss);
        if (threatens(child, rss, copied)) {
            child->fatal_rss_bytes = rss;
            child->fatal_copied_bytes = copied;
            kill(child->pid, SIGKILL);
            break;
        }
        usleep(GUARD_PAUSE_US);
    }
    return NULL;
}

static void block_signals(sigset_t *before)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, before);
}

void child_set_limit(struct child *child, size_t limit_bytes)
{
    child->limit_bytes = limit_bytes;
    if (limit_bytes == 0 || child->guarded)
        return;
    sigset_t before;
    block_signals(&before);
    int cause = pthread_create(&child->guard, NULL, guard, child);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    child->guarded = cause == 0;
    if (!child->guarded)
        log_write(LEVEL_WARNING, "cannot start the thread that holds this save to maxrss: %s",
                  strerror(cause));
}

static void free_child(struct child *child)
{
    munmap(child->board, sizeof *child->board);
    zfree(child);
}

struct child *child_start(const struct child_job *job, char error[SNAPSHOT_ERROR_SIZE])
{
    struct board *board =
        mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (board == MAP_FAILED) {
        snprintf(error, SNAPSHOT_ERROR_SIZE, "cannot map a page for the child: %s",
                 strerror(errno));
        return NULL;
    }
    struct child *child = zcalloc(sizeof *child);
    child->board = board;
    child->rss_bytes_at_fork = (int64_t)zmalloc_get_rss();
    child->faulted_bytes_at_fork = faulted_bytes();

    pid_t parent = getpid();
    sigset_t before;
    block_signals(&before);
    int64_t started_ns = clock_steady_ns();
    child->pid = fork();
    if (child->pid == 0)
        be_child(child, job, parent);
    int cause = errno;
    child->fork_us = (uint64_t)(clock_steady_ns() - started_ns) / 1000;
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    if (child->pid < 0) {
        snprintf(error, SNAPSHOT_ERROR_SIZE, "cannot fork: %s%s", strerror(cause),
                 cause == ENOMEM ? "; sysctl vm.overcommit_memory=1 allows it" : "");
        free_child(child);
        return NULL;
    }
    child_set_limit(child, job->limit_bytes);
    return child;
}

int child_pid(const struct child *child)
{
    return child->pid;
}

uint64_t child_fork_us(const struct child *child)
{
    return child->fork_us;
}

size_t child_copied_bytes(const struct child *child)
{
    return child->board->copied_bytes;
}

void child_press(struct child *child)
{
    child->pressed = true;
}

bool child_has_ended(const struct child *child)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
           info.si_pid != 0;
}

static void judge(const struct child *child, int status, struct child_result *result)
{
    const struct board *board = child->board;
    *result = (struct child_result){.outcome = CHILD_FAILED,
                                    .peak_copied_bytes = board->peak_copied_bytes,
                                    .ended_at_ms = board->ended_at_ms};
    if (result->ended_at_ms != 0) {
        /* The job ran to its end, whatever became of the process after that. */
        if (board->error[0] == '\0')
            result->outcome = CHILD_SUCCEEDED;
        memcpy(result->error, board->error, sizeof result->error);
        return;
    }
    result->ended_at_ms = clock_steady_ms();
    if (child->fatal_copied_bytes > 0) {
        result->outcome = CHILD_OVER_LIMIT;
        if (child->fatal_copied_bytes > result->peak_copied_bytes)
            result->peak_copied_bytes = child->fatal_copied_bytes;
        snprintf(result->error, sizeof result->error,
                 "gave up to stay under maxrss (%zu bytes): RSS was %zu bytes, and writes had "
                 "copied %zu more since the fork; raise maxrss, lower maxmemory, or use SAVE, "
                 "which copies nothing",
                 (size_t)child->limit_bytes, child->fatal_rss_bytes, child->fatal_copied_bytes);
    } else if (WIFSIGNALED(status)) {
        snprintf(result->error, sizeof result->error, "the child was ended by signal %d (%s)",
                 WTERMSIG(status), strsignal(WTERMSIG(status)));
    } else {
        snprintf(result->error, sizeof result->error, "the child exited before it had finished");
    }
}

void child_finish(struct child *child, struct child_result *result)
{
    child->guard_dismissed = true;
    if (child->guarded)
        pthread_join(child->guard, NULL);
    if (!child_has_ended(child))
        kill(child->pid, SIGKILL);
    int status = 0;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    judge(child, status, result);
    free_child(child);
}
