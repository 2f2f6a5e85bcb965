/* zmalloc's calls and counters, on whichever back end it is built with. */
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "zmalloc/zmalloc.h"

#define MIB ((size_t)1 << 20)

static size_t live_blocks(const struct zmalloc_counters *counters)
{
    size_t blocks = 0;
    size_t bytes = 0;
    for (size_t i = 0; i < counters->class_count; i++) {
        assert_true(i == 0 || counters->classes[i].size > counters->classes[i - 1].size);
        blocks += counters->classes[i].blocks;
        bytes += counters->classes[i].bytes;
    }
    assert_int_equal(bytes, counters->used_bytes);
    return blocks;
}

static int nothing_is_live(void **state)
{
    (void)state;
    struct zmalloc_counters counters;
    zmalloc_read_counters(&counters);
    return counters.used_bytes != 0 || counters.class_count != 0;
}

static void test_every_size_is_charged_what_the_allocator_grants(void **state)
{
    (void)state;
    for (size_t size = 0; size < 20 * MIB; size += 1 + size / 300) {
        char *p = zmalloc(size);
        assert_int_equal(zmalloc_used_memory(), zmalloc_size(p));
        assert_int_equal(zmalloc_granted(size), zmalloc_size(p));
        assert_int_equal((uintptr_t)p % (size > 8 ? _Alignof(max_align_t) : 8), 0);

        size_t usable = zmalloc_usable(size);
        assert_true(usable >= size);
        assert_int_equal(zmalloc_granted(usable), zmalloc_granted(size));
        assert_true(zmalloc_granted(usable + 1) > zmalloc_granted(size));
        p[usable - 1] = 1;

        if (size % 3 == 0)
            zfree(p);
        else
            zfree_sized(p, size % 3 == 1 ? size : usable);
        assert_int_equal(zmalloc_used_memory(), 0);
    }
}

static void test_resizing_keeps_the_contents_and_follows_the_size(void **state)
{
    (void)state;
    static const size_t sizes[] = {6, 7, 100, 1024, 1025, 70000, 3 * MIB, 2 * MIB, 60000, 900, 6};
    char *p = zstrdup("hello");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        p = zrealloc(p, sizes[i]);
        assert_string_equal(p, "hello");
        assert_int_equal(zmalloc_size(p), zmalloc_granted(sizes[i]));
        assert_int_equal(zmalloc_used_memory(), zmalloc_size(p));
    }
    assert_null(zrealloc(p, 0));
    zfree(NULL);
    zfree_sized(NULL, 10);
}

static void test_zcalloc_clears_a_reused_block(void **state)
{
    (void)state;
    static const char zeros[5000];
    for (size_t size = 50; size <= sizeof zeros; size *= 10) {
        zfree(memset(zmalloc(size), 1, size));
        char *p = zcalloc(size);
        assert_memory_equal(p, zeros, size);
        zfree(p);
    }
}

static void test_blocks_are_charged_to_their_purpose(void **state)
{
    (void)state;
    size_t bytes[ZMALLOC_PURPOSES];
    void *key = zmalloc_for(ZMALLOC_KEYS, 40);
    void *buffer = ztryrealloc_for(ZMALLOC_CLIENTS, NULL, 0, 100);
    buffer = ztryrealloc_for(ZMALLOC_CLIENTS, buffer, 100, 5000);
    zmalloc_used_by_purpose(bytes);
    assert_int_equal(bytes[ZMALLOC_KEYS], zmalloc_size(key));
    assert_int_equal(bytes[ZMALLOC_CLIENTS], zmalloc_size(buffer));
    assert_int_equal(bytes[ZMALLOC_INDEX] + bytes[ZMALLOC_OTHER], 0);

    zmalloc_recharge(ZMALLOC_CLIENTS, ZMALLOC_KEYS, zmalloc_size(buffer));
    zmalloc_used_by_purpose(bytes);
    assert_int_equal(bytes[ZMALLOC_KEYS], zmalloc_size(key) + zmalloc_size(buffer));
    assert_int_equal(bytes[ZMALLOC_CLIENTS], 0);
    zfree_for(ZMALLOC_KEYS, key, 40);
    zfree_for(ZMALLOC_KEYS, buffer, 5000);
}

static size_t refused_size;

static void note_refusal(size_t size)
{
    refused_size = size;
}

