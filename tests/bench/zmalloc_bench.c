/* The cost of accounting: ns per allocate-and-free pair of 8 to 520 bytes, for the bare allocator
 * and through zmalloc. Contestants take turns, and the medians are printed as JSON.
 *
 * Each step frees the oldest `burst` of the live blocks and replaces them. With a burst of 1 freed
 * blocks are reused at once; a long burst overflows zmalloc's shelves, and is its worst case. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "zmalloc/zmalloc.h"

enum {
    SMALLEST = 8,
    LARGEST = 520,
    SIZES = 1 << 16,
    LIVE_BLOCKS = 1024,
    PAIRS = 1 << 20,
    ROUNDS = 21,
    MAX_THREADS = 2,
};

static unsigned short sizes[SIZES];
static size_t burst;

static double thread_cpu_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Inlined into each contestant, so that its calls are direct, as in a real program. */
static inline __attribute__((always_inline)) void *
time_pairs(void *(*allocate)(size_t), void (*release)(void *, size_t), double *ns_per_pair)
{
    void *volatile live[LIVE_BLOCKS];
    for (size_t i = 0; i < LIVE_BLOCKS; i++)
        live[i] = allocate(sizes[i]);
    double start = thread_cpu_ns();
    for (size_t first = 0, step = burst; first < PAIRS; first += step) {
        for (size_t i = first; i < first + step; i++)
            release(live[i % LIVE_BLOCKS], sizes[i % SIZES]);
        for (size_t i = first; i < first + step; i++)
            live[i % LIVE_BLOCKS] = allocate(sizes[(i + LIVE_BLOCKS) % SIZES]);
    }
    *ns_per_pair = (thread_cpu_ns() - start) / PAIRS;
    for (size_t i = PAIRS; i < PAIRS + LIVE_BLOCKS; i++)
        release(live[i % LIVE_BLOCKS], sizes[i % SIZES]);
    return NULL;
}

static void free_ignoring_size(void *p, size_t size)
{
    (void)size;
    free(p);
}

static void zfree_ignoring_size(void *p, size_t size)
{
    (void)size;
    zfree(p);
}

static void *run_raw(void *result)
{
    return time_pairs(malloc, free_ignoring_size, result);
}

static void *run_sized(void *result)
{
    return time_pairs(zmalloc, zfree_sized, result);
}

static void *run_unsized(void *result)
{
    return time_pairs(zmalloc, zfree_ignoring_size, result);
}

static const struct {
    const char *name;
    void *(*run)(void *result);
} contestants[] = {{"raw", run_raw}, {"sized", run_sized}, {"unsized", run_unsized}};
#define CONTESTANTS (sizeof contestants / sizeof *contestants)

static double mean_over_threads(size_t contestant, int count)
{
    pthread_t threads[MAX_THREADS];
    double results[MAX_THREADS];
    for (int i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, contestants[contestant].run, &results[i]) != 0) {
            fputs("zmalloc_bench: cannot start a thread\n", stderr);
            exit(EXIT_FAILURE);
        }
    }
    double sum = 0;
    for (int i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        sum += results[i];
    }
    return sum / count;
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void print_contest(int threads)
{
    double ns[CONTESTANTS][ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t turn = 0; turn < CONTESTANTS; turn++) {
            size_t who = (round + turn) % CONTESTANTS;
            ns[who][round] = mean_over_threads(who, threads);
        }
    }
    printf("  {\"threads\": %d", threads);
    for (size_t who = 0; who < CONTESTANTS; who++) {
        qsort(ns[who], ROUNDS, sizeof(double), compare_doubles);
        printf(",\n   \"%s\": {\"median_ns\": %.2f, \"min_ns\": %.2f, \"max_ns\": %.2f, \"ratio\": "
               "%.3f}",
               contestants[who].name, ns[who][ROUNDS / 2], ns[who][0], ns[who][ROUNDS - 1],
               ns[who][ROUNDS / 2] / ns[0][ROUNDS / 2]);
    }
    printf("}%s\n", threads < MAX_THREADS ? "," : "");
}

static void print_contests(const char *name, size_t burst_length)
{
    burst = burst_length;
    printf(",\n \"%s\": [\n", name);
    for (int threads = 1; threads <= MAX_THREADS; threads++)
        print_contest(threads);
    printf(" ]");
}

int main(void)
{
    unsigned seed = 1;
    for (size_t i = 0; i < SIZES; i++)
        sizes[i] = (unsigned short)(SMALLEST + rand_r(&seed) % (LARGEST - SMALLEST + 1));
    printf("{\"allocator\": \"%s\"", ZMALLOC_LIB);
    print_contests("results", 1);
    print_contests("burst_results", LIVE_BLOCKS);
    puts("}");
    return 0;
}
