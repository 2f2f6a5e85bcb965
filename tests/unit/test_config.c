#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <uchar.h>

#include <cmocka.h>

#include "config/options.h"
#include "config/sources.h"

#define LOAD(error, ...) load((char *[]){"zmemd", __VA_ARGS__, NULL}, error)
#define BYTES(literal) \
    ((struct slice){(const char *)(literal), sizeof(literal) - sizeof *(literal)})

static struct config *load(char *const *argv, char *error)
{
    int argc = 0;
    while (argv[argc])
        argc++;
    return config_load(argc, argv, error);
}

static struct config *read_bytes(struct slice bytes)
{
    char error[CONFIG_ERROR_SIZE];
    struct config *config = config_create();
    if (!config_read_bytes(config, "f", bytes, error))
        fail_msg("%s", error);
    return config;
}

/* The caller frees the text with free(). */
static char *printed(const struct config *config)
{
    char *text = NULL;
    size_t len;
    FILE *out = open_memstream(&text, &len);
    config_print(config, out);
    fclose(out);
    return text;
}

static void assert_same(const struct config *a, const struct config *b)
{
    char *first = printed(a);
    char *second = printed(b);
    assert_string_equal(first, second);
    free(first);
    free(second);
}

static void assert_option(const struct config *config, const char *name, const char *expected)
{
    struct buffer value = {0};
    option_format(option_find(slice_of(name)), config, &value);
    buffer_append(&value, "", 1);
    assert_string_equal(value.data, expected);
    buffer_release(&value);
}

static void assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("no \"%s\" in \"%s\"", part, text);
}

static void assert_refused(struct slice bytes, const char *message)
{
    char error[CONFIG_ERROR_SIZE] = "";
    struct config *config = config_create();
    assert_false(config_read_bytes(config, "f", bytes, error));
    assert_contains(error, message);
    config_free(config);
}

static void test_defaults_reach_their_fields(void **state)
{
    (void)state;
    struct config *config = config_create();
    assert_string_equal(config->bind.items[0], "127.0.0.1");
    assert_int_equal(config->port, 7379);
    assert_int_equal(config->metrics_port, 9379);
    assert_true(config->protected_mode);
    assert_int_equal(config->loglevel, LEVEL_NOTICE);
    assert_int_equal(config->maxmemory_policy, EVICT_NOTHING);
    assert_int_equal(config->proto_max_bulk_len, 512 << 20);
    assert_int_equal(config->maxrss, CONFIG_AUTO);
    assert_int_equal(config->save.count, 3);
    assert_int_equal(config->save.rules[2].seconds, 60);
    assert_int_equal(config->save.rules[2].changes, 10000);
    assert_string_equal(config->requirepass, "");
    config_free(config);
}

static void test_no_two_options_share_a_field(void **state)
{
    (void)state;
    for (const struct option_row *a = option_table; a->name; a++) {
        for (const struct option_row *b = option_table; b != a; b++)
            assert_true(a->at + a->type->field_size <= b->at ||
                        b->at + b->type->field_size <= a->at);
    }
}

static void test_a_file_reads_the_same_however_it_was_saved(void **state)
{
    (void)state;
    const struct slice variants[] = {
        BYTES("\xef\xbb\xbfport 1\nrequirepass é#\n"),
        BYTES("port 1\r\nrequirepass é#\r\n"),
        BYTES("port 1\rrequirepass é#"),
        BYTES("\n \tport\t\t1 \n\n# caf\xe9\nrequirepass\u00a0é#\n"),
        BYTES("PORT 1\nRequirePass é#\n"),
        BYTES("port \"1\"\nrequirepass 'é#'\n"),
        BYTES("port = 1\nrequirepass=\"\\xc3\\xa9#\"\n"),
        BYTES("port =1 # it's low\nrequirepass = é# #\"\n"),
        BYTES("port 2\nrequirepass x\nport 1\nrequirepass é#\n"),
        BYTES(u"\ufeffport 1\r\nrequirepass é#\r\n"),
        BYTES(u"port 1\nrequirepass é#\n"),
        BYTES(U"\ufeffport 1\nrequirepass é#\n"),
        BYTES("\xfe\xff\0p\0o\0r\0t\0 \0001\0\n\0r\0e\0q\0u\0i\0r\0e\0p\0a\0s\0s\0 \0\xe9\0#"),
    };
    for (size_t i = 0; i < sizeof variants / sizeof *variants; i++) {
        struct config *config = read_bytes(variants[i]);
        assert_int_equal(config->port, 1);
        assert_string_equal(config->requirepass, "é#");
        config_free(config);
    }
}

