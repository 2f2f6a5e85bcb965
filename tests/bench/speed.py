"""Requests per CPU-second of the server, and latency."""

import itertools
import random
from typing import Iterator, Optional

from harness import RespServer

from .figure import Figure, Target, column, times_peer
from .load import KEY, fill, numbered, paced_latencies, percentile, redis_benchmark
from .run import Run, on_client_cpu, pin

KEYS = 1_000_000
PIPELINE = 32
RATE_UNIT = "k/CPU-s"
STRING_COMMANDS = {"SET": ["SET", "key:__rand_int__", "v" * 16], "GET": ["GET", "key:__rand_int__"]}
OTHER_COMMANDS = {
    "INCR": ["INCR", "counter:__rand_int__"],
    "HSET": ["HSET", "hash", "element:__rand_int__", "v" * 16],
    "LPUSH": ["LPUSH", "list", "v" * 16],
    "SADD": ["SADD", "set", "element:__rand_int__"],
    "ZADD": ["ZADD", "zset", "__rand_int__", "element:__rand_int__"],
}


def pinned_pair(run: Run, keys: int, value_bytes: int = 16) -> dict[str, RespServer]:
    servers = run.both()
    for name, server in servers.items():
        run.progress(f"filling {name}")
        fill(server, keys, value_bytes)
        pin(server)
    return servers


def compare(run: Run, servers: dict[str, RespServer], name: str, command: list[str], *,
            target: Optional[Target], requests: int, keys: int, pipeline: int = PIPELINE,
            rounds: int = 3, charted: bool = False) -> tuple[Figure, Figure]:
    """Runs one command on each server in turn. Returns its rate and its latency."""
    rows = run.alternate(
        name, servers,
        lambda server: redis_benchmark(server, command, run.count(requests), keys, pipeline),
        rounds)
    return (Figure(name, RATE_UNIT, column(rows, 0), target, charted, higher_is_better=True),
            Figure(f"{name}: p99 latency", "ms", column(rows, 1), times_peer("≤", 1)))


def strings(run: Run) -> Iterator[Figure]:
    """SET and GET on a million keys, with and without a pipeline"""
    keys = run.count(KEYS)
    servers = pinned_pair(run, keys)
    for name, command in STRING_COMMANDS.items():
        yield from compare(run, servers, f"{name}, pipeline {PIPELINE}", command, keys=keys,
                           target=times_peer("≥", 2.5), requests=1_000_000, rounds=5, charted=True)
    for name, command in STRING_COMMANDS.items():
        yield from compare(run, servers, f"{name}, no pipeline", command, keys=keys, pipeline=1,
                           target=times_peer("≥", 1.15), requests=80_000, rounds=5, charted=True)


def other_commands(run: Run) -> Iterator[Figure]:
    """INCR, HSET, LPUSH, SADD, ZADD, and GET of 4 KB values"""
    target = times_peer("≥", 1.2)
    servers = pinned_pair(run, keys=0)
    for name, command in OTHER_COMMANDS.items():
        yield compare(run, servers, f"{name}, pipeline {PIPELINE}", command, target=target,
                      requests=400_000, keys=run.count(KEYS), charted=True)[0]
    run.servers.close()

    keys = run.count(50_000)
    yield compare(run, pinned_pair(run, keys, value_bytes=4096),
                  f"GET of 4 KB, pipeline {PIPELINE}", STRING_COMMANDS["GET"], target=target,
                  requests=200_000, keys=keys, charted=True)[0]


def paced_latency(run: Run) -> Iterator[Figure]:
    """latency when both servers are offered the same rate"""
    keys, batches_per_second, rng = run.count(KEYS), 3125, random.Random(1)
    batches = itertools.cycle([
        b"".join(numbered(rng.choices(range(keys), k=PIPELINE), b"GET", KEY))
        for _ in range(run.count(20_000))])
    reply = b"$16\r\n%b\r\n" % (b"v" * 16) * PIPELINE

    def p99(server: RespServer) -> float:
        with on_client_cpu():
            return percentile(
                paced_latencies(server, batches, reply, batches_per_second, run.seconds(1)), 99)

    name = f"GET at {batches_per_second * PIPELINE:,} a second: p99 latency"
    samples = run.alternate(name, pinned_pair(run, keys), p99, rounds=11)
    yield Figure(name, "ms", samples, times_peer("≤", 1))
