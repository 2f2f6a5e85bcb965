/* Makes each allocation of each writing command fail in turn. The linker routes the calls that may
 * fail through the wrappers here. */
#include "base/keyhash.h"
#include "commands/dispatcher.h"
#include "resp/request.h"
#include "store_fixture.h"

/* Allocations left before the one that fails; negative for none. */
static long countdown = -1;

static bool fails(void)
{
    return countdown >= 0 && countdown-- == 0;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)
 */
#define WRAP(name, parameters, arguments)                \
    void *__real_##name parameters;                      \
    void *__wrap_##name parameters;                      \
    void *__wrap_##name parameters                       \
    {                                                    \
        return fails() ? NULL : __real_##name arguments; \
    }

WRAP(ztrymalloc, (size_t size), (size))
WRAP(ztrycalloc, (size_t size), (size))
WRAP(ztryrealloc, (void *p, size_t size), (p, size))
WRAP(ztrymalloc_for, (enum zmalloc_purpose purpose, size_t size), (purpose, size))
WRAP(ztryrealloc_for, (enum zmalloc_purpose purpose, void *p, size_t old_size, size_t size),
     (purpose, p, old_size, size))
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses) */

#define TEN "0123456789"
#define LONG TEN TEN TEN TEN TEN TEN TEN TEN /* too long for a packed collection */

static const char *const data[] = {
    "SET str hello",      "SET num 999999",
    "SET brief x EX 100", "RPUSH list c b a",
    "RPUSH list2 x",      "SADD set a b c",
    "SADD ints 1 2 3",    "SADD bigset a b " LONG,
    "HSET hash f 9 g 2",  "HSET bighash f 9 g " LONG,
    "ZADD zset 1 a 2 b",  "ZADD bigzset 1 a 2 " LONG,
};

static const char *const writes[] = {
    "SET new v",
    "SET str " LONG,
    "SET list v",
    "SET str " LONG " GET",
    "SETEX str 10 " LONG,
    "SETNX new v",
    "GETSET str " LONG,
    "MSET a 1 str " LONG " b 2",
    "MSETNX a 1 b 2",
    "APPEND str " LONG,
    "APPEND new v",
    "SETRANGE str 1000 x",
    "INCRBY num 100000000000000",
    "INCRBYFLOAT num 0.123456789",
    "SETBIT str 9000 1",
    "BITFIELD str SET u8 9000 1",
    "BITOP OR new str num",
    "EXPIRE str 100",
    "GETEX str EX 100",
    "RENAME str " LONG,
    "RENAME bigset list",
    "COPY str new",
    "COPY bighash new",
    "COPY zset str REPLACE",
    "COPY list new",
    "LPUSH list " LONG " " LONG " " LONG,
    "RPUSH new a b",
    "LSET list 1 " LONG,
    "LINSERT list BEFORE b " LONG,
    "LMOVE list new LEFT LEFT",
    "RPOPLPUSH list2 list",
    "SORT list ALPHA STORE new",
    "SADD set d e " LONG " f",
    "SADD ints 4 x",
    "SADD bigset c d e",
    "SADD new a",
    "SMOVE set new a",
    "SMOVE bigset set " LONG,
    "SUNIONSTORE str set bigset",
    "SDIFFSTORE new bigset set",
    "SINTERSTORE new set bigset",
    "HSET hash f 2 h 3 i " LONG,
    "HSET bighash f " LONG " h 1 g 2",
    "HSET new f v",
    "HSETNX hash h " LONG,
    "HINCRBY bighash f 100000000000000",
    "HINCRBYFLOAT hash f 0.123456789012",
    "ZADD zset 5 a 3 c 4 " LONG,
    "ZADD bigzset 5 a 3 c 4 d",
    "ZADD new 1 a",
    "ZINCRBY bigzset 1 c",
    "ZUNIONSTORE new 2 zset bigzset",
    "ZINTERSTORE str 2 zset set",
    "ZDIFFSTORE new 2 bigzset zset",
    "ZRANGESTORE new bigzset 0 -1",
};

