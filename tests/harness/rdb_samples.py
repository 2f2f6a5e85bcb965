"""A value in each RDB encoding, with what it should read as. They also seed the fuzzer."""

import struct
from dataclasses import dataclass
from typing import Any

from . import rdb

_EDGES = [b"%d" % number for bits in (7, 12, 15, 23, 31, 63)
          for number in (-1 << bits, (1 << bits) - 1, 1 << bits)]
_ITEMS = [b"", b"0", b"12", b"13", b"-1", b"007", b"\x00\xff\r\n", b"m" * 63, b"n" * 64,
          b"o" * 300, *_EDGES]
_PAIRS = dict(zip(_ITEMS, reversed(_ITEMS)))
_SCORES = {b"low": b"-inf", b"7": b"-3", b"tiny": b"5e-324", b"pi": b"3.1415926535897931",
           b"big": b"1e+100", b"high": b"inf"}
# 16378 bytes make a listpack item whose size Redis writes with a needless byte.
_LONG_ITEMS = [b"p" * size for size in (125, 126, 4095, 4096, 16377, 16378, 16379, 70_000)]
_MANY_ITEMS = [b"%d" % (n % 13) for n in range(65_536)]  # too many for the header's count


@dataclass(frozen=True)
class Sample:
    name: str
    version: int  # the first that has the encoding
    value: bytes  # its type, then its bytes
    content: Any  # bytes, a list, a set, a dict of bytes (a hash) or of floats (a sorted set)


def _flat(pairs: dict[bytes, bytes]) -> list[bytes]:
    return [item for pair in pairs.items() for item in pair]


def _text_score(score: bytes) -> bytes:
    return {b"inf": b"\xfe", b"-inf": b"\xff"}.get(score, bytes([len(score)]) + score)


def _samples() -> list[Sample]:
    string, counted = rdb.string, rdb.counted
    scores = {member: float(score) for member, score in _SCORES.items()}
    plain_items = counted(map(string, _ITEMS))
    spread = bytes(range(256)) * 300
    rows: list[tuple[str, int, int, bytes, Any]] = [
        ("string", 1, 0, string(b"\x00text"), b"\x00text"),
        ("empty string", 1, 0, string(b""), b""),
        ("long string", 1, 0, string(spread), spread),
        ("64-bit length", 8, 0, struct.pack(">BQ", 0x81, 2) + b"ab", b"ab"),
        ("int8", 1, 0, rdb.integer_string(-128, 1), b"-128"),
        ("int16", 1, 0, rdb.integer_string(32767, 2), b"32767"),
        ("int32", 1, 0, rdb.integer_string(-1 << 31, 4), b"-2147483648"),
        ("lzf", 1, 0, rdb.lzf_string(b"abc", 100), b"abc" * 100),
        ("lzf at its densest", 1, 0, rdb.lzf_string(b"z", 300_000), b"z" * 300_000),
        ("long lzf", 1, 0, rdb.lzf_string(spread), spread),
        ("list", 1, 1, plain_items, _ITEMS),
        ("set", 1, 2, plain_items, set(_ITEMS)),
        ("zset with text scores", 1, 3,
         counted(string(member) + _text_score(score) for member, score in _SCORES.items()), scores),
        ("hash", 1, 4, counted(string(*pair) for pair in _PAIRS.items()), _PAIRS),
        ("zset", 8, 5,
         counted(string(member) + struct.pack("<d", score) for member, score in scores.items()),
         scores),
        ("zipmap", 2, 9, string(rdb.zipmap({b"": b"v" * 253, b"f": b""}, spare=3)),
         {b"": b"v" * 253, b"f": b""}),
        ("zipmap with wide lengths", 2, 9, string(rdb.zipmap(_PAIRS)), _PAIRS),
        ("ziplist list", 2, 10, string(rdb.ziplist(_ITEMS)), _ITEMS),
        ("ziplist of long items", 2, 10, string(rdb.ziplist(_LONG_ITEMS)), _LONG_ITEMS),
        ("uncounted ziplist", 2, 10, string(rdb.ziplist(_MANY_ITEMS)), _MANY_ITEMS),
        ("ziplist zset", 2, 12, string(rdb.ziplist(_flat(_SCORES))), scores),
        ("ziplist hash", 4, 13, rdb.lzf_string(rdb.ziplist(_flat(_PAIRS))), _PAIRS),
        ("quicklist", 7, 14,
         counted(string(rdb.ziplist(items)) for items in (_ITEMS, list[bytes](), _EDGES)),
         _ITEMS + _EDGES),
        ("listpack hash", 10, 16, string(rdb.listpack(_flat(_PAIRS))), _PAIRS),
        ("listpack zset", 10, 17, string(rdb.listpack(_flat(_SCORES))), scores),
        ("quicklist 2", 10, 18,
         counted([b"\x02" + string(rdb.listpack(_ITEMS)), b"\x01" + string(b"plain")]),
         [*_ITEMS, b"plain"]),
        ("listpack of long items", 10, 18,
         counted([b"\x02" + string(rdb.listpack(_LONG_ITEMS))]), _LONG_ITEMS),
        ("listpack set", 11, 20, string(rdb.listpack(_ITEMS)), set(_ITEMS)),
    ]
    for width in (2, 4, 8):
        numbers = [-1 << 8 * width - 1, -1, 0, (1 << 8 * width - 1) - 1]
        rows.append((f"intset of width {width}", 2, 11, string(rdb.intset(numbers, width)),
                     {b"%d" % number for number in numbers}))
    return [Sample(name, version, bytes([kind]) + body, content)
            for name, version, kind, body, content in rows]


def _foreign_records() -> dict[str, bytes]:
    time = struct.pack("<Q", 4_000_000_000_000)
    fields = rdb.counted([rdb.length(1) + rdb.string(b"f", b"v"), b"\0" + rdb.string(b"g", b"w")])
    triples = rdb.string(rdb.listpack([b"f", b"v", b"4000000000000"]))
    source = b"#!lua name=lib\nredis.register_function('f', function() return 1 end)"
    values = {
        "stream:1": b"\x0f" + rdb.stream(1),
        "stream:2": b"\x13" + rdb.stream(2),
        "stream:3": b"\x15" + rdb.stream(3),
        "fields:22": b"\x16" + fields,
        "fields:23": b"\x17" + triples,
        "fields:24": b"\x18" + time + fields,
        "fields:25": b"\x19" + time + triples,
        "module": b"\x07" + rdb.module_id("some-type") + rdb.MODULE_FIELDS,
    }
    return {
        **{name: rdb.key(name.encode(), value) for name, value in values.items()},
        "module data": b"\xf7" + rdb.module_id("some-type") + rdb.length(2, 1) + rdb.MODULE_FIELDS,
        "function": b"\xf5" + rdb.string(source),
        "draft function": b"\xf6" + rdb.string(b"old", b"LUA") + b"\1" + rdb.string(b"?", source),
    }


SAMPLES = _samples()
FOREIGN_RECORDS = _foreign_records()  # what zmemd cannot hold, by name
# An aux field, a database's sizes, a cluster slot's sizes, an idle time and a frequency.
HINT_RECORDS = [b"\xfa" + rdb.string(b"who") + rdb.integer_string(64, 1), b"\xfb\x05\x01",
                b"\xf4" + rdb.length(16383, 5, 1), b"\xf8" + rdb.length(1000), b"\xf9\x09"]
