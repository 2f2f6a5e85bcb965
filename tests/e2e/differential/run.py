"""A seeded run: a series of episodes, each followed by a comparison of all the data."""

import os
import random

from harness import Error, wait_until

from . import latitude
from .families import FORMS, generic, lists, sorted_sets
from .generator import Generator
from .pair import Pair
from .tide import LIMITS, Tide
from .vocabulary import BRIEF_TIMEOUT, KEYS, word

STRING_LIMIT = "1mb"  # so that a spoiled offset cannot build a huge string
ALL_FORMS = [form for forms in FORMS.values() for form in forms]
PAYLOADS_KEPT = 8


def seeds(default):
    """The seeds that ZMEMD_SEEDS gives, as "7" or "100-200"."""
    first, _, last = os.environ.get("ZMEMD_SEEDS", default).partition("-")
    return range(int(first), int(last or first) + 1)


def start_servers(start_daemon, start_redis):
    """Redis's SORT ALPHA follows the locale, and it looks at timeouts once a tick."""
    return (start_daemon(proto_max_bulk_len=STRING_LIMIT, enable_debug_command="yes"),
            start_redis("--proto-max-bulk-len", STRING_LIMIT, "--hz", 500,
                        wrapper=["env", "LC_ALL=C"]))


class Run:
    def __init__(self, daemon, redis, protocol, seed):
        self.random = random.Random(seed)
        self.generator = Generator(self.random)
        self.vocabulary = self.generator.vocabulary
        self.pair = Pair(daemon, redis, protocol)
        self.db = 0
        self.succeeded = set()  # the commands that have had a reply other than an error
        self.crossings = set()  # (type, limit, "to large" or "to packed")

    def round(self):
        for episode in self.episodes():
            episode()
            self.pair.require_same_data()

    def episodes(self):
        episodes = [lambda name=name: self.family(name) for name in FORMS]
        episodes += [lambda limit=limit: Tide(self, *limit).play() for limit in LIMITS]
        episodes += [self.mixture, self.transactions, self.waits, self.expiries, self.databases]
        self.random.shuffle(episodes)
        return episodes

    def draw(self, forms, acceptable=lambda command: True):
        while True:
            command = self.generator.any(self.random.choice(forms))
            if latitude.is_comparable(command) and acceptable(command):
                return command

    def step(self, *command):
        command = [word(item) for item in command]
        reply = latitude.check(self.pair, command)
        if reply is None or isinstance(reply, Error):
            return reply
        self.succeeded.add(command[0].decode().lower())
        if command[0] == b"SELECT":
            self.db = int(command[1])
        if command[0] == b"DUMP":
            payloads = self.vocabulary.payloads + [client(*command) for client in self.pair.clients]
            self.vocabulary.payloads = payloads[-PAYLOADS_KEPT:]
        return reply

    def steps(self, forms, count):
        for _ in range(count):
            self.step(*self.draw(forms))

    def family(self, name):
        """Mostly one family's commands, so that they build on each other."""
        for _ in range(max(len(FORMS[name]), 10)):
            self.steps(FORMS[name], 15)
            self.steps(ALL_FORMS, 3)

    def mixture(self):
        self.steps(ALL_FORMS, 500)

    def databases(self):
        for form in generic.DATABASE_FORMS * 3:
            self.steps([form], 1)
            self.steps(ALL_FORMS, 20)

    def transactions(self):
        for _ in range(40):
            if self.random.random() < 0.6:
                self.step(*self.generator.any("WATCH {<key>}"))
                for _ in range(self.random.randrange(12)):
                    self.step(*self.draw(ALL_FORMS))
            if self.random.random() < 0.1:
                self.step(*self.generator.any("(UNWATCH|UNWATCH|EXEC|DISCARD)"))
            self._transaction()

    def _transaction(self):
        self.step("MULTI")
        queued = []
        for _ in range(self.random.randrange(6)):
            misuse = ["(MULTI|WATCH <key>|UNWATCH|NOSUCHCOMMAND <value>)"]
            command = self.draw(misuse if self.random.random() < 0.05 else ALL_FORMS,
                                latitude.is_self_contained)
            if self.pair.agree(*command) == "QUEUED":
                queued.append(command)
        if self.random.random() < 0.1:
            self.step("DISCARD")
            return
        ours, theirs = self.pair.ask([b"EXEC"])
        if not (type(ours) is type(theirs) is list and len(ours) == len(theirs)):
            latitude.require_equivalent(self.pair, [b"EXEC"], ours, theirs)
            return
        self.succeeded.add("exec")
        for command, *replies in zip(queued, ours, theirs):
            latitude.require_equivalent(self.pair, command, *replies)

    def waits(self):
        """Clients block on empty keys while others write. The same ones must be served the same."""
        for kind, family in [("list", lists), ("zset", sorted_sets)] * 3:
            self.step("DEL", *KEYS[kind])
            waiters = [self._start_waiter(family.BLOCKING_FORMS) for _ in range(3)]
            for _ in range(self.random.randrange(12)):
                forms = family.FORMS[:3] + family.FORMS + generic.FORMS
                self.step(*self.draw(forms, latitude.is_self_contained))
            for waiter in waiters:
                self._finish_waiter(*waiter)

    def _describe(self, ids):
        lines = [client("CLIENT", "LIST", "ID", number).decode()
                 for client, number in zip(self.pair.clients, ids)]
        return [dict(field.split("=", 1) for field in line.split()) for line in lines]

    def _start_waiter(self, forms):
        command = [b"0" if item == BRIEF_TIMEOUT else item
                   for item in self.generator.valid(self.random.choice(forms))]
        waiter = Pair(*self.pair.servers, self.pair.protocol)
        waiter.agree("SELECT", self.db)
        ids = waiter.ask(["CLIENT", "ID"])
        waiter.history = self.pair.history
        waiter.send(command)
        name = command[0].decode().lower()
        wait_until(lambda: all(fields["cmd"] == name for fields in self._describe(ids)))
        return waiter, ids, command

    def _finish_waiter(self, waiter, ids, command):
        ours, theirs = ("b" in fields["flags"] for fields in self._describe(ids))
        self.pair.require(ours == theirs, [*command, "is still blocked"], ours, theirs)
        if not theirs:
            latitude.require_equivalent(waiter, command, *waiter.read())
        for client, number in zip(self.pair.clients, ids):
            assert client("CLIENT", "KILL", "ID", number) == 1
        waiter.close()

    def expiries(self):
        """Keys of every type run out, and the next commands must find them gone."""
        for _ in range(5):
            self.steps(ALL_FORMS, 30)
            keys = {self.vocabulary.key() for _ in range(4)}
            for key in sorted(keys, key=word):
                self.pair.agree("PEXPIRE", key, 2)
            deadline_us = self._clock_us() + 4000
            wait_until(lambda: self._clock_us() > deadline_us)
            for _ in range(10):
                self.step(*self.draw(ALL_FORMS, lambda command: command[0] not in (
                    b"DBSIZE", b"RANDOMKEY")))  # these may see a key that is not yet collected
            self.pair.agree("EXISTS", *keys)

    def _clock_us(self):
        seconds, microseconds = self.pair.theirs("TIME")
        return int(seconds) * 1_000_000 + int(microseconds)
