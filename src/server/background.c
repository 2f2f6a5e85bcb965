#include "server/background.h"

#include <errno.h>
#include <pthread.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "zmalloc/zmalloc.h"

enum {
    SECOND_NS = 1000 * 1000 * 1000
};

struct job {
    STAILQ_ENTRY(job) link;
    void (*run)(void *argument);
    void *argument;
};

struct background {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    STAILQ_HEAD(, job) jobs;
    bool stopping;
    void (*each_second)(void *context);
    void *context;
};

/* Waits until there is a job or it is `until_ns`. False when the thread should end. */
static bool take_job(struct background *background, int64_t until_ns, struct job **job)
{
    struct timespec until = {until_ns / SECOND_NS, until_ns % SECOND_NS};
    pthread_mutex_lock(&background->lock);
    while (STAILQ_EMPTY(&background->jobs) && !background->stopping &&
           pthread_cond_timedwait(&background->wake, &background->lock, &until) == 0)
        ;
    *job = STAILQ_FIRST(&background->jobs);
    if (*job)
        STAILQ_REMOVE_HEAD(&background->jobs, link);
    bool going = *job || !background->stopping;
    pthread_mutex_unlock(&background->lock);
    return going;
}

static void *work(void *argument)
{
    struct background *background = argument;
    int64_t chore_at_ns = clock_steady_ns();
    struct job *job;
    while (take_job(background, chore_at_ns, &job)) {
        if (job) {
            struct job taken = *job;
            zfree_sized(job, sizeof *job);
            taken.run(taken.argument);
        }
        if (clock_steady_ns() >= chore_at_ns) {
            chore_at_ns = clock_steady_ns() + SECOND_NS;
            background->each_second(background->context);
        }
    }
    return NULL;
}

static void background_free(struct background *background)
{
    pthread_cond_destroy(&background->wake);
    pthread_mutex_destroy(&background->lock);
    zfree_sized(background, sizeof *background);
}

struct background *background_start(void (*each_second)(void *context), void *context)
{
    struct background *background = zcalloc(sizeof *background);
    background->each_second = each_second;
    background->context = context;
    STAILQ_INIT(&background->jobs);
    pthread_mutex_init(&background->lock, NULL);
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&background->wake, &steady);
    pthread_condattr_destroy(&steady);

    int error = pthread_create(&background->thread, NULL, work, background);
    if (error != 0) {
        background_free(background);
        errno = error;
        return NULL;
    }
    pthread_setname_np(background->thread, "zmemd-bg");
    return background;
}

void background_submit(void *context, void (*run)(void *argument), void *argument)
{
    struct background *background = context;
    struct job *job = ztrymalloc(sizeof *job);
    if (!job) {
        run(argument); /* jobs free memory, so this is no time to drop one */
        return;
    }
    *job = (struct job){.run = run, .argument = argument};
    pthread_mutex_lock(&background->lock);
    STAILQ_INSERT_TAIL(&background->jobs, job, link);
    pthread_mutex_unlock(&background->lock);
    pthread_cond_signal(&background->wake);
}

void background_stop(struct background *background)
{
    pthread_mutex_lock(&background->lock);
    background->stopping = true;
    pthread_mutex_unlock(&background->lock);
    pthread_cond_signal(&background->wake);
    pthread_join(background->thread, NULL);
    background_free(background);
}
