"""maxmemory, prefix quotas and maxrss, as a client sees them."""

import random

import pytest

from harness import Error, wait_until

MB = 1024 * 1024
OOM = Error("OOM command not allowed when used memory > 'maxmemory'.")


def data_bytes(daemon):
    info = daemon.info("ledger")
    return info["ledger_keys"] + info["ledger_index"]


def fill(client, prefix, value, batches, per_batch=500):
    """Writes until one is refused. Returns the number of keys written and the error."""
    for batch in range(batches):
        numbers = range(batch * per_batch, (batch + 1) * per_batch)
        replies = client.pipeline(("SET", f"{prefix}:{i}", value) for i in numbers)
        for number, reply in zip(numbers, replies):
            if reply != "OK":
                return number, reply
    return batches * per_batch, None


GROWING = [
    ("SET", "k:0", "x" * 5000), ("APPEND", "k:0", "x" * 5000), ("SETRANGE", "k:0", 5000, "x"),
    ("MSET", "k:0", "y", "k:new", "x" * 5000), ("SETBIT", "k:0", 50_000, 1),
    ("COPY", "k:list", "k:new"), ("RPUSH", "k:list", "x" * 5000), ("SADD", "k:new", "x" * 5000),
    ("HSET", "k:new", "f", "x" * 5000), ("ZADD", "k:new", 1, "x" * 5000),
    ("SORT", "k:list", "ALPHA", "STORE", "k:new"),
]


def assert_growth_is_refused(daemon, error):
    before = data_bytes(daemon)
    for command in GROWING:
        assert daemon.call(*command) == error, command[0]
    assert data_bytes(daemon) == before
    assert daemon.call("GET", "k:0") == b"v" * 100
    assert daemon.call("SET", "k:0", "w" * 100) == "OK"
    assert daemon.call("LPOP", "k:list") == b"x" * 5000
    assert daemon.call("DEL", *(f"k:{i}" for i in range(200))) == 200
    assert daemon.call("SET", "k:new", "x" * 5000) == "OK"


def test_under_noeviction_only_writes_that_grow_memory_are_refused(start_daemon):
    daemon = start_daemon(maxmemory="1mb")
    daemon.call("RPUSH", "k:list", "x" * 5000, "x" * 5000)
    assert fill(daemon.client, "k", "v" * 100, 100)[1] == OOM
    assert MB - 10_000 < data_bytes(daemon) <= MB
    assert_growth_is_refused(daemon, OOM)
    assert daemon.info()["maxmemory_refusals"] > len(GROWING)


def test_a_transaction_that_would_pass_maxmemory_does_not_start(start_daemon):
    client = start_daemon(maxmemory="1mb").connect()
    replies = client.pipeline(
        [("MULTI",), *(("SET", i, "x" * 300_000) for i in range(5)), ("EXEC",), ("DBSIZE",)])
    assert replies[-2:] == [Error(f"EXECABORT Transaction discarded because of: {OOM}"), 0]


def test_a_transaction_evicts_only_for_what_it_really_adds(start_daemon):
    daemon = start_daemon(maxmemory="4mb", maxmemory_policy="allkeys-lru")
    fill(daemon.client, "k", "v" * 400, 14)
    daemon.client.pipeline([("MULTI",), ("SET", "a", "x" * 2 * MB), ("DISCARD",)])
    replies = daemon.client.pipeline([("MULTI",), *[("SET", "a", "x" * 100_000)] * 20, ("EXEC",)])
    assert replies[-1] == ["OK"] * 20
    assert daemon.info()["evicted_keys"] == 0


def test_lowering_maxmemory_evicts_with_no_traffic(start_daemon):
    daemon = start_daemon(maxmemory_policy="allkeys-lru")
    fill(daemon.client, "k", "v" * 100, 100)
    assert daemon.call("CONFIG", "SET", "maxmemory", "1mb") == "OK"
    wait_until(lambda: daemon.metrics()["zmemd_evicted_keys_total"] > 40_000)
    wait_until(lambda: data_bytes(daemon) <= MB)
    assert daemon.info()["evicted_keys"] + daemon.call("DBSIZE") == 50_000


