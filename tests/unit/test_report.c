/* What a running daemon cannot be made to show: swap, cgroups, a missing /proc, the passing of
 * minutes. Reports here are drawn from made-up sources. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "report/doctor.h"
#include "report/field.h"
#include "report/render.h"
#include "report/reporter.h"

#define MIB ((size_t)1 << 20)

struct scene {
    struct activity activity;
    struct report report;
    struct buffer text;
};

/* A healthy daemon: 100 MiB of keys in 110 MiB of RSS. */
static int set_up(void **state)
{
    struct scene *scene = zcalloc(sizeof *scene);
    struct report *report = &scene->report;
    report->activity = &scene->activity;
    identity_init(&report->identity, &(struct reporter_identity){0});
    report->sources.counters.used_bytes = 100 * MIB;
    report->sources.counters.purpose_bytes[ZMALLOC_KEYS] = 100 * MIB;
    report->sources.allocator =
        (struct zmalloc_allocator){.allocated_bytes = 101 * MIB, .metadata_bytes = 4 * MIB};
    report->sources.process = (struct zmalloc_process){
        .rss_is_measured = true, .rss_bytes = 110 * MIB, .file_bytes = 5 * MIB};
    *state = scene;
    return 0;
}

static int tear_down(void **state)
{
    struct scene *scene = *state;
    identity_release(&scene->report.identity);
    buffer_release(&scene->text);
    zfree(scene);
    return 0;
}

static const char *info_of(struct scene *scene)
{
    report_derive(&scene->report);
    render_info(&scene->text, &scene->report, info_sections_named(slice_of("all")));
    buffer_append(&scene->text, "", 1);
    return scene->text.data;
}

static void expect_only_finding(struct scene *scene, const char *topic, uint64_t bytes)
{
    struct diagnosis diagnosis;
    report_derive(&scene->report);
    doctor_examine(&scene->report, &diagnosis);
    assert_int_equal(diagnosis.count, 1);
    assert_string_equal(diagnosis.findings[0].topic, topic);
    assert_int_equal(diagnosis.findings[0].bytes, bytes);
}

static void test_swap_is_a_negative_part_and_a_finding(void **state)
{
    struct scene *scene = *state;
    scene->report.sources.process.rss_bytes -= 40 * MIB;
    scene->report.sources.process.swap_bytes = 40 * MIB;
    expect_only_finding(scene, "swap", 40 * MIB);
    assert_int_equal(scene->report.ledger.parts[LEDGER_SWAPPED], -(int64_t)(40 * MIB));
    assert_int_equal(scene->report.ledger.parts[LEDGER_UNTOUCHED], 0);
}

static void test_huge_pages_are_not_mistaken_for_untouched_memory(void **state)
{
    struct scene *scene = *state;
    scene->report.sources.process.rss_bytes -= 90 * MIB;
    scene->report.sources.process.hugetlb_bytes = 90 * MIB;
    assert_non_null(strstr(info_of(scene), "ledger_hugetlb:-94371840\r\nledger_untouched:0\r\n"));
}

static void test_dirty_pages_are_a_finding(void **state)
{
    struct scene *scene = *state;
    scene->report.sources.process.rss_bytes += 50 * MIB;
    scene->report.sources.allocator.dirty_bytes = 50 * MIB;
    expect_only_finding(scene, "dirty-pages", 50 * MIB);
}

static void test_a_near_cgroup_limit_is_a_finding_and_headroom_never_wraps(void **state)
{
    struct scene *scene = *state;
    scene->report.cgroup = (struct zmalloc_cgroup){115 * MIB, 116 * MIB};
    expect_only_finding(scene, "near-a-limit", 110 * MIB);
    assert_non_null(strstr(info_of(scene), "cgroup_memory_headroom:0\r\n"));
}

static void test_the_pages_that_a_save_copied_are_a_finding(void **state)
{
    struct scene *scene = *state;
    scene->activity.saver.last_cow_bytes = 60 * MIB;
    expect_only_finding(scene, "fork-cost", 60 * MIB);
}

static void test_a_slow_fork_is_a_finding(void **state)
{
    struct scene *scene = *state;
    scene->activity.saver.last_fork_us = 300000;
    expect_only_finding(scene, "fork-cost", 0);
}

