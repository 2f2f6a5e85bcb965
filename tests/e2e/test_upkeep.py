"""Compaction, expiry and background freeing: memory comes back with no traffic."""

import random

import pytest

from harness import wait_until

MB = 1024 * 1024


def scatter(daemon, count):
    """Writes values of mixed sizes and deletes most. Returns what is left."""
    rng = random.Random(1)
    values = {f"k:{i}": rng.randbytes(rng.randint(50, 900)) for i in range(count)}
    daemon.load(("SET", key, value) for key, value in values.items())
    doomed = rng.sample(list(values), count * 8 // 10)
    daemon.load(("DEL", key) for key in doomed)
    for key in doomed:
        del values[key]
    return values


@pytest.mark.jemalloc
def test_after_scattered_deletes_rss_returns_to_near_the_data(daemon):
    empty_rss = daemon.rss()
    values = scatter(daemon, 400_000)
    data = sum(len(key) + len(value) for key, value in values.items())
    wait_until(lambda: daemon.rss() - empty_rss <= 1.35 * data)
    assert daemon.client.pipeline(("GET", key) for key in values) == list(values.values())

    wait_until(lambda: daemon.info()["active_defrag_running"] == 0)
    assert daemon.info()["active_defrag_recovered_bytes"] > 50 * MB


@pytest.mark.jemalloc
def test_compaction_waits_while_it_is_turned_off(start_daemon):
    daemon = start_daemon(activedefrag="no")
    scatter(daemon, 50_000)
    wait_until(lambda: daemon.info()["uptime_in_seconds"] >= 2)
    assert daemon.info()["active_defrag_passes"] == 0
    assert daemon.info()["ledger_slab_free"] > 10 * MB
    daemon.call("CONFIG", "SET", "activedefrag", "yes")
    wait_until(lambda: daemon.info()["ledger_slab_free"] < 2 * MB)


@pytest.mark.jemalloc
def test_the_members_of_a_large_collection_are_compacted_too(daemon):
    members = [f"{i:0200}".encode() for i in range(100_000)]
    daemon.load(("SADD", "set", member) for member in members)
    daemon.load(("SREM", "set", member) for i, member in enumerate(members) if i % 5)
    wait_until(lambda: daemon.info()["active_defrag_recovered_bytes"] > 10 * MB)
    assert sorted(daemon.call("SMEMBERS", "set")) == members[::5]


@pytest.mark.jemalloc
def test_keys_that_expire_together_give_their_memory_back_unread(daemon):
    empty_rss = daemon.rss()
    daemon.load(("SET", f"k:{i}", "v" * 100, "PX", 1500) for i in range(200_000))
    wait_until(lambda: daemon.metrics()["zmemd_expired_keys_total"] == 200_000)
    wait_until(lambda: daemon.rss() < empty_rss + 6 * MB)
    assert daemon.info()["ledger_keys"] == daemon.info()["ledger_index"] == 0


@pytest.mark.parametrize("command", [("DEL", "set"), ("SET", "set", ""), ("FLUSHDB",)])
def test_a_large_value_is_freed_in_the_background(daemon, command):
    before = daemon.info()["used_memory"]
    daemon.call("SADD", "set", *(f"member:{i}" for i in range(50_000)))
    daemon.call(*command)
    info = daemon.info()
    assert info["ledger_keys"] < 100
    assert info["lazyfreed_objects"] == 1
    wait_until(lambda: daemon.info()["used_memory"] < before + 10_000)
