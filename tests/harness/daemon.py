"""A zmemd process."""

import http.client
import os
import re
import signal
from dataclasses import dataclass
from email.message import Message
from pathlib import Path
from typing import Mapping, Optional, Sequence

from .build import default_binary
from .figures import Metrics
from .process import PATIENCE_SECONDS, free_port
from .server import RespServer

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL): \w+Sanitizer|: runtime error: ")
# zmemd answers a failed allocation with an error reply, so the sanitizers must let one fail.
_SANITIZER_ENV = {
    name: "allocator_may_return_null=1:" + os.environ.get(name, "")
    for name in ("ASAN_OPTIONS", "TSAN_OPTIONS")
}


@dataclass(frozen=True)
class HttpResponse:
    status: int
    headers: Message
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode()


class Daemon(RespServer):
    """zmemd on free loopback ports, with its data in `directory` and `--save ""`.

    Options are given as flags, as keywords, or both, and replace those defaults:

        Daemon(path, "--prefix-quota", "user 1mb", maxmemory_policy="allkeys-lru")

    A keyword set to None leaves the flag out, so that a config file or zmemd's default decides.

    config   a config file's path
    env      variables to add to the environment
    wrapper  a command that execs the daemon, such as ["prlimit", "--nofile=64"]
    wait     False returns at once: for a start that should fail, or to watch it load

    stop() raises if the daemon crashed, hung or printed a sanitizer report. To expect an exit,
    call wait(), which returns the status, or kill().
    """

    def __init__(self, directory: Path, *flags: object, config: Optional[Path] = None,
                 env: Optional[Mapping[str, str]] = None, wrapper: Sequence[object] = (),
                 binary: Optional[Path] = None, wait: bool = True, **options: object) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        words = [str(flag) for flag in flags]
        defaults = {"port": free_port(), "metrics_port": free_port(), "dir": directory, "save": ""}
        defaults = {name: value for name, value in defaults.items() if _flag(name) not in words}
        for name, value in {**defaults, **options}.items():
            if value is not None:
                words += [_flag(name), str(value)]
        given = dict(zip(words, words[1:]))

        self.metrics_host = given.get("--metrics-bind", "127.0.0.1")
        self.metrics_port = int(given.get("--metrics-port", 0))
        self._exit_expected = False
        argv = [*wrapper, binary or default_binary(), *([config] if config else []), *words]
        address = (given.get("--bind", "127.0.0.1").split()[0], int(given.get("--port", 0)))
        super().__init__(argv, directory, address, given.get("--requirepass"),
                         {**_SANITIZER_ENV, **(env or {})})
        if self.port == 0 and "--unixsocket" in given:
            self.address = given["--unixsocket"]
        if wait:
            self.wait_until_ready()

    def _spawn(self) -> None:
        self._exit_expected = False
        super()._spawn()

    def url(self, path: str = "/") -> str:
        host = f"[{self.metrics_host}]" if ":" in self.metrics_host else self.metrics_host
        return f"http://{host}:{self.metrics_port}{path}"

    def http(self, path: str, method: str = "GET",
             headers: Optional[Mapping[str, str]] = None) -> HttpResponse:
        """One request to the HTTP port. Any status is returned, not raised."""
        connection = http.client.HTTPConnection(self.metrics_host, self.metrics_port,
                                                timeout=PATIENCE_SECONDS)
        try:
            connection.request(method, path, headers=headers or {})
            response = connection.getresponse()
            return HttpResponse(response.status, response.headers, response.read())
        finally:
            connection.close()

    def metrics(self) -> Metrics:
        response = self.http("/metrics")
        if response.status != 200:
            raise RuntimeError(f"/metrics answered {response.status}: {response.text}")
        return Metrics(response.text)

    def wait(self, timeout: float = PATIENCE_SECONDS) -> int:
        status = super().wait(timeout)
        self._exit_expected = True
        return status

    def stop(self) -> None:
        super().stop()
        status = self.popen.returncode
        if _SANITIZER_REPORT.search(self.log()):
            raise AssertionError(f"zmemd printed a sanitizer report:\n{self.log()}")
        if status != 0 and not self._exit_expected:
            self._exit_expected = True  # say it once
            cause = signal.Signals(-status).name if status < 0 else f"status {status}"
            raise AssertionError(f"zmemd ended with {cause}:\n{self.log()}")


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
