"""A raw RESP2 and RESP3 client that keeps the reply types apart.

    bulk string  bytes           simple string  Status (a str)    error     Error (a str)
    integer      int             double         Double (a float)  boolean   bool
    array        list            set, push      Set, Push (lists) map       dict
    null         None            RESP2's *-1    NULL_ARRAY        verbatim  Verbatim (bytes)

An error is returned like any other reply. Status and Error equal a plain str with the same text,
but not each other; a Double never equals an int.
"""

import io
import itertools
import socket
import threading
from typing import Any, Iterable, Optional, Sequence, Union

from .process import PATIENCE_SECONDS

Command = Sequence[object]
Address = Union[tuple[str, int], str]

_LOAD_BATCH = 2000  # commands; their replies fit in a socket's buffer while the next are sent
_SOCKET_BUFFER_BYTES = 16 * 1024  # what a socket surely takes without the peer reading


class _Line(str):
    def __eq__(self, other: object) -> bool:
        return type(other) in (str, type(self)) and str(self) == str(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(str(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


class Status(_Line):
    pass


class Error(_Line):
    pass


class Double(float):
    def __eq__(self, other: object) -> bool:
        return not isinstance(other, int) and float(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(float(self))


class Verbatim(bytes):
    """The text of a verbatim string, without its `txt:`."""


class Set(list[Any]):
    pass


class Push(list[Any]):
    pass


class _NullArray:
    def __repr__(self) -> str:
        return "NULL_ARRAY"


NULL_ARRAY = _NullArray()


def encode(*words: object) -> bytes:
    """One command as a RESP array. Words that are not bytes are sent as their str()."""
    parts = [b"*%d\r\n" % len(words)]
    for word in words:
        data = word if isinstance(word, (bytes, bytearray)) else str(word).encode()
        parts.append(b"$%d\r\n%b\r\n" % (len(data), data))
    return b"".join(parts)


class Client:
    """One connection, to (host, port) or to a Unix socket's path: `client("SET", "a", 1)`."""

    def __init__(self, address: Address, timeout: float = PATIENCE_SECONDS) -> None:
        if isinstance(address, str):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(timeout)
            self.socket.connect(address)
        else:
            self.socket = socket.create_connection(address, timeout)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._input = io.BufferedReader(self.socket.makefile("rb", buffering=0), 64 * 1024)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._input.close()
        self.socket.close()

    def call(self, *words: object) -> Any:
        self.send(*words)
        return self.read()

    __call__ = call

    def send(self, *words: object) -> None:
        """Sends a command without waiting for its reply."""
        self.send_raw(encode(*words))

    def send_raw(self, data: bytes) -> None:
        self.socket.sendall(data)

    def pipeline(self, commands: Iterable[Command]) -> list[Any]:
        """Sends all the commands at once, and returns all their replies."""
        frames = [encode(*command) for command in commands]
        data = b"".join(frames)
        if len(data) <= _SOCKET_BUFFER_BYTES:
            self.send_raw(data)
            return [self.read() for _ in frames]
        # Read while sending: a server may stop reading from a client that does not.
        sender = threading.Thread(target=self.send_raw, args=(data,), daemon=True)
        sender.start()
        replies = [self.read() for _ in frames]
        sender.join()
        return replies

    def load(self, commands: Iterable[Command]) -> int:
        """Streams any number of writes, raises on an error reply, and returns how many ran."""
        source = iter(commands)
        sent = answered = 0
        while True:
            frames = [encode(*command) for command in itertools.islice(source, _LOAD_BATCH)]
            self.send_raw(b"".join(frames))
            for answered in range(answered + 1, sent + 1):
                if isinstance(reply := self.read(), Error):
                    raise RuntimeError(f"command {answered} of a bulk load failed: {reply}")
            if not frames:
                return sent
            sent += len(frames)

    def read_raw(self, length: int) -> bytes:
        """The next `length` bytes, or fewer if the server closes the connection."""
        return self._input.read(length)

    def read_until_closed(self) -> bytes:
        """All that the server sends before it closes or resets the connection."""
        received = b""
        try:
            while chunk := self._input.read1():
                received += chunk
        except ConnectionResetError:
            pass
        return received

    def read(self) -> Any:
        """The next reply. Raises ConnectionError if the server has closed the connection."""
        line = self._input.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError(f"the server closed the connection after {line!r}")
        kind, text = line[:1], line[1:-2]
        if kind == b"$":
            return self._read_blob(int(text))
        if kind in b":(":
            return int(text)
        if kind in b"+-":
            return (Status if kind == b"+" else Error)(text.decode(errors="backslashreplace"))
        if kind == b"*":
            return NULL_ARRAY if text == b"-1" else [self.read() for _ in range(int(text))]
        return self._read_resp3(kind, text)

    def _read_resp3(self, kind: bytes, text: bytes) -> Any:
        if kind == b"_":
            return None
        if kind == b",":
            return Double(text)
        if kind == b"#":
            return text == b"t"
        if kind == b"%":
            return {self.read(): self.read() for _ in range(int(text))}
        if kind in b"~>":
            return (Set if kind == b"~" else Push)(self.read() for _ in range(int(text)))
        if kind == b"=":
            return Verbatim((self._read_blob(int(text)) or b"")[len("txt:"):])
        raise ValueError(f"not a RESP reply: {kind + text!r}")

    def _read_blob(self, length: int) -> Optional[bytes]:
        if length == -1:
            return None
        blob = self._input.read(length)
        if self._input.read(2) != b"\r\n":
            raise ConnectionError(f"a string of {length} bytes does not end in CRLF")
        return blob
