"""What a server costs when nothing is asked of it."""

import resource
import time
from typing import Iterator

from harness import RespServer

from .figure import Figure, Target, times_peer
from .load import fill, settled_rss
from .run import Run

CONNECTIONS = 5000


def _bytes_per_connection(server: RespServer, count: int) -> float:
    empty = settled_rss(server)
    clients = [server.connect() for _ in range(count)]
    if any(client("PING") != "PONG" for client in clients):
        raise RuntimeError(f"the server did not take {count} connections")
    return (settled_rss(server) - empty) / count


def _cpu_percent(server: RespServer, seconds: float) -> float:
    before = server.cpu_seconds()
    time.sleep(seconds)
    return (server.cpu_seconds() - before) / seconds * 100


def connections_and_cpu(run: Run) -> Iterator[Figure]:
    """RSS per idle connection, and the CPU of an idle server"""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    count = run.count(CONNECTIONS)
    samples = run.each_alone("connecting", lambda server: _bytes_per_connection(server, count))
    yield Figure(f"RSS per idle connection, at {CONNECTIONS:,}", "B", samples, Target("≤", 1024),
                 charted=True)

    servers = run.both()
    for server in servers.values():
        fill(server, run.count(100_000))
        settled_rss(server)
    samples = run.alternate("idling", servers,
                            lambda server: _cpu_percent(server, run.seconds(2)), rounds=3)
    yield Figure("CPU while idle", "%", samples, times_peer("≤", 1))
