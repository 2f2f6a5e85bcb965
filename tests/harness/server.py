"""What zmemd and Redis have in common, so that a test or a benchmark can drive either."""

import shutil
import subprocess
import weakref
from pathlib import Path
from typing import Any, Iterable, Mapping, Optional, Sequence

from .figures import parse_info
from .process import PATIENCE_SECONDS, Process, free_port
from .resp import Address, Client, Command, Error


class RespServer(Process):
    """A server process that speaks RESP on `port` and keeps its files in `dir`."""

    def __init__(self, argv: Sequence[object], directory: Path, address: tuple[str, int],
                 password: Optional[str] = None, env: Optional[Mapping[str, str]] = None) -> None:
        self.dir = directory
        self.host, self.port = address
        self.address: Address = address
        self.password = password
        self._clients: weakref.WeakSet[Client] = weakref.WeakSet()
        self._shared_client: Optional[Client] = None
        super().__init__(argv, directory.with_name(directory.name + ".log"), env, cwd=directory)

    def wait_until_ready(self, timeout: float = PATIENCE_SECONDS) -> None:
        """Returns once the server answers commands, with its snapshot loaded."""
        try:
            self.wait_for(self._answers, "the server to answer", timeout)
        except BaseException:
            self.kill()
            raise

    def _answers(self) -> bool:
        try:
            with Client(self.address) as client:
                reply = client("PING")
        except OSError:
            return False
        return not (isinstance(reply, Error) and reply.startswith("LOADING"))

    def connect(self, protocol: int = 2, authenticate: bool = True) -> Client:
        """A new raw connection, closed when the server is stopped if not before."""
        client = Client(self.address)
        self._clients.add(client)
        if authenticate and self.password:
            client("AUTH", self.password)
        if protocol != 2:
            client("HELLO", protocol)
        return client

    @property
    def client(self) -> Client:
        """The RESP2 connection behind call, load and info, opened on first use."""
        if self._shared_client is None:
            self._shared_client = self.connect()
        return self._shared_client

    def call(self, *words: object) -> Any:
        return self.client(*words)

    def load(self, commands: Iterable[Command]) -> int:
        """Bulk loading: `server.load(("SET", f"k:{i}", i) for i in range(100_000))`."""
        return self.client.load(commands)

    def info(self, *sections: str) -> dict[str, Any]:
        """The parsed fields of the given sections, or of `INFO all`."""
        return parse_info(self.call("INFO", *(sections or ["all"])))

    def redis(self, **options: Any) -> Any:
        """A redis-py client."""
        import redis  # type: ignore[import]  # here, so that the benchmarks run without it
        return redis.Redis(self.host, self.port, **{"password": self.password, **options})

    def cli(self, *words: object, stdin: bytes = b"") -> str:
        """Runs redis-cli against this server, and returns what it printed."""
        argv = ["redis-cli", "-h", self.host, "-p", str(self.port), *map(str, words)]
        return subprocess.run(argv, input=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              check=True).stdout.decode(errors="replace")

    def stop(self) -> None:
        try:
            super().stop()
        finally:
            for client in list(self._clients):
                client.close()
            self._shared_client = None

    def restart(self) -> None:
        """Stops the server if it is running, and starts it with the same options and ports."""
        self.stop()
        self._spawn()
        self.wait_until_ready()


class RedisServer(RespServer):
    """A real Redis, with automatic snapshots off unless `options` turn them on."""

    def __init__(self, directory: Path, *options: object, wrapper: Sequence[object] = ()) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        port = free_port()
        argv = [*wrapper, _redis_server_binary(directory), "--bind", "127.0.0.1", "--port", port,
                "--dir", directory, "--save", "", *options]
        super().__init__(argv, directory, ("127.0.0.1", port))
        self.wait_until_ready()


def _redis_server_binary(directory: Path) -> Path:
    """Debian's redis-check-rdb is the whole server, and picks its role from its own name."""
    program = shutil.which("redis-check-rdb")
    if program is None:
        raise FileNotFoundError("redis-check-rdb is missing: install redis-tools")
    link = directory.with_name("redis-server")
    if not link.exists():
        link.symlink_to(program)
    return link
