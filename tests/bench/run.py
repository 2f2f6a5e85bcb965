"""What a scenario works with: sizes, contestants, alternating rounds and a progress line."""

import contextlib
import itertools
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, Iterator, Mapping, Optional, TypeVar

from harness import ROOT, Daemon, Process, RedisServer, RespServer

from .figure import REDIS, ZMEMD

S = TypeVar("S")
T = TypeVar("T")

MB = 1024 * 1024
_CPUS = sorted(os.sched_getaffinity(0))
SERVER_CPU, CLIENT_CPU = _CPUS[0], _CPUS[-1]


def build(*arguments: str) -> None:
    subprocess.run([ROOT / "scripts" / "build", *arguments], check=True, stdout=sys.stderr)


def pin(server: Process) -> None:
    """Confines all of a server's threads to one core, where they compete with one another."""
    for thread in os.listdir(f"/proc/{server.pid}/task"):
        os.sched_setaffinity(int(thread), {SERVER_CPU})


@contextlib.contextmanager
def on_client_cpu() -> Iterator[None]:
    """Confines this process, and what it starts meanwhile, to the other core."""
    os.sched_setaffinity(0, {CLIENT_CPU})
    try:
        yield
    finally:
        os.sched_setaffinity(0, _CPUS)


class Run:
    def __init__(self, title: str, folder: Path, scale: float, rounds: Optional[int]) -> None:
        self.servers = contextlib.ExitStack()  # stops whatever a scenario leaves running
        self._title = title
        self._scale = scale
        self._rounds = rounds
        self._folders = (folder / str(number) for number in itertools.count())
        self._started = time.monotonic()

    def count(self, full_size: int) -> int:
        return max(1, round(full_size * self._scale))

    def seconds(self, full_size: float) -> float:
        return full_size * min(1.0, max(self._scale, 0.1))

    def new_path(self) -> Path:
        return next(self._folders)

    def zmemd(self, *options: object, binary: Optional[Path] = None) -> Daemon:
        return self.servers.enter_context(Daemon(self.new_path(), *options, binary=binary))

    def redis(self, *options: object) -> RedisServer:
        return self.servers.enter_context(RedisServer(self.new_path(), *options))

    def both(self, *options: object) -> dict[str, RespServer]:
        """Starts zmemd and Redis with the same options."""
        return {ZMEMD: self.zmemd(*options), REDIS: self.redis(*options)}

    def each_alone(self, step: str, measure: Callable[[RespServer], T],
                   *options: object) -> dict[str, list[T]]:
        """Measures a fresh zmemd and then a fresh Redis, once, with nothing else running."""
        def fresh(start: Callable[..., RespServer]) -> T:
            with start(*options) as server:
                return measure(server)
        starters: dict[str, Callable[..., RespServer]] = {ZMEMD: self.zmemd, REDIS: self.redis}
        return self.alternate(step, starters, fresh, rounds=1)

    def alternate(self, step: str, contestants: Mapping[str, S], measure: Callable[[S], T],
                  rounds: int) -> dict[str, list[T]]:
        """Measures in the order A B, B A, A B ..., so that drift favours nobody."""
        if rounds > 1:
            rounds = self._rounds or (rounds if self._scale >= 1 else 2)
        samples: dict[str, list[T]] = {name: [] for name in contestants}
        order = list(contestants)
        for number in range(1, rounds + 1):
            for name in order:
                self.progress(f"{step}: {name}" + (f", round {number}/{rounds}" * (rounds > 1)))
                samples[name].append(measure(contestants[name]))
            order.reverse()
        return samples

    def progress(self, text: str) -> None:
        line = f"[{self._title}, {time.monotonic() - self._started:.0f} s] {text}"
        print(f"\r\033[K{line}" if sys.stderr.isatty() else f"{line}\n",
              end="", file=sys.stderr, flush=True)

    def finish(self, outcome: str) -> None:
        self.progress(outcome + "\n" * sys.stderr.isatty())