static void test_values_are_read_and_normalised(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"maxmemory 1k", "maxmemory", "1000"},
        {"maxmemory 1KB", "maxmemory", "1024"},
        {"maxmemory 3m", "maxmemory", "3000000"},
        {"maxmemory 5Gb", "maxmemory", "5368709120"},
        {"maxrss 1\nmaxrss AUTO", "maxrss", "auto"},
        {"unixsocketperm 0770", "unixsocketperm", "770"},
        {"maxmemory-policy ALLKEYS-LFU", "maxmemory-policy", "allkeys-lfu"},
        {"bind * -::* LOCALHOST", "bind", "0.0.0.0 -:: 127.0.0.1"},
        {"bind [0:0::1] ::1", "bind", "::1"},
        {"bind 10.0.0.1\nbind \"127.0.0.2 ::1\"", "bind", "127.0.0.2 ::1"},
        {"save 1 2\nsave 3 4 5 6", "save", "1 2 3 4 5 6"},
        {"save 1 2\nsave \"\"\nsave \"3 4\"", "save", "3 4"},
        {"save ''", "save", ""},
        {"prefix-quota a 1k\nprefix-quota b 2\nprefix-quota a 3", "prefix-quota", "a 3 b 2"},
        {"prefix-quota \"my app\" 1", "prefix-quota", "my%20app 1"},
        {"prefix-separator \"#\"", "prefix-separator", "#"},
        {"dir 'C:\\new \\'x'", "dir", "C:\\new 'x"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct config *config = read_bytes(slice_of(cases[i][0]));
        assert_option(config, cases[i][1], cases[i][2]);
        config_free(config);
    }
}

static void test_quota_names_are_decoded_as_info_writes_them(void **state)
{
    (void)state;
    struct config *config = read_bytes(BYTES("prefix-quota a%00%2c%FF 1 (none) 2 (empty) 3 "
                                             "%28empty%29 4"));
    const struct slice expected[] = {BYTES("a\0,\xff"), BYTES("(none)"), BYTES(""),
                                     BYTES("(empty)")};
    assert_int_equal(config->prefix_quotas.count, 4);
    for (size_t i = 0; i < 4; i++) {
        assert_true(slice_equal(config->prefix_quotas.items[i].prefix, expected[i]));
        assert_int_equal(config->prefix_quotas.items[i].limit_bytes, i + 1);
    }
    config_free(config);
}

static void test_errors_name_the_file_the_line_and_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\r\n#\r\nmaxmemroy 1", "f:3: unknown option \"maxmemroy\"; did you mean \"maxmemory\"?"},
        {"METRICS_PORT 1", "did you mean \"metrics-port\"?"},
        {"port: 1", "did you mean \"port\"?"},
        {"daemonize yes", "unknown option \"daemonize\"; zmemd --help"},
        {"\x1b[2J 1", "unknown option \"\\x1b[2J\""},
        {"port", "f:1: port needs a value"},
        {"port 1 2", "port: takes one value, not 2"},
        {"port 65536", "port \"65536\": argument must be between 0 and 65535"},
        {"timeout 4294967297", "must be between"},
        {"maxmemory 1.5gb", "such as 1536mb"},
        {"maxmemory 17179869184gb", "must be a memory value"},
        {"maxrss 18446744073709551615", "must be a memory value"},
        {"proto-max-bulk-len 4gb", "between 1048576 and 4294967295"},
        {"unixsocketperm 778", "octal"},
        {"activedefrag on", "'yes' or 'no'"},
        {"loglevel loud", "debug, verbose, notice, warning"},
        {"requirepass \"abc", "never closed"},
        {"requirepass \"a\"b", "followed by a space"},
        {"requirepass \u201cabc\u201d", "curly quotes"},
        {"requirepass #abc", "quote a value that starts with \"#\""},
        {"requirepass =abc", "quote a value that starts with \"=\""},
        {"requirepass \"a\\x00b\"", "f:1: requirepass: argument must not hold a zero byte"},
        {"dbfilename ../x", "not a path"},
        {"prefix-separator \"\"", "1 to 16 bytes"},
        {"import x.rdb", "give it as the flag --import"},
        {"bind example.org", "\"example.org\" is not a numeric"},
        {"bind \"\"", "must not be empty"},
        {"save 60", "Invalid save parameters"},
        {"prefix-quota a", "the quota of \"a\" must be a memory value"},
        {"prefix-quota 100% 1", "two hexadecimal digits"},
        {"prefix-quota (other) 1", "cannot have a quota"},
        {"prefix-quota %28none%29 1", "cannot be told from (none)"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_refused(slice_of(cases[i][0]), cases[i][1]);
    assert_refused(BYTES("port 1\n\nport\0 2"), "f:3: there is a zero byte");
    assert_refused(BYTES(u"\ufeffport 1\n\xd800x"), "f:2: broken UTF-16");
}

static void test_a_list_cannot_pass_its_limit(void **state)
{
    (void)state;
    struct buffer file = {0};
    for (int i = 1; i <= SAVE_RULES_MAX + 1; i++)
        buffer_printf(&file, "save %d 1\n", i);
    assert_refused(buffer_slice(&file), "f:17: save: the list holds at most 16");
    buffer_release(&file);
}

