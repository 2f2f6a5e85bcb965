"""DUMP and RESTORE."""

import struct

import pytest

from harness import Error, rdb
from harness.contents import FAR_FUTURE_MS, contents, random_writes
from harness.rdb_samples import SAMPLES

VALUE = rdb.payload(b"\0" + rdb.string(b"value"))


def copy_keys(source, target):
    for (db, key), (_, expiry) in contents(source).items():
        _, payload = source.client.pipeline([("SELECT", db), ("DUMP", key)])
        target.load([("SELECT", db), ("RESTORE", key, max(expiry, 0), payload, "ABSTTL")])


def test_payloads_are_exchanged_with_redis_both_ways(daemon, redis_server):
    redis_server.load(random_writes(seed=3, keys=150))
    expected = contents(redis_server)
    copy_keys(redis_server, daemon)
    assert contents(daemon) == expected
    redis_server.call("FLUSHALL")
    copy_keys(daemon, redis_server)
    assert len(expected) == 150 and contents(redis_server) == expected


def test_every_encoding_is_restored(daemon):
    daemon.load(("RESTORE", sample.name, 0, rdb.payload(sample.value, sample.version))
                for sample in SAMPLES)
    assert contents(daemon) == {(0, s.name.encode()): (s.content, -1) for s in SAMPLES}


def test_options_and_errors_are_those_of_redis(daemon, redis_server):
    script = [("DUMP", "missing"), ("RPUSH", "taken", "x")]
    for key, ttl, payload, *options in [
        ("taken", 0, VALUE), ("taken", -1, VALUE), ("taken", 0, VALUE[1:], "REPLACE"),
        ("taken", 0, VALUE, "replace"), ("taken", 1, VALUE, "REPLACE", "ABSTTL"),
        ("a", -1, VALUE), ("a", "soon", VALUE), ("a", 0, b""), ("a", 0, VALUE[:-8] + bytes(8)),
        ("a", 0, rdb.payload(VALUE[:-10], version=13)), ("a", 0, rdb.payload(b"\x63")),
        ("a", 0, rdb.payload(b"\2\0")), ("a", 0, VALUE, "IDLETIME"), ("a", 0, VALUE, "what"),
        ("a", 0, VALUE, "IDLETIME", -1), ("a", 0, VALUE, "FREQ", 256), ("a", 0, VALUE, "FREQ", "x"),
        ("a", 0, VALUE, "FREQ", 1, "IDLETIME", 1), ("a", 0, VALUE, "IDLETIME", 1, "FREQ", 1),
        ("a", 0, VALUE, "ABSTTL", "FREQ", 1), ("b", FAR_FUTURE_MS, VALUE, "ABSTTL"),
        ("c", 0, VALUE, "IDLETIME", 1, "IDLETIME", 2**40),
    ]:
        script += [("RESTORE", key, ttl, payload, *options), ("TYPE", key), ("PEXPIRETIME", key)]
    assert ([(words, daemon.call(*words)) for words in script]
            == [(words, redis_server.call(*words)) for words in script])


def test_the_ttl_counts_from_now(client):
    assert client("RESTORE", "a", 500_000, VALUE) == "OK"
    assert 400_000 < client("PTTL", "a") <= 500_000
    assert client("RESTORE", "b", 2**63 - 1, VALUE).startswith("ERR invalid expire time")


def packed(kind, blob):
    return bytes([kind]) + rdb.string(blob)


PAIR = rdb.listpack([b"a", b"b"])
MALFORMED = {
    "nothing": b"",
    "bytes after the value": VALUE[:-10] + b"x",
    "a string longer than the payload": b"\0" + rdb.length(1 << 31),
    "a count larger than the payload": b"\1" + rdb.length(1 << 63) + rdb.string(b"x"),
    "an impossible expansion": b"\0\xc3" + rdb.length(2, 1 << 31) + b"\0x",
    "a short expansion": b"\0\xc3" + rdb.length(2, 5) + b"\0x",
    "a reference before the start": b"\0\xc3" + rdb.length(2, 3) + b"\x20\x09",
    "a repeated member": b"\2" + rdb.counted([rdb.string(b"1"), rdb.integer_string(1, 1)]),
    "a repeated field": packed(16, rdb.listpack([b"a", b"1", b"a", b"2"])),
    "a score that is NaN": b"\5\1" + rdb.string(b"m") + struct.pack("<d", float("nan")),
    "a score that is text": packed(17, PAIR),
    "half a pair": packed(13, rdb.ziplist([b"a", b"b", b"c"])),
    "a wrong item count": packed(16, PAIR[:4] + b"\4" + PAIR[5:]),
    "a wrong size": packed(16, PAIR + b"\xff"),
    "an item past the end": packed(16, PAIR.replace(b"\x81b", b"\xbfb")),
    "a zipmap with no end": packed(9, rdb.zipmap({b"a": b"b"})[:-1]),
    "an intset of width 3": packed(11, rdb.intset([1], 3)),
    "an intset with half a number": packed(11, rdb.intset([1, 2], 4)[:-2]),
    "an unknown list node": b"\x12\1\3" + rdb.string(PAIR),
    "a stream": b"\x0f" + rdb.stream(1),
}


@pytest.mark.parametrize("name", MALFORMED)
def test_a_malformed_payload_is_refused_and_the_old_value_kept(module_daemon, name):
    module_daemon.call("SET", "key", "old")
    held = module_daemon.info("ledger")["ledger_keys"]
    reply = module_daemon.call("RESTORE", "key", 0, rdb.payload(MALFORMED[name]), "REPLACE")
    assert reply == Error("ERR Bad data format")
    assert module_daemon.call("GET", "key") == b"old"
    assert module_daemon.info("ledger")["ledger_keys"] == held


def test_a_small_payload_cannot_expand_past_maxmemory(start_daemon):
    daemon = start_daemon(maxmemory="2mb")
    megabyte = rdb.lzf_string(b"x", 1_000_000)
    for value in (b"\0" + rdb.lzf_string(b"x", 9_000_000), b"\1" + rdb.counted([megabyte] * 9)):
        assert daemon.call("RESTORE", "key", 0, rdb.payload(value)).startswith("OOM ")
    assert daemon.call("DBSIZE") == 0
    assert daemon.info("ledger")["ledger_keys"] == 0
