"""zmemd and Redis side by side."""

import collections

from harness import NULL_ARRAY, Double, Set

from .vocabulary import DATABASES, word

_READ_WHOLE = {
    "string": lambda key: ("GET", key),
    "list": lambda key: ("LRANGE", key, 0, -1),
    "set": lambda key: ("SMEMBERS", key),
    "hash": lambda key: ("HGETALL", key),
    "zset": lambda key: ("ZRANGE", key, 0, -1, "WITHSCORES"),
}
_HISTORY_SHOWN = 12


def exact(reply):
    """A form of a reply that equals another's only if their RESP types are the same throughout.
    RESP3's sets and maps have no order."""
    if isinstance(reply, Set):
        return "set", sorted(map(exact, reply), key=repr)
    if isinstance(reply, dict):
        return "map", sorted(((exact(k), exact(v)) for k, v in reply.items()), key=repr)
    if isinstance(reply, list):
        return [exact(item) for item in reply]
    if reply is None or reply is NULL_ARRAY or type(reply) in (bytes, int):
        return reply
    return type(reply).__name__, repr(reply) if isinstance(reply, Double) else reply


def without_sign_of_zero(reply):
    """Whether Redis keeps a score of -0 depends on how it happens to hold the sorted set."""
    if type(reply) is list:
        return [without_sign_of_zero(item) for item in reply]
    if isinstance(reply, Double):
        return Double(reply + 0.0)
    return b"0" if reply == b"-0" else reply


def _brief(thing, limit=600):
    text = repr(thing)
    return text if len(text) <= limit else f"{text[:limit]}... ({len(text)} characters)"


def _shown(command):
    return _brief(b" ".join(word(item) or b'""' for item in command), 300)[1:]


class Pair:
    """One connection to each server. The two always get the same commands."""

    def __init__(self, daemon, redis, protocol):
        self.servers = daemon, redis
        self.protocol = protocol
        self.clients = [server.connect(protocol) for server in self.servers]
        self.ours, self.theirs = self.clients
        self.history = collections.deque(maxlen=2000)

    def close(self):
        for client in self.clients:
            client.close()

    def send(self, command):
        self.history.append(command)
        for client in self.clients:
            client.send(*command)

    def read(self):
        try:
            return [client.read() for client in self.clients]
        except OSError as error:
            raise AssertionError(f"no reply to {_shown(self.history[-1])}: {error}") from error

    def ask(self, command):
        """Both replies, ours first."""
        self.send(command)
        return self.read()

    def agree(self, *command):
        """The reply, which must be the same from both."""
        ours, theirs = self.ask(command)
        self.require(exact(ours) == exact(theirs), command, ours, theirs)
        return theirs

    def require(self, holds, command, ours, theirs):
        if holds:
            return
        words = {word(item) for item in command[1:3]}
        related = [past for past in self.history if words.intersection(map(word, past[1:]))]
        raise AssertionError("\n".join([
            f"RESP{self.protocol}: {_shown(command)}",
            f"zmemd: {_brief(ours)}",
            f"Redis: {_brief(theirs)}",
            "The latest commands with the same words:",
            *map(_shown, related[-_HISTORY_SHOWN:]),
        ]))

    def require_same_data(self):
        """Compares every key's type, value and expiry time, on connections of its own."""
        readers = [server.connect(3) for server in self.servers]
        for db in range(DATABASES):
            ours, theirs = (_read_database(reader, db) for reader in readers)
            for key in sorted(ours.keys() | theirs.keys()):
                self.require(ours.get(key) == theirs.get(key), (f"the data in db {db} of", key),
                             ours.get(key), theirs.get(key))
        for reader in readers:
            reader.close()


def _read_database(client, db):
    client("SELECT", db)
    keys = client("KEYS", "*")
    assert len(keys) == len(set(keys)) == client("DBSIZE")
    types = client.pipeline(("TYPE", key) for key in keys)
    expiries = client.pipeline(("PEXPIRETIME", key) for key in keys)
    values = client.pipeline(_READ_WHOLE[kind](key) for key, kind in zip(keys, types))
    values = [without_sign_of_zero(value) if kind == "zset" else value
              for kind, value in zip(types, values)]
    return dict(zip(keys, zip(types, expiries, map(exact, values))))
