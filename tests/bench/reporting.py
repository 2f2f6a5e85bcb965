"""What being watched costs."""

import time
from typing import Iterator

from harness import Daemon

from .figure import ZMEMD, Figure, Target, times_peer
from .load import numbered, settled_rss, stream
from .run import Run

PREFIXES = 1000  # more than are exported, so that the largest have to be picked out


def _filled(run: Run, keys: int) -> Daemon:
    run.progress(f"writing {keys:,} keys")
    daemon = run.zmemd()
    numbers = range(keys // PREFIXES)
    stream(daemon.port, (request for prefix in range(PREFIXES) for request in
                         numbered(numbers, b"SET", b"p%03d:" % prefix + b"%011d", b"v" * 16)))
    settled_rss(daemon)
    return daemon


def _scrape(daemon: Daemon) -> None:
    if daemon.http("/metrics").status != 200:
        raise RuntimeError("a scrape failed")


def _ms_per_scrape(daemon: Daemon, scrapes: int) -> float:
    before = daemon.cpu_seconds()
    for _ in range(scrapes):
        _scrape(daemon)
    return (daemon.cpu_seconds() - before) / scrapes * 1000


def _store_thread_percent(daemon: Daemon, scrapes: int) -> float:
    """All the store thread's time while it serves no command: an upper bound on reporting."""
    cpu_before, start = daemon.cpu_seconds(main_thread_only=True), time.monotonic()
    for _ in range(scrapes):
        _scrape(daemon)
        time.sleep(1)
    cpu_seconds = daemon.cpu_seconds(main_thread_only=True) - cpu_before
    return cpu_seconds / (time.monotonic() - start) * 100


def scrapes(run: Run) -> Iterator[Figure]:
    """the cost of a scrape at 10 M keys and at 100,000"""
    large = _filled(run, run.count(10_000_000))
    daemons = {ZMEMD: large, "at 100,000 keys": _filled(run, max(run.count(100_000), PREFIXES))}
    samples = run.alternate("scraping", daemons,
                            lambda daemon: _ms_per_scrape(daemon, run.count(500)), rounds=5)
    yield Figure("One scrape at 10 M keys", "ms of CPU", samples, times_peer("≤", 1.2))

    run.progress("scraping every second")
    share = _store_thread_percent(large, max(1, round(run.seconds(5))))
    yield Figure("Store thread's time when scraped every second", "%", {ZMEMD: [share]},
                 Target("<", 1))
