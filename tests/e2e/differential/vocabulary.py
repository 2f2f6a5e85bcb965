"""The words of commands. The pools are small, so that commands meet each other's data."""

DATABASES = 3
BRIEF_TIMEOUT = b"0.002"
INT64_MAX = 2**63 - 1
INT64_MIN = -2**63
YEAR_2100 = 4102444800

# Between them they have several prefixes, none, one that needs escaping, and a wide entry.
KEYS = {
    "string": ["text:a", "text:b", "user:text", "plain", "", "text:" + "long" * 70],
    "list": ["list:a", "list:b", "user:list", "queue"],
    "hash": ["hash:a", "user:hash", b"\xff,\n:hash"],
    "set": ["set:a", "set:b", "user:set", "tags"],
    "zset": ["zset:a", "zset:b", "user:zset", ":zset"],
    "lex": ["lex:a", "lex:b"],
}
SHORT_MEMBERS = ["a", "b", "c", "d", "ab", "B", "", "1", "2", "3", "7", "-5", "10", "2.5"]
INTEGER_EDGES = [127, 128, -129, 255, 32768, 2**31, -2**31 - 1, 2**53 + 1,
                 INT64_MAX, INT64_MAX - 1, INT64_MIN, INT64_MIN + 1]
# Around the lengths at which an entry, a packed element or a whole collection changes form.
EDGE_LENGTHS = [44, 45, 63, 64, 65, 127, 128, 255, 256, 300]
JUNK = ["", " ", "x", "-", "+", "(", "[", "0", "1", "-1", "2", "01", "+1", "-00", "1 ", " 1", "1.5",
        "1e3", "0x10", "nan", "inf", "-inf", "1e400", "(1", INT64_MAX, INT64_MIN, 2**63, 2**64,
        "NX", "XX", "GT", "COUNT", "LIMIT", "MATCH", "WITHSCORES", "REV", "LEFT", "MIN", "a\r\nb"]

# What may be drawn as it stands. An item that is listed twice is twice as likely.
POOLS = {
    "db": [0, 0, 1, 2, 16, -1],
    "cursor": [0, 0, 0, 0, 7],
    "count": [0, 1, 1, 2, 2, 3, 5, 10, 200],
    "signed_count": [0, 1, 2, 3, 10, 200, -1, -2, -3, -20],
    "offset": [0, 1, 3, 7, 8, 9, 31, 63, 64, 100, 254, 300, 2047],
    "slot": [0, 1, 5, 8, 13, 63, 100, "#0", "#1", "#3"],
    "width": ["i1", "u1", "i5", "u7", "i8", "u8", "i16", "u32", "i63", "u63", "i64", "u64"],
    "float": ["1", "-1", "0.5", "-2.25", "0.1", "3e3", "1e-5", "1e17", "-0", "5.0e20", "inf"],
    "pattern": ["*", "*", "*a*", "?", "user:*", "[a-c]*", "[^a-s]*", "*:[ab]", "m1*", "\\a", ""],
    "lookup": ["weight:*", "record:*->rank", "weight:*", "nosort", "#", "record:*->", "none:*"],
    "weight": [f"weight:{member}" for member in SHORT_MEMBERS],
    "record": [f"record:{member}" for member in SHORT_MEMBERS],
    "timeout": [BRIEF_TIMEOUT],
    # Long enough to outlast any run, or over already.
    "seconds": [2_000_000, 3_000_000, 50_000_000, 10**12, 0, -1, INT64_MAX // 1000],
    "ms": [2_500_000_000, 7_000_000_000, 2**50, 0, -1],
    "unix": [YEAR_2100, YEAR_2100, YEAR_2100 + 1, 10**12, 1, 0, INT64_MAX // 1000 + 1],
    "unix_ms": [YEAR_2100 * 1000 + ms for ms in (0, 499, 500)] + [2**48 - 1, 2**48, 2**62, 1],
}


def word(item):
    return item if isinstance(item, bytes) else str(item).encode()


class Vocabulary:
    """Draws the word, or the words, for each <name> of a form."""

    def __init__(self, random):
        self.random = random
        self.favourite = {}  # by kind, a key that gets most of that kind's commands
        self.payloads = [b"not a payload"]  # the latest results of DUMP, from both servers
        self.key_count = 1  # of the latest #{...}
        self._kind = "string"

    def draw(self, name):
        if name in KEYS:
            return self._key_of(name)
        if name in POOLS:
            return self.random.choice(POOLS[name])
        return getattr(self, name)()

    def _key_of(self, kind):
        if self.random.random() < 0.04:
            return self.key()
        if kind in self.favourite and self.random.random() < 0.7:
            return self.favourite[kind]
        return self.random.choice(KEYS[kind])

    def key(self):
        self._kind = self.random.choice(list(KEYS))
        return self.random.choice(KEYS[self._kind])

    def kin(self):
        """Usually a key meant for the same type as the last <key>."""
        return self._key_of(self._kind)

    def member(self):
        chance = self.random.random()
        if chance < 0.7:
            return self.random.choice(SHORT_MEMBERS)
        if chance < 0.97:
            return f"m{self.random.randrange(300)}"
        return self.random.choice([b"\xff\r\n", "x" * self.random.choice(EDGE_LENGTHS)])

    def value(self):
        chance = self.random.random()
        if chance < 0.4:
            return self.member()
        if chance < 0.6:
            return self.random.choice([self.integer(), self.draw("float")])
        if chance < 0.9:
            return bytes(self.random.choices(b"abc\x01\xff", k=self.random.randrange(20)))
        return self.random.randbytes(self.random.choice(EDGE_LENGTHS))

    def integer(self):
        if self.random.random() < 0.2:
            return self.random.choice(INTEGER_EDGES)
        return self.random.randint(-20, 20)

    def index(self):
        reach = self.random.choice([2, 5, 5, 40, 700])
        return self.random.randint(-reach, reach)

    def score(self):
        if self.random.random() < 0.08:
            return self.random.choice(["inf", "-inf", "+inf", "0.1", "1e100", "-1e-7", 2**53 + 2])
        return self.random.choice([self.random.randint(-3, 6), self.random.randint(-40, 40) / 4])

    def weights(self):
        return [self.random.choice([1, 2, -1, 0, 0.5, "inf"]) for _ in range(self.key_count)]

    def score_bound(self):
        if self.random.random() < 0.3:
            return self.random.choice(["-inf", "+inf"])
        return self.random.choice(["", "("]) + str(self.score())

    def lex_bound(self):
        if self.random.random() < 0.3:
            return self.random.choice("-+")
        return self.random.choice([b"[", b"("]) + word(self.member())

    def payload(self):
        return self.random.choice(self.payloads)
