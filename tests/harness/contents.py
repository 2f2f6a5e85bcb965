"""Random data of every type, and reading back all that a server holds."""

import random
from typing import Any, Iterator

from .resp import Command
from .server import RespServer

FAR_FUTURE_MS = 4_000_000_000_000

_READERS: dict[str, tuple[tuple[object, ...], Any]] = {
    "string": (("GET",), bytes),
    "list": (("LRANGE", 0, -1), list),
    "set": (("SMEMBERS",), set),
    "hash": (("HGETALL",), lambda flat: dict(zip(flat[::2], flat[1::2]))),
    "zset": (("ZRANGE", 0, -1, "WITHSCORES"),
             lambda flat: dict(zip(flat[::2], map(float, flat[1::2])))),
}


def contents(server: RespServer) -> dict[tuple[int, bytes], tuple[Any, int]]:
    """(database, key) to (value, expiry time in ms or -1). A sorted set is a dict of floats."""
    found = {}
    with server.connect() as client:
        for db in [int(name[2:]) for name in server.info("keyspace")]:
            client("SELECT", db)
            keys = client("KEYS", "*")
            readers = [_READERS[kind] for kind in client.pipeline(("TYPE", key) for key in keys)]
            replies = client.pipeline((words[0], key, *words[1:])
                                      for key, (words, _) in zip(keys, readers))
            expiries = client.pipeline(("PEXPIRETIME", key) for key in keys)
            for key, (_, convert), reply, expiry in zip(keys, readers, replies, expiries):
                found[db, key] = (convert(reply), expiry)
    return found


def _integer(rng: random.Random) -> bytes:
    return b"%d" % (rng.choice((-1, 1)) * (1 << rng.randrange(65)) + rng.randrange(-1, 2))


def _short_text(rng: random.Random) -> bytes:
    return _integer(rng) if rng.random() < 0.4 else rng.randbytes(rng.randrange(40))


def _any_text(rng: random.Random) -> bytes:
    size = int(2 ** rng.uniform(0, 17 if rng.random() < 0.02 else 9))
    return rng.choice((_short_text(rng), rng.randbytes(size), (rng.randbytes(5) * size)[:size]))


def _score(rng: random.Random) -> object:
    return rng.choice((rng.randrange(-9, 9), rng.uniform(-1e9, 1e9), "inf", "-inf", "1e-310"))


def random_writes(seed: int, keys: int) -> Iterator[Command]:
    """Commands that make keys of every type and size, in several databases, some with expiry."""
    rng = random.Random(seed)
    for number in range(keys):
        key = _any_text(rng) + b":%d" % number
        text = rng.choice((_integer, _short_text, _any_text))
        items = [text(rng) for _ in range(rng.choice((1, 2, 5, 5, 20, 20, 130, 600)))]
        yield "SELECT", rng.choice((0, 0, 1, 15))
        yield rng.choice((
            ("SET", key, items[0]),
            ("RPUSH", key, *items),
            ("SADD", key, *items),
            ("HSET", key, *(word for item in items for word in (item, text(rng)))),
            ("ZADD", key, *(word for item in items for word in (_score(rng), item))),
        ))
        if rng.random() < 0.3:
            yield "PEXPIREAT", key, FAR_FUTURE_MS + rng.randrange(1 << rng.choice((20, 60)))
    yield "SELECT", 0
