/* The readers of /proc and cgroups, on the real files and on made-up trees. */
#include <ftw.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "zmalloc/kernel.h"

#define MIB ((size_t)1 << 20)
#define V1_UNLIMITED "9223372036854771712\n"

/* The tests run inside this folder, which stands for both /proc/self and the root. */
static int enter_new_folder(void **state)
{
    *state = strdup("/tmp/zmalloc-test-XXXXXX");
    return !mkdtemp(*state) || chdir(*state) != 0;
}

static int remove_one(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static int remove_folder(void **state)
{
    int failed = chdir("/") != 0 || nftw(*state, remove_one, 8, FTW_DEPTH | FTW_PHYS) != 0;
    free(*state);
    return failed;
}

static void put(const char *path, const char *text)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        char parent[PATH_MAX];
        snprintf(parent, sizeof parent, "%.*s", (int)(slash - path), path);
        mkdir(parent, S_IRWXU);
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void assert_cgroup(size_t limit, size_t usage)
{
    struct zmalloc_cgroup cgroup;
    assert_true(zmalloc_cgroup_in(".", &cgroup));
    assert_int_equal(cgroup.limit_bytes, limit);
    assert_int_equal(cgroup.usage_bytes, usage);
}

static void test_v2_reports_the_tightest_ancestor_and_its_usage(void **state)
{
    (void)state;
    put("cgroup", "0::/a/b/c\n");
    put("mountinfo", "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n"
                     "30 1 0:26 / my\\040fs rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n");
    put("my fs/a/b/c/memory.max", "max\n");
    put("my fs/a/b/c/memory.current", "10\n");
    put("my fs/a/b/memory.current", "20\n");
    put("my fs/a/memory.current", "30\n");
    assert_cgroup(0, 10);
    put("my fs/a/memory.max", "3000\n");
    assert_cgroup(3000, 30);
    put("my fs/a/b/memory.max", "2000\n");
    put("my fs/a/b/c/memory.max", "5000\n");
    assert_cgroup(2000, 20);
}

static void test_v2_in_a_namespace_reads_the_mount_point(void **state)
{
    (void)state;
    put("cgroup", "0::/\n");
    put("mountinfo", "30 1 0:26 / fs ro - cgroup2 cgroup rw\n");
    put("fs/memory.max", "4096\n");
    put("fs/memory.current", "100\n");
    assert_cgroup(4096, 100);
}

static void test_a_hybrid_host_is_read_as_v1(void **state)
{
    (void)state;
    put("cgroup", "5:cpu:/x\n4:blkio,memory:/a/b\n0::/a\n");
    put("mountinfo", "29 1 0:25 / unified rw - cgroup2 cgroup2 rw\n"
                     "30 1 0:26 / cpu rw - cgroup cgroup rw,cpu\n"
                     "31 1 0:27 / fs rw - cgroup cgroup rw,blkio,memory\n");
    put("fs/a/b/memory.limit_in_bytes", V1_UNLIMITED);
    put("fs/a/b/memory.usage_in_bytes", "10\n");
    put("fs/a/memory.usage_in_bytes", "20\n");
    put("fs/memory.stat", "hierarchical_memory_limit " V1_UNLIMITED);
    assert_cgroup(0, 10);
    put("fs/a/memory.limit_in_bytes", "8192\n");
    assert_cgroup(8192, 20);
}

static void test_v1_in_a_container_sees_a_limit_above_its_mount(void **state)
{
    (void)state;
    put("cgroup", "4:memory:/docker/abc\n");
    put("mountinfo", "30 1 0:27 /docker/ab other ro - cgroup cgroup rw,memory\n"
                     "31 1 0:27 /docker/abc fs ro - cgroup cgroup rw,memory\n");
    put("fs/memory.limit_in_bytes", V1_UNLIMITED);
    put("fs/memory.usage_in_bytes", "10\n");
    put("fs/memory.stat", "cache 1\nhierarchical_memory_limit 4096\n");
    assert_cgroup(4096, 10);
}

static void test_missing_or_garbled_cgroup_files_are_no_cgroup(void **state)
{
    (void)state;
    struct zmalloc_cgroup cgroup;
    assert_false(zmalloc_cgroup_in(".", &cgroup));
    put("cgroup", "nonsense\n\n0::/a\n");
    put("mountinfo", "\n1 2\n1 2 3 4 5 - \n30 1 0:26 / fs rw - cgroup2 cgroup2 rw\n");
    assert_false(zmalloc_cgroup_in(".", &cgroup));
}

static void test_the_tail_of_an_overlong_line_is_not_a_line(void **state)
{
    (void)state;
    char text[5000];
    snprintf(text, sizeof text, "%4096sSwap: 7 kB\nSwapPss: 5 kB\nSwap: 1 kB\nSwap: 2 kB", "");
    put("smaps", text);
    assert_int_equal(zmalloc_smaps_field_in(".", "Swap"), 3 * 1024);
    assert_int_equal(zmalloc_smaps_field_in(".", "Swap:"), 3 * 1024);
    assert_int_equal(zmalloc_smaps_field_in(".", "Swa"), ZMALLOC_UNKNOWN);
}

static void test_without_proc_rss_is_used_memory_and_says_so(void **state)
{
    (void)state;
    void *block = zmalloc(1000);
    struct zmalloc_process process;
    zmalloc_process_in(".", &process);
    assert_false(process.rss_is_measured || process.stat_is_measured);
    assert_int_equal(process.rss_bytes, zmalloc_size(block));
    assert_int_equal(process.swap_bytes, ZMALLOC_UNKNOWN);
    assert_int_equal(zmalloc_rss_in("."), zmalloc_size(block));
    assert_true(zmalloc_get_fragmentation_ratio(2 * zmalloc_size(block)) == 2);
    zfree(block);
}

static void test_a_process_name_cannot_shift_the_figures(void **state)
{
    (void)state;
    static const char *const names[] = {"a) R 1 (b) 2", "x\nVmRSS: 1 kB", ") )\n) 1"};
    struct zmalloc_process plain, named;
    zmalloc_read_process(&plain);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        assert_int_equal(prctl(PR_SET_NAME, names[i]), 0);
        zmalloc_read_process(&named);
        assert_true(named.rss_is_measured && named.stat_is_measured);
        assert_int_equal(named.threads, plain.threads);
        assert_in_range(named.minor_faults, plain.minor_faults, plain.minor_faults + 1000);
        assert_int_equal(named.rss_bytes, named.anon_bytes + named.file_bytes + named.shmem_bytes);
        size_t exact = zmalloc_get_smap_bytes_by_field("Rss:");
        assert_in_range(named.rss_bytes + 2 * MIB, exact, exact + 4 * MIB);
        assert_in_range(zmalloc_get_rss() + 2 * MIB, exact, exact + 4 * MIB);
    }
}