static void test_flags_replace_what_the_file_says(void **state)
{
    (void)state;
    char error[CONFIG_ERROR_SIZE];
    struct config *config = read_bytes(BYTES("port 1\ntimeout 2\nsave 3 4\nprefix-quota a 5"));
    char *flags[] = {"--port=6", "--save", "7", "8", "--save", "9 10", "--prefix-quota", ""};
    assert_true(config_read_flags(config, sizeof flags / sizeof *flags, flags, error));
    assert_option(config, "port", "6");
    assert_option(config, "timeout", "2");
    assert_option(config, "save", "7 8 9 10");
    assert_option(config, "prefix-quota", "");
    config_free(config);
}

static void test_bad_command_lines_are_refused(void **state)
{
    (void)state;
    char error[CONFIG_ERROR_SIZE];
    assert_null(LOAD(error, "--prot", "1"));
    assert_contains(error, "did you mean \"--port\"?");
    assert_null(LOAD(error, "--requirepass", "--port", "1"));
    assert_contains(error, "--requirepass needs a value");
    assert_null(LOAD(error, "--port", "1", "zmemd.conf"));
    assert_contains(error, "a config file goes before the flags");
    assert_null(LOAD(error, "-p", "1"));
    assert_contains(error, "unexpected \"-p\"");
    assert_null(LOAD(error, "/"));
    assert_contains(error, "cannot read the config file /");
    assert_null(LOAD(error, "--port", "9379"));
    assert_contains(error, "must differ");
    assert_null(LOAD(error, "--port", "0"));
    assert_contains(error, "no client could connect");
    assert_null(LOAD(error, "--appendonly", "yes"));
    assert_contains(error, "no append-only file");
}

static void test_protected_mode_wants_a_password_beyond_loopback(void **state)
{
    (void)state;
    char error[CONFIG_ERROR_SIZE];
    char *outside[] = {"*", "::*", "127.0.0.1 -192.0.2.1", "::ffff:192.0.2.1"};
    for (size_t i = 0; i < sizeof outside / sizeof *outside; i++) {
        assert_null(LOAD(error, "--bind", outside[i]));
        assert_contains(error, "set requirepass");
    }
    struct config *allowed[] = {LOAD(error, "--bind", "127.1.2.3", "-::1", "localhost"),
                                LOAD(error, "--bind", "*", "--requirepass", "x"),
                                LOAD(error, "--bind", "*", "--protected-mode", "no")};
    for (size_t i = 0; i < sizeof allowed / sizeof allowed[0]; i++) {
        assert_non_null(allowed[i]);
        config_free(allowed[i]);
    }
}

static void test_a_reload_keeps_options_that_need_a_restart(void **state)
{
    (void)state;
    char error[CONFIG_ERROR_SIZE];
    struct config *running = LOAD(error, "--port", "1", "--timeout", "2");
    char *argv[] = {"zmemd", "--port", "3", "--timeout", "4"};
    struct config *next = config_reload(running, 5, argv, error);
    assert_int_equal(next->port, 1);
    assert_int_equal(next->timeout_s, 4);
    config_free(next);
    config_free(running);
}

static void test_a_reload_cannot_drop_the_password_of_an_open_listener(void **state)
{
    (void)state;
    char error[CONFIG_ERROR_SIZE];
    struct config *running = LOAD(error, "--bind", "*", "--requirepass", "x");
    assert_null(config_reload(running, 1, (char *[]){"zmemd"}, error));
    assert_contains(error, "there is no password");
    config_free(running);
}

static void test_printed_options_read_back_the_same_and_nothing_leaks(void **state)
{
    (void)state;
    size_t used = zmalloc_used_memory();
    struct config *config = read_bytes(BYTES("dir \"=a b\\n\\\"#\\xff\"\nprefix-separator '#'\n"
                                             "prefix-quota \"#a'\" 1 (empty) 2\nsave ''\n"
                                             "bind ::1 -127.0.0.2\nmaxrss 1gb\n"));
    char *text = printed(config);
    struct config *again = read_bytes(slice_of(text));
    struct config *copy = config_copy(config);
    assert_string_equal(again->dir, "=a b\n\"#\xff");
    assert_same(config, again);
    assert_same(config, copy);
    free(text);
    config_free(copy);
    config_free(again);
    config_free(config);
    assert_int_equal(zmalloc_used_memory(), used);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_defaults_reach_their_fields),
        cmocka_unit_test(test_no_two_options_share_a_field),
        cmocka_unit_test(test_a_file_reads_the_same_however_it_was_saved),
        cmocka_unit_test(test_values_are_read_and_normalised),
        cmocka_unit_test(test_quota_names_are_decoded_as_info_writes_them),
        cmocka_unit_test(test_errors_name_the_file_the_line_and_the_cause),
        cmocka_unit_test(test_a_list_cannot_pass_its_limit),
        cmocka_unit_test(test_flags_replace_what_the_file_says),
        cmocka_unit_test(test_bad_command_lines_are_refused),
        cmocka_unit_test(test_protected_mode_wants_a_password_beyond_loopback),
        cmocka_unit_test(test_a_reload_keeps_options_that_need_a_restart),
        cmocka_unit_test(test_a_reload_cannot_drop_the_password_of_an_open_listener),
        cmocka_unit_test(test_printed_options_read_back_the_same_and_nothing_leaks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
