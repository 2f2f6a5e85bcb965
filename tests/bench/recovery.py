"""Whether memory goes back to the kernel after keys are deleted, flushed or expired."""

import random
import time
from typing import Iterator

from harness import ROOT, RespServer, encode

from .figure import Figure, Target, column
from .load import KEY, fill, numbered, percentile, ping_latencies, sets, settled_rss, stream
from .run import MB, Run, build

SCATTER_KEYS = 400_000
SCATTER_WAIT_SECONDS = 20
RETURN_WAIT_SECONDS = 5
OTHER_BACK_ENDS = ("tcmalloc", "libc")


class Scatter:
    """Values of 50 to 900 random bytes, of which a random 80 % are then deleted."""

    def __init__(self, keys: int) -> None:
        rng = random.Random(1)
        self._values = [rng.randbytes(rng.randint(50, 900)) for _ in range(keys)]
        self._deleted = rng.sample(range(keys), keys * 8 // 10)
        self._kept = sorted(set(range(keys)) - set(self._deleted))
        self.data_bytes = sum(len(KEY % n) + len(self._values[n]) for n in self._kept)

    def apply(self, server: RespServer) -> None:
        stream(server.port, (encode("SET", KEY % n, value) for n, value in enumerate(self._values)))
        stream(server.port, numbered(self._deleted, b"DEL", KEY))

    def damaged_values(self, server: RespServer) -> int:
        found = server.client.pipeline(("GET", KEY % n) for n in self._kept)
        return sum(value != self._values[n] for n, value in zip(self._kept, found))


def scatter(run: Run) -> Iterator[Figure]:
    """RSS and PING latency after a random 80 % of the keys are deleted"""
    workload = Scatter(run.count(SCATTER_KEYS))

    def measure(server: RespServer) -> tuple[float, ...]:
        empty = settled_rss(server)
        workload.apply(server)
        latencies = ping_latencies(server, run.seconds(SCATTER_WAIT_SECONDS))
        growth = server.rss() - empty
        return (growth / workload.data_bytes, percentile(latencies, 99.9),
                workload.damaged_values(server))

    rows = run.each_alone("scattering, then waiting", measure)
    yield Figure("Scatter: RSS growth ÷ data", "", column(rows, 0), Target("≤", 1.35), charted=True)
    yield Figure("Scatter: p99.9 of PING meanwhile", "ms", column(rows, 1), Target("<", 5))
    yield Figure("Scatter: values lost or changed", "", column(rows, 2), Target("≤", 0))


def scatter_by_back_end(run: Run) -> Iterator[Figure]:
    """the same on jemalloc, tcmalloc and libc; builds the other two"""
    binaries = {"jemalloc": ROOT / "build" / "zmemd"}
    for name in OTHER_BACK_ENDS:
        build(name, "zmemd")
        binaries[name] = ROOT / "build" / name / "zmemd"

    workload = Scatter(run.count(SCATTER_KEYS))
    waiting = []  # only memory is measured, so the waits may overlap
    for name, binary in binaries.items():
        run.progress(f"scattering: {name}")
        daemon = run.zmemd(binary=binary)
        empty = settled_rss(daemon)
        workload.apply(daemon)
        waiting.append((name, daemon, empty, time.monotonic() + run.seconds(SCATTER_WAIT_SECONDS)))
    samples = {}
    for name, daemon, empty, due in waiting:
        run.progress(f"waiting: {name}")
        time.sleep(max(0.0, due - time.monotonic()))
        samples[name] = [(daemon.rss() - empty) / workload.data_bytes]
    if any(workload.damaged_values(daemon) for _, daemon, _, _ in waiting):
        raise RuntimeError("a back end lost or changed values")
    yield Figure("Scatter: RSS growth ÷ data, on jemalloc", "", samples)


def flushall(run: Run) -> Iterator[Figure]:
    """RSS 5 s after FLUSHALL of 500 MB"""
    def measure(server: RespServer) -> float:
        empty = settled_rss(server)
        fill(server, run.count(500 * MB // 500), value_bytes=500 - len(KEY % 0))
        server.call("FLUSHALL")
        time.sleep(run.seconds(RETURN_WAIT_SECONDS))
        return (server.rss() - empty) / MB

    yield Figure("RSS above empty, 5 s after FLUSHALL of 500 MB", "MB",
                 run.each_alone("filling, flushing, waiting", measure), Target("≤", 16))


def mass_expiry(run: Run) -> Iterator[Figure]:
    """memory 5 s after a million unread keys expire at once"""
    def measure(server: RespServer) -> tuple[float, ...]:
        keys = run.count(1_000_000)
        empty_rss, empty_used = settled_rss(server), server.info("memory")["used_memory"]
        start = time.time()
        stream(server.port, sets(range(keys), 100, b"EX", b"3600"))
        full_used = server.info("memory")["used_memory"]
        # Setting the deadlines is less work than writing the keys was, so it ends before them.
        deadline = time.time() + (time.time() - start) + 0.5
        stream(server.port, numbered(range(keys), b"PEXPIREAT", KEY, b"%d" % (deadline * 1000)))
        if time.time() > deadline:
            raise RuntimeError("the keys began to expire before all had their deadline")
        time.sleep(deadline + run.seconds(RETURN_WAIT_SECONDS) - time.time())
        rss, used = server.rss(), server.info("memory")["used_memory"]
        return (used - empty_used) / (full_used - empty_used) * 100, (rss - empty_rss) / MB

    rows = run.each_alone("filling, expiring, waiting", measure)
    name = "5 s after 1 M keys expire"
    yield Figure(f"Their memory still in use, {name}", "%", column(rows, 0), Target("≤", 1))
    yield Figure(f"RSS above empty, {name}", "MB", column(rows, 1), Target("≤", 16))