struct bench {
    struct host host;
    struct store *store;
    struct dispatcher *dispatcher;
    struct session session;
    struct buffer out;
};

/* Returns whether the allocation numbered `fail_at` was reached. */
static bool run(struct bench *bench, const char *command, long fail_at)
{
    char line[1024];
    snprintf(line, sizeof line, "%s\n", command);
    struct request_parser parser = {0};
    struct request request;
    assert_int_equal(request_parse(&parser, slice_of(line), &(struct request_limits){1024, true},
                                   &(struct request_progress){0}, &request),
                     REQUEST_COMPLETE);
    bench->out.len = 0;
    dispatcher_begin(bench->dispatcher, &bench->session, &bench->out);
    countdown = fail_at;
    dispatcher_run(bench->dispatcher, request.argc, request_argv(&parser, &request), request.size);
    bool reached = countdown < 0;
    countdown = -1;
    dispatcher_end(bench->dispatcher);
    request_parser_release(&parser);
    return reached;
}

struct digest {
    enum value_type type;
    uint64_t sum;
};

static bool digest_element(void *context, const struct element *element)
{
    struct digest *digest = context;
    uint64_t part = keyhash(element->member);
    if (digest->type == VALUE_HASH)
        part *= keyhash(element->value) | 1;
    if (digest->type == VALUE_ZSET)
        part *= (uint64_t)element->score * 2 + 1;
    digest->sum = digest->sum * (digest->type == VALUE_LIST ? 31 : 1) + part;
    return true;
}

static void digest_entry(void *context, const struct entry *entry)
{
    struct digest digest = {entry_type(entry), entry->expires};
    if (digest.type == VALUE_STRING)
        digest.sum += keyhash(entry_string(entry));
    else
        value_ops(digest.type)->each(entry_object(entry), digest_element, &digest);
    *(uint64_t *)context += digest.sum * (keyhash(entry_key(entry)) | 1);
}

static uint64_t digest_of(struct store *store)
{
    uint64_t sum = 0;
    visit_all(store, digest_entry, &sum);
    return sum;
}

/* Starts from the same data each time. Returns the digest of that. */
static uint64_t refill(struct bench *bench)
{
    store_flush(bench->store);
    for (size_t i = 0; i < sizeof data / sizeof *data; i++)
        run(bench, data[i], -1);
    return digest_of(bench->store);
}

static void test_a_failed_allocation_gives_an_error_and_changes_nothing(void **state)
{
    (void)state;
    struct config *config = config_create();
    config->slowlog_slower_than_us = -1;
    struct store_settings settings = plain_settings();
    struct bench bench = {.host.config = config, .session.protocol = 2};
    bench.store = store_create(&settings, NULL, START_MS);
    bench.dispatcher = dispatcher_create(bench.store, &bench.host);
    buffer_resize(&bench.out, 4096);

    for (size_t i = 0; i < sizeof writes / sizeof *writes; i++) {
        uint64_t before = refill(&bench);
        run(&bench, writes[i], -1);
        uint64_t after = digest_of(bench.store);
        assert_int_not_equal(after, before);
        size_t refusals = 0;
        for (long at = 0; refill(&bench), run(&bench, writes[i], at); at++) {
            /* Some allocations, such as one that tidies up, can be done without. */
            bool refused = memcmp(bench.out.data, "-OOM ", 5) == 0;
            if (digest_of(bench.store) != (refused ? before : after))
                fail_msg("%s: wrong data when allocation %ld fails", writes[i], at);
            assert_figures_add_up(bench.store);
            refusals += refused;
        }
        if (refusals == 0 && strstr(writes[i], LONG))
            fail_msg("%s: no failure was ever reported", writes[i]);
    }
    buffer_release(&bench.out);
    dispatcher_destroy(bench.dispatcher);
    store_destroy(bench.store);
    config_free(config);
    assert_int_equal(zmalloc_used_memory(), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_failed_allocation_gives_an_error_and_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
