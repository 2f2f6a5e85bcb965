"""RSS for each small string key."""

import getpass
import socket
import statistics
from typing import Callable, Iterator, Union

from harness import Process, RespServer, free_port

from .figure import MEMCACHED, REDIS, ZMEMD, Figure, Target
from .load import KEY, sets, settled_rss, stream
from .run import Run

# Three sizes across one doubling, so that no table is caught only when full or only when empty.
KEY_COUNTS = (700_000, 1_000_000, 1_400_000)
TTL_SECONDS = 3600


class Memcached(Process):
    def __init__(self, run: Run) -> None:
        self.port = free_port()
        super().__init__(["memcached", "--listen=127.0.0.1", f"--port={self.port}", "--threads=1",
                          "--memory-limit=8192", f"--user={getpass.getuser()}"], run.new_path())
        run.servers.enter_context(self)
        self.wait_for(self._listens, "memcached to listen")

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def _start(run: Run, contestant: str) -> Union[RespServer, Memcached]:
    if contestant == MEMCACHED:
        return Memcached(run)
    return run.zmemd() if contestant == ZMEMD else run.redis()


def _writes(contestant: str, numbers: range, value_bytes: int, ttl: int) -> Iterator[bytes]:
    if contestant != MEMCACHED:
        return sets(numbers, value_bytes, *([b"EX", b"%d" % ttl] if ttl else []))
    template = b"set %b 0 %d %d\r\n%b\r\n" % (KEY, ttl, value_bytes, b"v" * value_bytes)
    return (template % number for number in numbers)


def _bytes_per_key(run: Run, value_bytes: int, ttl: int) -> Callable[[str], float]:
    def measure(contestant: str) -> float:
        with _start(run, contestant) as server:
            empty, written, costs = settled_rss(server), 0, []
            for keys in map(run.count, KEY_COUNTS):
                stream(server.port, _writes(contestant, range(written, keys), value_bytes, ttl))
                costs.append((settled_rss(server) - empty) / keys)
                written = keys
        return statistics.mean(costs)
    return measure


def strings(run: Run) -> Iterator[Figure]:
    """RSS per key, beside Redis and memcached"""
    contestants = {name: name for name in (ZMEMD, REDIS, MEMCACHED)}
    for name, value_bytes, ttl, bound in [("RSS per key, 16 B values", 16, 0, 66),
                                          ("RSS per key, 100 B and a TTL", 100, TTL_SECONDS, 150)]:
        samples = run.alternate(name, contestants, _bytes_per_key(run, value_bytes, ttl), rounds=1)
        yield Figure(name, "B", samples, Target("≤", bound), charted=True)
