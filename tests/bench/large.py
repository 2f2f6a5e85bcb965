"""Growing to ten million keys, and density and speed once there."""

import re
from typing import Iterator

from harness import RespServer, encode

from .figure import REDIS, ZMEMD, Figure, Target, column
from .load import sets, settled_rss
from .run import MB, Run, on_client_cpu, pin
from .speed import PIPELINE, STRING_COMMANDS, compare

KEYS = 10_000_000
BATCH = 500  # few enough that a batch's own time and memory are well under the targets


def _grow(server: RespServer, keys: int) -> tuple[float, ...]:
    """Returns the costliest batch in ms of CPU and in MB, and the RSS per key at the end."""
    empty = settled_rss(server)
    pin(server)
    longest = largest = 0.0
    cpu, used = server.cpu_seconds(main_thread_only=True), server.info("memory")["used_memory"]
    with on_client_cpu(), server.connect() as client:
        for first in range(0, keys, BATCH):
            numbers = range(first, min(first + BATCH, keys))
            client.send_raw(b"".join(sets(numbers, 16)) + encode("INFO", "memory"))
            if client.read_raw(len(numbers) * len(b"+OK\r\n")) != b"+OK\r\n" * len(numbers):
                raise RuntimeError(f"a SET failed after {first} keys")
            used_now = int(re.findall(rb"\nused_memory:(\d+)", client.read())[0])
            cpu_now = server.cpu_seconds(main_thread_only=True)
            longest, largest = max(longest, cpu_now - cpu), max(largest, used_now - used)
            cpu, used = cpu_now, used_now
    return longest * 1000, largest / MB, (settled_rss(server) - empty) / keys


def ten_million_keys(run: Run) -> Iterator[Figure]:
    """stalls while growing to 10 M keys; density and speed there"""
    keys = run.count(KEYS)
    servers: dict[str, RespServer] = {}

    def grow_afresh(name: str) -> tuple[float, ...]:
        if name in servers:
            servers[name].stop()
        servers[name] = run.zmemd() if name == ZMEMD else run.redis()
        return _grow(servers[name], keys)

    rows = run.alternate("growing", {ZMEMD: ZMEMD, REDIS: REDIS}, grow_afresh, rounds=3)
    yield Figure("Growing to 10 M keys: longest stall", "ms of CPU", column(rows, 0),
                 Target("<", 5))
    yield Figure("Growing to 10 M keys: largest step in memory", "MB", column(rows, 1),
                 Target("≤", 1))
    yield Figure("RSS per key, 10 M keys", "B", column(rows, 2), charted=True)
    for name, command in STRING_COMMANDS.items():
        yield compare(run, servers, f"{name}, pipeline {PIPELINE}, 10 M keys", command,
                      target=None, requests=1_000_000, keys=keys, charted=True)[0]
