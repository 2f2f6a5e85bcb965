"""What random commands cannot show of strings and keys: encodings, use, and refused writes."""

import pytest

from differential.pair import Pair
from harness import wait_until

ENCODING_CASES = [
    *[[("SET", "k", value)] for value in (1, -2**63, 2**63, "01", "", "x" * 44, "x" * 45)],
    [("APPEND", "k", 1)], [("SET", "k", 1), ("APPEND", "k", 1)], [("SETRANGE", "k", 0, 1)],
    [("SET", "k", 1), ("APPEND", "k", 1), ("INCR", "k")], [("SETBIT", "k", 1, 1)],
    [("SETRANGE", "j", 0, 1), ("RENAME", "j", "k"), ("EXPIRE", "k", 100)],
    [("SETRANGE", "j", 0, 1), ("COPY", "j", "k")], [("SETRANGE", "k", 0, 1), ("SET", "k", 2)],
    [("RPUSH", "k", 1)], [("SADD", "k", "a")],
    *[[("SADD", "k", *range(count))] for count in (512, 513)],
    *[[("HSET", "k", *range(2 * count))] for count in (512, 513)],
    *[[("ZADD", "k", *range(2 * count))] for count in (128, 129)],
    *[[(name, "k", 1, "x" * length)] for name in ("HSET", "ZADD") for length in (64, 65)],
]


def test_object_encoding_names_a_new_value_as_redis_does(daemon, redis_server):
    pair = Pair(daemon, redis_server, 2)
    for commands in ENCODING_CASES:
        for command in [("FLUSHALL",), *commands, ("OBJECT", "ENCODING", "k")]:
            pair.agree(*command)


def test_idle_time_grows_until_the_key_is_used(either):
    def idle(key):
        return either.call("OBJECT", "IDLETIME", key)

    either.client.pipeline([("RESTORE", key, 0, payload(either), "IDLETIME", 1000)
                            for key in ("looked at", "read", "touched", "counted")])
    either.client.pipeline([("TYPE", "looked at"), ("TTL", "looked at"), ("EXISTS", "looked at"),
                            ("GET", "read"), ("TOUCH", "touched"), ("INCR", "counted")])
    assert 999 <= idle("looked at") < 1100
    assert max(idle("read"), idle("touched"), idle("counted")) < 100


def payload(server):
    server.call("SET", "source", 100_000)
    return server.call("DUMP", "source")


def test_frequency_is_kept_only_under_an_lfu_policy(start_either):
    server = start_either("--maxmemory-policy", "allkeys-lfu")
    server.client.pipeline([("MSET", "hot", "x", "cold", "x"), *[("GET", "hot")] * 2000])
    assert server.call("OBJECT", "FREQ", "hot") > server.call("OBJECT", "FREQ", "cold") + 5
    assert server.call("OBJECT", "IDLETIME", "hot").startswith("ERR An LFU maxmemory policy is sel")


def test_hits_and_misses_are_counted_as_in_redis(daemon, redis_server):
    pair = Pair(daemon, redis_server, 2)
    forms = ["GET k", "MGET k k", "GETEX k", "STRLEN k", "GETRANGE k 0 1", "EXISTS k", "TYPE k",
             "TTL k", "TOUCH k", "OBJECT ENCODING k", "COPY k j", "GETSET k 1", "SET k 1 GET",
             "GETDEL k", "SET k 1 NX", "INCR k", "APPEND k 1", "EXPIRE k 100", "MOVE k 1", "DEL k"]
    for form in forms:
        for command in ["FLUSHALL", form, "SET k 1", form]:
            pair.agree(*command.split())
        ours, theirs = ([server.info("stats")[f"keyspace_{what}"] for what in ("hits", "misses")]
                        for server in pair.servers)
        assert ours == theirs, form


BIG = "x" * 200_000


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_refused_write_answers_only_with_the_error_and_changes_nothing(start_daemon, protocol):
    client = start_daemon("--prefix-quota", "user 100kb").connect(protocol)
    client.pipeline([("SET", "user:a", "old", "PXAT", 2**45), ("SET", "big", BIG)])
    for command in [("SET", "user:a", BIG), ("SET", "user:a", BIG, "GET"),
                    ("GETSET", "user:a", BIG),
                    ("SETEX", "user:a", 100, BIG), ("APPEND", "user:a", BIG),
                    ("SETRANGE", "user:a", len(BIG), "x"), ("SETNX", "user:b", BIG),
                    ("MSET", "other", 1, "user:a", BIG), ("MSETNX", "other", 1, "user:b", BIG),
                    ("COPY", "big", "user:a", "REPLACE"), ("RENAME", "big", "user:a")]:
        assert client(*command).startswith("OOM "), command[0]
        assert client.pipeline([("GET", "user:a"), ("PEXPIRETIME", "user:a"), ("DBSIZE",)]) == [
            b"old", 2**45, 2]


def test_scan_finds_every_lasting_key_while_the_database_grows_and_shrinks(daemon):
    lasting = {b"lasting:%d" % number for number in range(3000)}
    daemon.load(("SET", key, 1) for key in lasting)
    changes = [(name, f"passing:{batch}:") for name in ("MSET", "DEL") for batch in range(10)]
    found, cursor = set(), 0
    while cursor != b"0":
        cursor, keys = daemon.call("SCAN", cursor, "COUNT", 100, "MATCH", "lasting:*")
        found.update(keys)
        if changes:
            name, prefix = changes.pop(0)
            daemon.call(name, *(f"{prefix}{number}" for number in range(6000)))
    assert (found, changes) == (lasting, [])


def test_keys_that_nobody_reads_expire(daemon):
    daemon.load(("SET", f"key:{number}", 1, "PX", 20) for number in range(1000))
    wait_until(lambda: daemon.info("stats")["expired_keys"] == 1000)
    assert daemon.call("DBSIZE") == 0