static void test_a_forked_child_reads_its_own_figures(void **state)
{
    (void)state;
    size_t parent_rss = zmalloc_get_rss();
    pid_t child = fork();
    if (child == 0) {
        void *pages =
            mmap(NULL, 32 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        memset(pages, 1, 32 * MIB);
        _exit(zmalloc_get_rss() < parent_rss + 16 * MIB || zmalloc_get_private_dirty() < 32 * MIB);
    }
    int status;
    waitpid(child, &status, 0);
    assert_int_equal(status, 0);
}

#define folder_test(test) cmocka_unit_test_setup_teardown(test, enter_new_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(test_v2_reports_the_tightest_ancestor_and_its_usage),
        folder_test(test_v2_in_a_namespace_reads_the_mount_point),
        folder_test(test_a_hybrid_host_is_read_as_v1),
        folder_test(test_v1_in_a_container_sees_a_limit_above_its_mount),
        folder_test(test_missing_or_garbled_cgroup_files_are_no_cgroup),
        folder_test(test_the_tail_of_an_overlong_line_is_not_a_line),
        folder_test(test_without_proc_rss_is_used_memory_and_says_so),
        cmocka_unit_test(test_a_process_name_cannot_shift_the_figures),
        cmocka_unit_test(test_a_forked_child_reads_its_own_figures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
