"""Hashes, lists, sets and sorted sets: their memory, and how their commands scale."""

import functools
import random
import statistics
from typing import Callable, Iterator

from harness import Error, RespServer
from harness.resp import Command

from .figure import ZMEMD, Figure, Target, times_peer
from .load import KEY, numbered, settled_rss, stream
from .run import MB, Run

MEMBERS = 1_000_000
MEMBER = b"member:%09d"  # 16 bytes
ONE_LARGE = {
    "list": (b"RPUSH", b"list", MEMBER),
    "set": (b"SADD", b"set", MEMBER),
    "hash": (b"HSET", b"hash", MEMBER, b"value:%010d"),
    "sorted set": (b"ZADD", b"zset", b"%09d", MEMBER),
}
TEN_FIELDS = [word for field in range(10) for word in (b"field%d" % field, b"value:%010d")]

# Each gives, for a member's number, commands that leave the collection at the size it had.
Probe = Callable[[int], list[Command]]
SUBLINEAR: dict[str, Probe] = {
    "LPUSH, RPOP": lambda n: [("LPUSH", "list", MEMBER % n), ("RPOP", "list")],
    "LRANGE of the ends": lambda n: [("LRANGE", "list", 0, 9), ("LRANGE", "list", -10, -1)],
    "SISMEMBER": lambda n: [("SISMEMBER", "set", MEMBER % n)],
    "SREM, SADD": lambda n: [("SREM", "set", MEMBER % n), ("SADD", "set", MEMBER % n)],
    "SRANDMEMBER": lambda n: [("SRANDMEMBER", "set")],
    "HGET": lambda n: [("HGET", "hash", MEMBER % n)],
    "HDEL, HSET": lambda n: [("HDEL", "hash", MEMBER % n), ("HSET", "hash", MEMBER % n, n)],
    "HSCAN": lambda n: [("HSCAN", "hash", n)],
    "ZSCORE": lambda n: [("ZSCORE", "zset", MEMBER % n)],
    "ZREM, ZADD": lambda n: [("ZREM", "zset", MEMBER % n), ("ZADD", "zset", n, MEMBER % n)],
    "ZRANK": lambda n: [("ZRANK", "zset", MEMBER % n)],
    "ZRANGE of ten": lambda n: [("ZRANGE", "zset", n, n + 9)],
    "ZCOUNT": lambda n: [("ZCOUNT", "zset", n, "+inf")],
    "MEMORY USAGE": lambda n: [("MEMORY", "USAGE", key) for key in ("list", "set", "hash", "zset")],
}
LINEAR: dict[str, Probe] = {
    "LPOS": lambda n: [("LPOS", "list", "absent")],
    "LREM": lambda n: [("LREM", "list", 0, "absent")],
    "SUNIONSTORE": lambda n: [("SUNIONSTORE", "copy", "set"), ("UNLINK", "copy")],
    "COPY of a hash": lambda n: [("COPY", "hash", "copy"), ("UNLINK", "copy")],
    "ZRANGESTORE": lambda n: [("ZRANGESTORE", "copy", "zset", 0, -1), ("UNLINK", "copy")],
}
# The next class up would give 10, 100 and 100. These leave room for cache misses, and for a table
# that is fuller at one size than at the other.
SUBLINEAR_BOUND, LINEAR_BOUND, MEMORY_BOUND = 3, 30, 15


def _rss_growth_mb(words: tuple[bytes, ...], count: int, server: RespServer) -> float:
    empty = settled_rss(server)
    stream(server.port, numbered(range(count), *words))
    return (settled_rss(server) - empty) / MB


def memory(run: Run) -> Iterator[Figure]:
    """RSS of many small hashes, and of one large collection of each type"""
    shapes: list[tuple[str, tuple[bytes, ...], int, float]]
    shapes = [("100,000 ten-field hashes", (b"HSET", KEY, *TEN_FIELDS), 100_000, 1)]
    shapes += [(f"a {kind} of 1 M members", words, MEMBERS, 1 if kind == "list" else 0.7)
               for kind, words in ONE_LARGE.items()]
    for name, words, count, bound in shapes:
        samples = run.each_alone(name, functools.partial(_rss_growth_mb, words, run.count(count)))
        yield Figure(f"RSS of {name}", "MB", samples, times_peer("≤", bound), charted=True)


def _cpu_seconds(probe: Probe, repeats: int, rng: random.Random,
                 contestant: tuple[RespServer, int]) -> float:
    server, size = contestant
    numbers = rng.choices(range(size), k=repeats)
    commands = [command for number in numbers for command in probe(number)]
    before = server.cpu_seconds(main_thread_only=True)
    replies = server.client.pipeline(commands)
    server.call("PING")  # the kernel brings a thread's time up to date when it sleeps
    if errors := [reply for reply in replies if isinstance(reply, Error)]:
        raise RuntimeError(f"{commands[0]} failed: {errors[0]}")
    return server.cpu_seconds(main_thread_only=True) - before


def complexity(run: Run) -> Iterator[Figure]:
    """time and memory at 1 M members against 100,000"""
    sizes = {"small": run.count(MEMBERS // 10), "large": run.count(MEMBERS)}
    daemons = {name: (run.zmemd(), size) for name, size in sizes.items()}
    for name, (daemon, size) in daemons.items():
        run.progress(f"filling: {name}")
        for words in ONE_LARGE.values():
            stream(daemon.port, numbered(range(size), *words))

    def worst(kind: str, ratios: dict[str, float], bound: float) -> Figure:
        name = max(ratios, key=ratios.__getitem__)
        return Figure(f"Ten times the members: {kind} (worst of {len(ratios)}: {name})", "×",
                      {ZMEMD: [ratios[name]]}, Target("≤", bound))

    def growth(name: str, probe: Probe, repeats: int) -> float:
        measure = functools.partial(_cpu_seconds, probe, repeats, random.Random(name))
        seconds = run.alternate(name, daemons, measure, rounds=3)
        return statistics.median(seconds["large"]) / statistics.median(seconds["small"])

    small, large = (daemon for daemon, _ in daemons.values())
    yield worst("memory", {
        kind: large.call("MEMORY", "USAGE", key) / small.call("MEMORY", "USAGE", key)
        for kind, (_, key, *_) in ONE_LARGE.items()}, MEMORY_BOUND)
    yield worst("time of O(1) and O(log n) commands", {
        name: growth(name, probe, run.count(3000)) for name, probe in SUBLINEAR.items()},
        SUBLINEAR_BOUND)
    yield worst("time of O(n) commands", {
        name: growth(name, probe, 1) for name, probe in LINEAR.items()}, LINEAR_BOUND)