def test_a_quota_stops_its_own_prefix_alone(start_daemon):
    daemon = start_daemon("--prefix-quota", "k 100kb")
    refusal = Error("OOM command not allowed when prefix 'k' would pass its 'prefix-quota'.")
    daemon.call("RPUSH", "k:list", "x" * 5000, "x" * 5000)
    assert fill(daemon.client, "k", "v" * 100, 10)[1] == refusal
    assert 99 * 1024 < daemon.info()["prefix_0"]["bytes"] <= 100 * 1024

    assert fill(daemon.client, "other", "v" * 5000, 1) == (500, None)
    assert daemon.call("RENAME", "other:0", "k:moved") == refusal
    assert daemon.call("RENAME", "k:300", "k:abc") == "OK"
    other_db = daemon.connect()
    other_db("SELECT", 1)
    assert other_db("SET", "k:0", "x" * 5000) == refusal
    assert_growth_is_refused(daemon, refusal)


def test_a_quota_can_be_set_and_lifted_at_run_time(daemon):
    fill(daemon.client, "k", "v" * 100, 2)
    assert daemon.call("CONFIG", "SET", "prefix-quota", "k 1kb (none) 1kb") == "OK"
    assert daemon.call("SET", "k:new", 1).startswith("OOM")
    assert "'(none)'" in daemon.call("SET", "plain", "x" * 2000)
    assert daemon.call("CONFIG", "SET", "prefix-quota", "") == "OK"
    assert daemon.call("SET", "k:new", 1) == "OK"


def peak_rss(daemon):
    return daemon.proc_bytes("status", "VmHWM")


@pytest.mark.jemalloc
def test_maxrss_holds_with_no_refusal_while_value_sizes_shift(start_daemon):
    daemon = start_daemon(maxrss="48mb", maxmemory_policy="allkeys-lru")
    for size in (100, 400, 1500, 4000, 100):
        assert fill(daemon.client, f"s{size}", "v" * size, 40 * MB // (size + 30) // 500)[1] is None
    assert peak_rss(daemon) <= 48 * MB * 1.02
    assert data_bytes(daemon) > 24 * MB
    assert daemon.info()["maxrss_evicted_keys"] > 0


@pytest.mark.jemalloc
def test_maxrss_makes_room_for_a_large_value_and_refuses_an_impossible_one(start_daemon):
    daemon = start_daemon(maxrss="48mb", maxmemory_policy="allkeys-lru")
    fill(daemon.client, "k", "v" * 400, 200)
    keys = daemon.call("DBSIZE")
    assert "maxrss" in daemon.call("SETRANGE", "huge", 45 * MB, "x")
    assert daemon.call("DBSIZE") == keys
    assert daemon.call("SETRANGE", "large", 15 * MB, "x") == 15 * MB + 1
    assert peak_rss(daemon) <= 48 * MB * 1.02
    assert daemon.call("SET", "sent", "x" * 2 * MB) == "OK"


@pytest.mark.jemalloc
def test_at_maxrss_under_noeviction_writes_are_refused_until_keys_are_deleted(start_daemon):
    daemon = start_daemon(maxrss="40mb")
    count, error = fill(daemon.client, "k", "v" * 200, 1000)
    assert error == Error("OOM command not allowed when RSS would pass 'maxrss'.")
    assert daemon.connect()("GET", "k:0") == b"v" * 200
    assert daemon.info()["maxrss_reached"] == 1
    assert daemon.http("/metrics").status == 200

    # Scattered deletes free no page until the store is compacted.
    daemon.load(("DEL", f"k:{i}") for i in random.Random(1).sample(range(count), count // 2))
    assert fill(daemon.client, "new", "v" * 2000, 8) == (4000, None)
    assert peak_rss(daemon) <= 40 * MB * 1.02
    assert daemon.info()["evicted_keys"] == 0


@pytest.mark.jemalloc
def test_a_result_too_large_for_maxrss_is_given_up_while_it_is_built(start_daemon):
    daemon = start_daemon(maxrss="48mb")
    daemon.load(("SADD", f"set{i % 2}", f"{i:0200}") for i in range(120_000))
    daemon.call("SETRANGE", "bits", 6 * MB, "x")
    used = data_bytes(daemon)
    for command in [("SUNIONSTORE", "out", "set0", "set1"), ("SUNION", "set0", "set1"),
                    ("ZUNIONSTORE", "out", 2, "set0", "set1"), ("BITOP", "NOT", "out", "bits"),
                    ("SORT", "set0", "ALPHA", "STORE", "out")]:
        assert daemon.call(*command).startswith("OOM"), command[0]
    assert data_bytes(daemon) == used
    assert peak_rss(daemon) < 48 * MB / 0.9
