"""How long a snapshot takes to write and to read."""

import time
from typing import Iterator

from harness import RespServer

from .figure import Figure, column, times_peer
from .load import KEY, numbered, stream
from .run import Run

KEYS = 5_000_000


def _save_and_restart(server: RespServer) -> tuple[float, ...]:
    keys = server.call("DBSIZE")
    start = time.perf_counter()
    if (reply := server.call("SAVE")) != "OK":
        raise RuntimeError(f"SAVE failed: {reply}")
    save_seconds = time.perf_counter() - start

    server.stop()
    start = time.perf_counter()
    server.restart()
    load_seconds = time.perf_counter() - start
    if (loaded := server.call("DBSIZE")) != keys:
        raise RuntimeError(f"saved {keys} keys, but loaded {loaded}")
    return save_seconds, load_seconds


def save_and_load(run: Run) -> Iterator[Figure]:
    """SAVE of 5 M keys, and a start from that file"""
    servers = run.both()
    for name, server in servers.items():
        run.progress(f"filling {name}")
        stream(server.port, numbered(range(run.count(KEYS)), b"SET", KEY, b"value:%010d"))
    rows = run.alternate("saving and loading", servers, _save_and_restart, rounds=3)
    yield Figure("Saving 5 M keys", "s", column(rows, 0), times_peer("≤", 1), charted=True)
    yield Figure("Loading 5 M keys", "s", column(rows, 1), times_peer("≤", 1), charted=True)
