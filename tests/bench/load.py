"""Ways to put load on a server."""

import csv
import itertools
import socket
import subprocess
import time
from typing import Iterable, Iterator

from harness import Process, RespServer, encode, wait_until

from .run import on_client_cpu

KEY = b"key:%012d"  # 16 bytes: the keys that redis-benchmark makes of key:__rand_int__
_CHUNK_BYTES = 32 * 1024  # small, so that client buffers add nothing to a memory figure


def numbered(numbers: Iterable[int], *words: bytes) -> Iterator[bytes]:
    """One command for each number, which fills every %-field of fixed width in the words."""
    template = b"*%d\r\n" % len(words)
    for word in words:
        template += b"$%d\r\n%b\r\n" % (len(word % ((0,) * word.count(b"%"))), word)
    fields = template.count(b"%")
    return (template % ((number,) * fields) for number in numbers)


def sets(numbers: Iterable[int], value_bytes: int, *options: bytes) -> Iterator[bytes]:
    return numbered(numbers, b"SET", KEY, b"v" * value_bytes, *options)


def stream(port: int, requests: Iterable[bytes]) -> None:
    """Sends requests that each get a one-line reply, in RESP or in memcached's protocol.

    It counts replies without parsing them, which makes it faster than the servers.
    """
    source = iter(requests)
    batch = list(itertools.islice(source, 1))
    batch_size = _CHUNK_BYTES // len(batch[0]) + 1 if batch else 0
    unanswered = 0
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while batch:
            connection.sendall(b"".join(batch))
            unanswered += len(batch)
            batch = list(itertools.islice(source, batch_size))
            while unanswered > len(batch):
                replies = connection.recv(_CHUNK_BYTES)
                if not replies or b"-" in replies or b"ERROR" in replies:
                    raise RuntimeError(f"a write failed: {replies[-200:]!r}")
                unanswered -= replies.count(b"\n")


def fill(server: RespServer, keys: int, value_bytes: int = 16) -> None:
    stream(server.port, sets(range(keys), value_bytes))


def settled_rss(server: Process) -> int:
    """RSS once it has held still for a while: after a rehash has ended, say."""
    def unchanged() -> bool:
        before = server.rss()
        time.sleep(0.4)
        return abs(server.rss() - before) <= before / 1000

    wait_until(unchanged, what="RSS to settle")
    return server.rss()


def redis_benchmark(server: RespServer, command: list[str], requests: int, keys: int,
                    pipeline: int) -> tuple[float, ...]:
    """Returns thousands of requests per CPU-second of the server, and the p99 latency in ms."""
    argv = ["redis-benchmark", "-p", server.port, "-c", 50, "-P", pipeline, "-n", requests,
            "-r", keys, "--csv", *command]
    commands_before = server.info("stats")["total_commands_processed"]
    cpu_before = server.cpu_seconds()
    with on_client_cpu():
        output = subprocess.run([str(word) for word in argv], stdout=subprocess.PIPE, text=True,
                                check=True).stdout
    cpu_seconds = server.cpu_seconds() - cpu_before
    if server.info("stats")["total_commands_processed"] - commands_before < requests:
        raise RuntimeError(f"redis-benchmark sent too few requests: {output}")
    row = next(csv.DictReader(output.splitlines()))
    return requests / cpu_seconds / 1000, float(row["p99_latency_ms"])


def paced_latencies(server: RespServer, requests: Iterator[bytes], reply: bytes,
                    per_second: int, seconds: float) -> list[float]:
    """Sends at a fixed rate, and returns each wait in ms.

    A request that a slow reply held back is charged for that delay too. Otherwise a long stall
    would count as one slow request, though it delays every request that arrives during it.
    """
    latencies = []
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        start = time.perf_counter()
        held_back = 0.0
        for number, request in zip(range(round(per_second * seconds)), requests):
            time.sleep(max(0.0, start + number / per_second - time.perf_counter()))
            sent = time.perf_counter()
            connection.sendall(request)
            received = connection.recv(len(reply), socket.MSG_WAITALL)
            waited = held_back + time.perf_counter() - sent
            if received != reply:
                raise RuntimeError(f"an unexpected reply: {received[:200]!r}")
            latencies.append(waited * 1000)
            held_back = max(0.0, waited - 1 / per_second)
    return latencies


def ping_latencies(server: RespServer, seconds: float) -> list[float]:
    return paced_latencies(server, itertools.repeat(encode("PING")), b"+PONG\r\n", 1000, seconds)


def percentile(values: list[float], percent: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * percent / 100))]