static void test_a_size_that_overflows_fails_and_changes_nothing(void **state)
{
    (void)state;
    char *kept = zstrdup("kept");
    struct zmalloc_counters before, after;
    zmalloc_read_counters(&before);
    zmalloc_set_oom_handler(note_refusal);
    static const size_t sizes[] = {SIZE_MAX, SIZE_MAX - 7, SIZE_MAX - 16, SIZE_MAX / 2 + 1};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        refused_size = 0;
        errno = 0;
        assert_int_equal(zmalloc_granted(sizes[i]), 0);
        assert_null(ztrymalloc(sizes[i]));
        assert_int_equal(errno, ENOMEM);
        assert_null(ztrycalloc(sizes[i]));
        assert_null(ztryrealloc(kept, sizes[i]));
        assert_int_equal(refused_size, 0);
        assert_null(zrealloc(kept, sizes[i]));
        assert_int_equal(refused_size, sizes[i]);
    }
    zmalloc_set_oom_handler(NULL);
    zmalloc_read_counters(&after);
    assert_memory_equal(&before, &after, sizeof before);
    assert_string_equal(kept, "kept");
    zfree(kept);
}

static void test_the_default_handler_prints_the_size_and_aborts(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        signal(SIGABRT, SIG_DFL);
        dup2(ends[1], STDERR_FILENO);
        zmalloc(SIZE_MAX / 2);
        _exit(0);
    }
    close(ends[1]);
    char text[200] = "";
    assert_true(read(ends[0], text, sizeof text - 1) > 0);
    int status;
    waitpid(child, &status, 0);
    close(ends[0]);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    assert_int_equal(strtoull(strpbrk(text, "123456789"), NULL, 10), SIZE_MAX / 2);
}

static void note_used_memory(void *highest)
{
    *(size_t *)highest = zmalloc_used_memory();
}

static void test_the_growth_handler_is_never_a_step_behind(void **state)
{
    (void)state;
    size_t seen = 0;
    void *blocks[2000];
    zmalloc_set_growth_handler(note_used_memory, &seen);
    for (size_t i = 0; i < 2000; i++) {
        blocks[i] = zmalloc(200);
        assert_true(zmalloc_used_memory() - seen < ZMALLOC_GROWTH_STEP);
    }
    blocks[0] = zrealloc(blocks[0], MIB);
    assert_int_equal(seen, zmalloc_used_memory());
    zmalloc_set_growth_handler(NULL, NULL);
    for (size_t i = 0; i < 2000; i++)
        zfree(blocks[i]);
}

enum {
    THREADS = 8,
    GENERATIONS = 3,
    STEPS = 10000,
    SHARED_SLOTS = 512,
    LARGEST_REQUEST = 1 << 16,
};

struct worker {
    pthread_t thread;
    unsigned seed;
    struct zmalloc_counters expected; /* only its requests */
};

static void *_Atomic shared_slots[SHARED_SLOTS];
static atomic_int workers_running;

static size_t draw_size(struct worker *worker)
{
    size_t size =
        1 + (size_t)rand_r(&worker->seed) % (LARGEST_REQUEST >> rand_r(&worker->seed) % 12);
    size_t bucket = 0;
    while (size > ZMALLOC_BUCKET_BOUND(bucket))
        bucket++;
    worker->expected.requests_by_size[size < 256 ? size : 256]++;
    worker->expected.requests_by_bucket[bucket]++;
    worker->expected.requested_bytes += size;
    return size;
}

static void *churn_shared_slots(void *argument)
{
    struct worker *worker = argument;
    for (int step = 0; step < STEPS; step++) {
        void *p = atomic_exchange(&shared_slots[rand_r(&worker->seed) % SHARED_SLOTS], NULL);
        if (step % 3 == 0) {
            p = zrealloc(p, draw_size(worker));
        } else {
            zfree(p);
            p = step % 3 == 1 ? zmalloc(draw_size(worker)) : zcalloc(draw_size(worker));
        }
        zfree(atomic_exchange(&shared_slots[rand_r(&worker->seed) % SHARED_SLOTS], p));
    }
    workers_running--;
    return NULL;
}

static void run_generation(struct worker *workers)
{
    workers_running = THREADS;
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&workers[i].thread, NULL, churn_shared_slots, &workers[i]),
                         0);
    size_t highest = 0;
    while (workers_running > 0) {
        size_t used = zmalloc_used_memory();
        highest = used > highest ? used : highest;
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);
    assert_true(highest < SIZE_MAX / 2);
}

static void add_requests(struct zmalloc_counters *sum, const struct zmalloc_counters *more)
{
    for (size_t size = 0; size <= ZMALLOC_MAX_ALLOC_STAT; size++)
        sum->requests_by_size[size] += more->requests_by_size[size];
    for (size_t bucket = 0; bucket <= ZMALLOC_BUCKETS; bucket++)
        sum->requests_by_bucket[bucket] += more->requests_by_bucket[bucket];
    sum->requested_bytes += more->requested_bytes;
}

