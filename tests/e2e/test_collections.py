"""Lists, hashes and sets: edge cases beside a real Redis, randomness, and limits."""

import collections
import itertools

import pytest

from harness import Error

LOWEST, HIGHEST = -2**63, 2**63 - 1
NUMBERS = [0, 1, -1, 2, -4, 9, LOWEST, HIGHEST, HIGHEST + 1, "x", "", "1.0"]
KEYS = ["list", "hash", "ints", "missing"]
FIXTURE = [
    ("FLUSHALL",), ("RPUSH", "list", "a", 1, "", "a"), ("SADD", "ints", 300, -5, 1),
    ("SADD", "more", 1, 2, 300), ("SADD", "one", 7), ("HSET", "pair", "f", "v"),
    ("HSET", "hash", "z", 1, "a", "text", 1, HIGHEST, "big", "1e4932"),
]
CONTENTS = [("LRANGE", "list", 0, -1), ("HGETALL", "hash"), ("SMEMBERS", "ints"), ("DBSIZE",),
            ("TYPE", "missing"), ("OBJECT", "ENCODING", "hash"), ("OBJECT", "ENCODING", "ints")]
ENDS = ["LEFT", "right", "up"]

# A list stands for each of its words in turn.
CASES = [
    (["LPOP", "RPOP", "LINDEX"], KEYS, NUMBERS),
    (["LPOP", "RPOP", "SPOP", "SRANDMEMBER", "HRANDFIELD"], KEYS, [1, "x"], "extra"),
    (["LRANGE", "LTRIM"], "list", NUMBERS, NUMBERS),
    (["LSET", "LREM", "LRANGE", "LTRIM"], KEYS, NUMBERS, "a"),
    (["LPUSHX", "RPUSHX", "LPUSH", "HDEL", "SREM", "SMISMEMBER", "HMGET"], KEYS, 1, 1),
    ("LINSERT", KEYS, ["before", "AFTER", "in"], ["a", "", "none"], "new"),
    ("LPOS", KEYS, "a", ["COUNT", "MAXLEN", "other"], NUMBERS),
    ("LPOS", KEYS, "a", "RANK", [number for number in NUMBERS if number != LOWEST]),
    ("LPOS", "list", "a", "RANK", [-1, 2], "COUNT", [0, 1], "MAXLEN", [0, 1, "x"]),
    ("LMOVE", KEYS, KEYS, ENDS, ENDS),
    ("LMPOP", NUMBERS, "missing", KEYS, ENDS),
    ("LMPOP", 1, "list", "LEFT", ["COUNT", "other"], NUMBERS),
    ("BLMPOP", [0, -1, "x"], [0, 1], "list", ENDS, "COUNT", [0, 2]),
    ("BLMOVE", ["list", "hash"], KEYS, ENDS, "LEFT", [0, -1, "x"]),
    (["BLPOP", "BRPOP"], KEYS, "list", [0, -1, "x", "inf", "nan", ""]),
    (["HSET", "HMSET"], KEYS, "a", 1, "odd"),
    (["HSET", "HMSET", "HSETNX"], KEYS, ["a", "new"], ["", 5]),
    (["HGET", "HSTRLEN", "HEXISTS", "SISMEMBER"], KEYS, ["a", 1, "01", "none"]),
    (["HKEYS", "HVALS", "HGETALL", "HLEN", "SCARD", "SMEMBERS", "LLEN"], KEYS),
    ("HINCRBY", KEYS, ["z", "a", 1, "new"], NUMBERS),
    ("HINCRBYFLOAT", KEYS, ["z", "a", "new"], ["0.1", "-1", "inf", "nan", " 1", "1e3", ""]),
    ("HINCRBYFLOAT", "hash", "big", "1e4932"),
    ("HRANDFIELD", ["pair", "missing", "list"], [0, 1, 5, -3, LOWEST, HIGHEST, "x"],
     ["WITHVALUES", "other"]),
    (["SRANDMEMBER", "SPOP"], ["one", "missing", "list"], [0, 1, 5, -3, LOWEST, HIGHEST, "x"]),
    (["SRANDMEMBER", "SPOP", "HRANDFIELD"], ["one", "pair", "missing"]),
    (["HSCAN", "SSCAN"], KEYS, [0, 77, -1, "+1", "", " 1", "x", 2**64]),
    (["HSCAN", "SSCAN"], KEYS, 0, ["MATCH", "COUNT", "TYPE"], ["*", "[1a]", "", 0, 1]),
    ("SMOVE", KEYS, KEYS + ["more"], [1, 2]),
    (["SINTER", "SUNION", "SDIFF"], KEYS, KEYS + ["more"]),
    (["SINTERSTORE", "SUNIONSTORE", "SDIFFSTORE"], KEYS, KEYS, ["more", "missing"]),
    ("SDIFF", "ints", "one", "one", "missing", "missing", "missing", "missing", "missing", "more"),
    ("SINTERCARD", NUMBERS, "ints", KEYS),
    ("SINTERCARD", 2, "ints", "more", ["LIMIT", "other"], NUMBERS),
]


@pytest.mark.parametrize("protocol", [2, 3])
def test_edge_cases_get_the_replies_and_leave_the_data_that_redis_does(
        daemon, redis_server, protocol):
    ours, theirs = daemon.connect(protocol), redis_server.connect(protocol)
    differences = []
    for case in CASES:
        for command in itertools.product(*(w if isinstance(w, list) else [w] for w in case)):
            got, expected = (client.pipeline([*FIXTURE, command, *CONTENTS])[len(FIXTURE):]
                             for client in (ours, theirs))
            if repr((got, type(got[0]))) != repr((expected, type(expected[0]))):
                differences.append((command, got, expected))
    assert differences == []