static void test_without_proc_info_says_that_rss_is_used_memory(void **state)
{
    struct scene *scene = *state;
    scene->report.sources.process = (struct zmalloc_process){.swap_bytes = ZMALLOC_UNKNOWN};
    scene->report.private_dirty_bytes = ZMALLOC_UNKNOWN;
    const char *info = info_of(scene);
    assert_non_null(strstr(info, "used_memory_rss:104857600\r\nused_memory_rss_human:100.00M\r\n"));
    assert_non_null(strstr(info, "used_memory_rss_source:used_memory\r\n"));
    assert_non_null(strstr(info, "mem_unmeasured:rss,"));
    assert_null(strstr(info, "process_swap"));
    assert_null(strstr(info, "process_private_dirty"));
    assert_null(strstr(info, "ledger_unexplained"));
}

static void test_every_field_has_a_name_and_help_that_fits_a_line(void **state)
{
    (void)state;
    for (size_t i = 0; i < report_field_count; i++) {
        const struct field *field = &report_fields[i];
        assert_true(field->info || field->metric);
        assert_true(!field->label || field->metric);
        assert_non_null(field->help);
        assert_null(strpbrk(field->help, "\\\n"));
    }
}

static void test_a_spike_stays_recent_for_a_minute_wherever_it_falls(void **state)
{
    (void)state;
    const struct peak calm = {.bytes = 10};
    const struct peak spike = {.bytes = 500, .by_purpose[ZMALLOC_CLIENTS] = 490};
    for (int64_t spike_s = 0; spike_s < 25; spike_s++) {
        struct peaks peaks;
        peaks_init(&peaks, 0);
        for (int64_t now_s = 0; now_s < 120; now_s++) {
            struct peak all_time, recent;
            peaks_record(&peaks, now_s == spike_s ? &spike : &calm, now_s * 1000);
            peaks_read(&peaks, &calm, &all_time, &recent);
            assert_int_equal(all_time.bytes, now_s < spike_s ? 10 : 500);
            if (now_s >= spike_s && now_s <= spike_s + 60)
                assert_int_equal(recent.by_purpose[ZMALLOC_CLIENTS], 490);
            if (now_s >= spike_s + 70)
                assert_int_equal(recent.bytes, 10);
        }
        peaks_destroy(&peaks);
    }
}

static void test_the_history_keeps_the_latest_samples_in_order(void **state)
{
    (void)state;
    struct history history;
    history_init(&history);
    for (int64_t i = 0; i < HISTORY_SAMPLES + 7; i++)
        history_add(&history, &(struct history_sample){.time_ms = i});
    int64_t expected = 7;
    struct history_sample sample;
    for (uint64_t cursor = 0; history_next(&history, &cursor, &sample);)
        assert_int_equal(sample.time_ms, expected++);
    assert_int_equal(expected, HISTORY_SAMPLES + 7);
    history_destroy(&history);
}

static void publish_number(struct reporter *reporter, uint64_t number)
{
    reporter_draft(reporter)->ops_per_second = number;
    reporter_draft(reporter)->ready = number > 1;
    reporter_publish(reporter);
}

static void test_a_scrape_keeps_its_figures_while_the_store_publishes_on(void **state)
{
    (void)state;
    struct reporter *reporter = reporter_create(&(struct reporter_identity){0});
    struct report own, scrape;
    publish_number(reporter, 1);
    assert_false(reporter_is_ready(reporter));
    reporter_read_for_scrape(reporter, &scrape);
    for (uint64_t number = 2; number <= 6; number++) {
        publish_number(reporter, number);
        reporter_read(reporter, &own);
        assert_int_equal(own.activity->ops_per_second, number);
        assert_int_equal(scrape.activity->ops_per_second, 1);
    }
    for (int again = 0; again < 2; again++) {
        reporter_read_for_scrape(reporter, &scrape);
        assert_int_equal(scrape.activity->ops_per_second, 6);
    }
    assert_true(reporter_is_ready(reporter));
    reporter_destroy(reporter);
}

#define IN_SCENE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCENE(test_swap_is_a_negative_part_and_a_finding),
        IN_SCENE(test_huge_pages_are_not_mistaken_for_untouched_memory),
        IN_SCENE(test_dirty_pages_are_a_finding),
        IN_SCENE(test_a_near_cgroup_limit_is_a_finding_and_headroom_never_wraps),
        IN_SCENE(test_the_pages_that_a_save_copied_are_a_finding),
        IN_SCENE(test_a_slow_fork_is_a_finding),
        IN_SCENE(test_without_proc_info_says_that_rss_is_used_memory),
        cmocka_unit_test(test_every_field_has_a_name_and_help_that_fits_a_line),
        cmocka_unit_test(test_a_spike_stays_recent_for_a_minute_wherever_it_falls),
        cmocka_unit_test(test_the_history_keeps_the_latest_samples_in_order),
        cmocka_unit_test(test_a_scrape_keeps_its_figures_while_the_store_publishes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
