"""Takes one collection past a limit of its packed form and back, amid random commands."""

from .families import FORMS
from .vocabulary import KEYS

FAMILY_OF_TYPE = {"list": "lists", "set": "sets", "hash": "hashes", "zset": "sorted_sets"}
LIMITS = [(kind, limit) for kind in FAMILY_OF_TYPE for limit in ("count", "member size")]
LIMITS += [("set", "count of integers"), ("hash", "value size")]

# Past every limit of the packed forms, and enough for several nodes or segments of the large ones.
LARGE_COUNT = 2100
LARGE_ELEMENT = "x" * 10_000
BATCHES = 7
COMMANDS_EACH_WAY = 70

# As in Redis 7.0, OBJECT ENCODING has one name for every list, and one for every set of text.
# Their size tells the form: no large one is as small, and no packed one as large, as these.
SURELY_PACKED_BYTES = 96
SURELY_LARGE_BYTES = 10_000


class Tide:
    def __init__(self, run, kind, limit):
        self.run, self.kind, self.limit = run, kind, limit
        self.key = run.random.choice(KEYS[kind])
        self.form = None

    def play(self):
        batches = self._batches()
        self.run.vocabulary.favourite = {self.kind: self.key}
        # The first time is calm, so that no random command can keep it from crossing.
        for commands_between in (0, COMMANDS_EACH_WAY // len(batches)):
            self.run.step("DEL", self.key)
            self._add(["1", "2"], "value")
            self.form = self._seen_form()
            for change in (self._grow, self._shrink):
                for batch in batches:
                    change(batch)
                    self._note_crossing(count_it=commands_between == 0)
                    self.run.steps(FORMS[FAMILY_OF_TYPE[self.kind]], commands_between)
                self.run.pair.require_same_data()
        self.run.vocabulary.favourite = {}

    def _batches(self):
        if self.limit.endswith("size"):
            return [[LARGE_ELEMENT if self.limit == "member size" else "a"]]
        members = [f"m{number}" if self.limit == "count" else number * 1000 + 3
                   for number in range(LARGE_COUNT)]
        self.run.random.shuffle(members)
        return [members[at::BATCHES] for at in range(BATCHES)]

    def _seen_form(self):
        encoding = self.run.pair.ours("OBJECT", "ENCODING", self.key)
        if encoding in (b"listpack", b"intset"):
            return "packed"
        if self.kind in ("hash", "zset"):
            return "large" if encoding else None
        size = self.run.pair.ours("MEMORY", "USAGE", self.key) or 0
        if 0 < size <= SURELY_PACKED_BYTES:
            return "packed"
        return "large" if size >= SURELY_LARGE_BYTES else None

    def _note_crossing(self, count_it):
        form = self._seen_form() or self.form
        if count_it and self.form not in (form, None):
            self.run.crossings.add((self.kind, self.limit, f"to {form}"))
        self.form = form

    def _grow(self, members):
        self._add(members, LARGE_ELEMENT if self.limit == "value size" else 5)

    def _add(self, members, value):
        if self.kind == "hash":
            members = [item for member in members for item in (member, value)]
        if self.kind == "zset":
            members = [item for member in members for item in (self.run.vocabulary.score(), member)]
        name = {"list": "RPUSH", "set": "SADD", "hash": "HSET", "zset": "ZADD"}[self.kind]
        self.run.step(name, self.key, *members)

    def _shrink(self, members):
        if self.kind == "list":
            self.run.step("RPOP", self.key, len(members))
        else:
            name = {"set": "SREM", "hash": "HDEL", "zset": "ZREM"}[self.kind]
            self.run.step(name, self.key, *members)