@pytest.mark.parametrize("commands", [
    [("HSET", "k", i, i) for i in range(514)],
    [("HSET", "k", "f", "v" * length) for length in (64, 65, 1)],
    [("HINCRBY", "k", "f" * length, 1) for length in (64, 65)],
    [("SADD", "k", -i) for i in range(514)],
    [("SADD", "k", 1), ("SADD", "k", "01"), ("SREM", "k", "01")],
    [("RPUSH", "k", "x" * 5000)] * 3,
], ids=["fields", "value length", "field length", "integers", "text", "list"])
def test_encodings_change_where_they_do_in_redis(daemon, redis_server, commands):
    script = [step for command in commands for step in (command, ("OBJECT", "ENCODING", "k"))]
    assert daemon.client.pipeline(script) == redis_server.client.pipeline(script)


@pytest.mark.parametrize("size, count", [(40, 5), (40, -5), (600, 100), (600, 400), (600, -100)])
def test_random_members_are_spread_evenly(client, size, count):
    client("SADD", "s", *range(size))
    expected = 200
    draws = client.pipeline([("SRANDMEMBER", "s", count)] * (expected * size // abs(count)))
    assert {len(draw if count < 0 else set(draw)) for draw in draws} == {abs(count)}
    times = collections.Counter(int(member) for draw in draws for member in draw)
    assert sorted(times) == list(range(size))
    assert expected / 3 < min(times.values()) and max(times.values()) < expected * 3


def test_a_rank_that_cannot_be_negated_is_refused(client):
    """Redis 7.0 overflows on it, and then ignores both RANK and COUNT."""
    assert client("LPOS", "list", "a", "RANK", LOWEST).startswith("ERR value is out of range")


def test_spop_gives_each_member_once(client):
    client("SADD", "s", *range(3000))
    popped = [int(member) for draw in client.pipeline([("SPOP", "s", 7)] * 429) for member in draw]
    assert sorted(popped) == list(range(3000))
    assert client("EXISTS", "s") == 0


def test_hscan_walks_a_large_hash_in_small_steps(daemon, client):
    daemon.load(("HSET", "h", f"f{i}", i) for i in range(5000))
    found, cursor = {}, 0
    while cursor != b"0":
        cursor, words = client("HSCAN", "h", cursor, "MATCH", "f1*", "COUNT", 20)
        assert len(words) < 200
        found.update(zip(words[::2], words[1::2]))
    assert found == {b"f%d" % i: b"%d" % i for i in range(5000) if str(i).startswith("1")}


@pytest.mark.parametrize("command", [
    ("SRANDMEMBER", "s", -9999999999), ("SRANDMEMBER", "s", -HIGHEST),
    ("HRANDFIELD", "h", -9999999999, "WITHVALUES")])
def test_an_absurd_count_gets_an_error(client, command):
    client.pipeline([("SADD", "s", "a"), ("HSET", "h", "f", "v")])
    reply = client(*command)
    assert isinstance(reply, Error) and "count is too large" in reply
    assert client("PING") == "PONG"


@pytest.mark.parametrize("add, remove", [("SADD", "SREM"), ("HSET", "HDEL")])
def test_a_collection_that_shrinks_far_is_as_small_as_a_new_one(client, add, remove):
    def words(count):
        return [f"m{i}" for i in range(count) for _ in range(2 if add == "HSET" else 1)]
    client(add, "old", *words(5000))
    client(remove, "old", *(f"m{i}" for i in range(10, 5000)))
    client(add, "new", *words(10))
    assert client("MEMORY", "USAGE", "old") == client("MEMORY", "USAGE", "new")


@pytest.mark.parametrize("quota", [3000, 40_000, 300_000])
@pytest.mark.parametrize("write, length, in_place", [
    ("RPUSH", "LLEN", ("LSET", "q:k", 0, "item:99999")),
    ("SADD", "SCARD", ("SADD", "q:k", "item:00000")),
    ("HSET", "HLEN", ("HSET", "q:k", "item:00000", "item:99999")),
])
def test_a_collection_fills_its_quota_without_passing_it(
        start_daemon, quota, write, length, in_place):
    client = start_daemon("--prefix-quota", f"q {quota}").connect()
    for first in itertools.count(step=4):
        before = client(length, "q:k")
        reply = client(write, "q:k", *(f"item:{i:05}" for i in range(first, first + 4)))
        if isinstance(reply, Error):
            break
    assert reply.startswith("OOM") and client(length, "q:k") == before
    assert quota / 3 < client("MEMORY", "USAGE", "q:k") <= quota
    assert not isinstance(client(*in_place), Error)


def test_a_move_that_is_refused_leaves_the_source_whole(start_daemon):
    client = start_daemon("--prefix-quota", "q 1000").connect()
    item = b"x" * 2000
    client.pipeline([("RPUSH", "list", item), ("SADD", "set", item)])
    for command in [("RPOPLPUSH", "list", "q:k"), ("SMOVE", "set", "q:k", item),
                    ("SUNIONSTORE", "q:k", "set")]:
        assert client(*command).startswith("OOM")
    assert client("LRANGE", "list", 0, -1) == client("SMEMBERS", "set") == [item]
    assert client("EXISTS", "q:k") == 0