static void test_eight_threads_sharing_blocks_leave_exact_counts(void **state)
{
    (void)state;
    static struct worker workers[THREADS];
    struct zmalloc_counters expected, actual;
    zmalloc_read_counters(&expected);
    for (unsigned i = 0; i < THREADS; i++)
        workers[i].seed = i + 1;
    for (int generation = 0; generation < GENERATIONS; generation++)
        run_generation(workers);

    for (int i = 0; i < THREADS; i++)
        add_requests(&expected, &workers[i].expected);
    zmalloc_read_counters(&actual);
    assert_int_equal(actual.requests, expected.requests + THREADS * GENERATIONS * STEPS);
    assert_int_equal(actual.requested_bytes, expected.requested_bytes);
    assert_memory_equal(actual.requests_by_bucket, expected.requests_by_bucket,
                        sizeof actual.requests_by_bucket);
    for (size_t size = 0; size <= ZMALLOC_MAX_ALLOC_STAT; size++) {
        assert_int_equal(actual.requests_by_size[size], expected.requests_by_size[size]);
        assert_int_equal(zmalloc_allocations_for_size(size), expected.requests_by_size[size]);
    }

    size_t blocks = 0;
    size_t bytes = 0;
    for (int i = 0; i < SHARED_SLOTS; i++) {
        blocks += shared_slots[i] != NULL;
        bytes += zmalloc_size(shared_slots[i]);
        zfree(shared_slots[i]);
    }
    assert_int_equal(live_blocks(&actual), blocks);
    assert_int_equal(actual.used_bytes, bytes);
}

static pthread_key_t late_key;

/* Setting the key again has this called in a second round, after zmalloc's own destructor. */
static void free_while_exiting(void *block)
{
    if (zmalloc_size(block) == zmalloc_granted(100))
        pthread_setspecific(late_key, zmalloc(3000));
    zfree(block);
}

static void *leave_block_to_destructor(void *unused)
{
    pthread_setspecific(late_key, zmalloc(100));
    return unused;
}

static void test_destructors_of_exiting_threads_are_counted(void **state)
{
    (void)state;
    size_t before = zmalloc_allocations_for_size(3000);
    pthread_t threads[THREADS];
    pthread_key_create(&late_key, free_while_exiting);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, leave_block_to_destructor, NULL), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    pthread_key_delete(late_key);
    assert_int_equal(zmalloc_allocations_for_size(3000), before + THREADS);
}

static pthread_barrier_t meeting;

static void *hold_block_between_meetings(void *block)
{
    *(void **)block = zmalloc(500);
    pthread_barrier_wait(&meeting);
    pthread_barrier_wait(&meeting);
    return NULL;
}

static void test_a_forked_child_counts_the_blocks_of_threads_it_lost(void **state)
{
    (void)state;
    void *block;
    pthread_t thread;
    pthread_barrier_init(&meeting, NULL, 2);
    assert_int_equal(pthread_create(&thread, NULL, hold_block_between_meetings, &block), 0);
    pthread_barrier_wait(&meeting);
    pid_t child = fork();
    if (child == 0) {
        bool inherited = zmalloc_used_memory() == zmalloc_granted(500);
        zfree(block);
        _exit(inherited && zmalloc_used_memory() == 0 ? 0 : 1);
    }
    int status;
    waitpid(child, &status, 0);
    pthread_barrier_wait(&meeting);
    pthread_join(thread, NULL);
    assert_int_equal(status, 0);
    assert_int_equal(zmalloc_used_memory(), zmalloc_granted(500));
    zfree(block);
}

#define leak_checked_test(test) cmocka_unit_test_teardown(test, nothing_is_live)

int main(void)
{
    const struct CMUnitTest tests[] = {
        leak_checked_test(test_every_size_is_charged_what_the_allocator_grants),
        leak_checked_test(test_resizing_keeps_the_contents_and_follows_the_size),
        leak_checked_test(test_zcalloc_clears_a_reused_block),
        leak_checked_test(test_blocks_are_charged_to_their_purpose),
        leak_checked_test(test_a_size_that_overflows_fails_and_changes_nothing),
        leak_checked_test(test_the_default_handler_prints_the_size_and_aborts),
        leak_checked_test(test_the_growth_handler_is_never_a_step_behind),
        leak_checked_test(test_eight_threads_sharing_blocks_leave_exact_counts),
        leak_checked_test(test_destructors_of_exiting_threads_are_counted),
        leak_checked_test(test_a_forked_child_counts_the_blocks_of_threads_it_lost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
