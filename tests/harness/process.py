"""A child process with a log file, and what the kernel says about it."""

import itertools
import os
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import Callable, Mapping, Optional, Sequence, TypeVar

T = TypeVar("T")
P = TypeVar("P", bound="Process")

PATIENCE_SECONDS = 30.0  # generous, for a sanitizer build on a busy machine

# Ports come from below the kernel's ephemeral range, so that no outgoing connection can take one
# between our check and the server's bind. Each process starts at a place of its own.
_FIRST_PORT, _PORT_COUNT = 10_000, 22_000
_port_offsets = itertools.count(os.getpid() * 1009)


def free_port() -> int:
    """A loopback TCP port that is unused, and that this process has not handed out lately."""
    for offset in itertools.islice(_port_offsets, _PORT_COUNT):
        port = _FIRST_PORT + offset % _PORT_COUNT
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise OSError("no free loopback port")


def wait_until(condition: Callable[[], Optional[T]], timeout: float = PATIENCE_SECONDS,
               what: str = "") -> T:
    """Polls until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what or 'a condition'}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    return value


class Process:
    """Runs a command with both its outputs appended to `log_path`. A context manager."""

    def __init__(self, argv: Sequence[object], log_path: Path,
                 env: Optional[Mapping[str, str]] = None, cwd: Optional[Path] = None) -> None:
        self.argv = [str(word) for word in argv]
        self.log_path = log_path
        self._env = {**os.environ, **(env or {})}
        self._cwd = cwd
        self._spawn()

    def _spawn(self) -> None:
        with self.log_path.open("ab") as log:
            self._log_start = log.tell()
            self.popen = subprocess.Popen(self.argv, stdin=subprocess.DEVNULL, stdout=log,
                                          stderr=log, env=self._env, cwd=self._cwd)

    def __enter__(self: P) -> P:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int:
        return self.popen.pid

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def log(self) -> str:
        """All that the process has printed since it was last started."""
        return self.log_path.read_bytes()[self._log_start:].decode(errors="replace")

    def wait_for_log(self, text: str, timeout: float = PATIENCE_SECONDS) -> None:
        self.wait_for(lambda: text in self.log(), f"{text!r} in the log", timeout)

    def wait_for(self, condition: Callable[[], object], what: str,
                 timeout: float = PATIENCE_SECONDS) -> None:
        """Like wait_until, but gives up at once if the process exits, and shows its log."""
        try:
            wait_until(lambda: condition() or not self.running, timeout, what)
        except TimeoutError as error:
            raise TimeoutError(f"{error}; the log:\n{self.log()}") from None
        if not self.running and not condition():
            raise ChildProcessError(f"exit status {self.popen.returncode} while waiting for "
                                    f"{what}; the log:\n{self.log()}")

    def signal(self, number: int) -> None:
        self.popen.send_signal(number)

    def wait(self, timeout: float = PATIENCE_SECONDS) -> int:
        """Waits for an exit that the caller expects; negative means killed by that signal."""
        return self.popen.wait(timeout)

    def kill(self) -> None:
        self.popen.kill()
        self.wait()

    def stop(self) -> None:
        """SIGTERM, and SIGKILL if that is not enough."""
        # In this order: a late SIGCONT would cancel the stop that LeakSanitizer waits for at exit.
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            self.popen.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            self.popen.wait()

    def proc_bytes(self, file: str, field: str) -> int:
        """A `field: N kB` line of /proc/PID/`file`, in bytes."""
        for line in Path(f"/proc/{self.pid}/{file}").read_text().splitlines():
            if line.startswith(field + ":"):
                return int(line.split()[1]) * 1024
        raise KeyError(f"no {field} in /proc/{self.pid}/{file}")

    def rss(self) -> int:
        """The kernel's exact count of resident bytes."""
        return self.proc_bytes("smaps_rollup", "Rss")

    def cpu_seconds(self, main_thread_only: bool = False) -> float:
        """Time spent on a CPU by the live threads, from the scheduler's nanosecond count."""
        tasks = Path(f"/proc/{self.pid}/task")
        threads = [tasks / str(self.pid)] if main_thread_only else tasks.iterdir()
        return sum(int((path / "schedstat").read_text().split()[0]) for path in threads) / 1e9
