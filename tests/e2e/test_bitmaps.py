"""Bitmaps, BITFIELD and LCS beside a real Redis."""

import itertools
import random

import pytest

from same_replies import assert_same_replies

EDGES = """
    RPUSH list a
    SETBIT b 4294967296 1
    SETBIT b -1 1
    SETBIT b '#1' 1
    SETBIT b 1 2
    SETBIT list 1 1
    GETBIT b 4294967295
    BITFIELD b SET u8 0 1 SET u8 4294967296 1
    BITFIELD b SET u8 0 1 GET u64 0
    BITFIELD b OVERFLOW NEVER
    BITFIELD b INCRBY i8 0
    BITFIELD b
    BITFIELD b GET i64 '#3'
    BITFIELD_RO b SET u8 0 1
    BITFIELD_RO list GET u8 0
    EXISTS b
    BITCOUNT b 1
    BITPOS b 0 x
    BITPOS b 2
    BITPOS b x
    SET b 123 EX 100
    SETBIT b 0 0
    OBJECT ENCODING b
    SETBIT b 100 1
    PERSIST b
    BITCOUNT b 1
    BITCOUNT b 0 1 WORD
    BITCOUNT b -1 -2 WORD
    BITPOS b 1 0 x WORD
    BITPOS b 1 0 1 BIT extra
    SET empty ''
    BITPOS empty 0
    BITCOUNT empty
    SET long 'more than two words of eight bytes'
    BITOP AND out long b long
    GET out
    BITOP AND out missing long
    GET out
    BITOP OR out b long
    OBJECT ENCODING out
    BITOP XOR out out b missing
    BITOP NOT out out
    GET out
    BITOP NOT out b b
    BITOP NAND out b
    BITOP OR out b list
    BITOP OR out missing empty
    EXISTS out
    LCS long list
    LCS long missing IDX
    LCS long long LEN IDX
    LCS long long MINMATCHLEN
"""


@pytest.mark.parametrize("protocol", [2, 3])
def test_edge_cases_get_the_replies_of_redis(daemon, redis_server, protocol):
    assert_same_replies(daemon, redis_server, EDGES, protocol)


def test_every_kind_of_range_counts_and_finds_the_bits_that_redis_does(daemon, redis_server):
    ends = [-(2 ** 63), -300, -65, -9, -1, 0, 3, 8, 17, 70, 130, 2 ** 63 - 1]
    lines = []
    for words in "0 0 1", "-1 -1 -1", "-1 -1 4660":
        lines += [f"BITFIELD b SET i64 '#{i}' {word}" for i, word in enumerate(words.split())]
        for command in "BITCOUNT b", "BITPOS b 0", "BITPOS b 1":
            lines += [command, *(f"{command} {first}" for first in ends)]
            lines += [f"{command} {first} {last} {unit}"
                      for first, last, unit in itertools.product(ends, ends, ["", "BIT"])]
    assert_same_replies(daemon, redis_server, "\n".join(lines))


def test_fields_overflow_as_in_redis(daemon, redis_server):
    operands = [0, 1, -1, 100, -129, 256, 2 ** 62, -(2 ** 62), 2 ** 63 - 1]
    cases = itertools.product(["WRAP", "SAT", "FAIL"], ["i1", "u1", "i8", "u8", "i64", "u63"],
                              operands, ["SET", "INCRBY", "INCRBY"])
    assert_same_replies(daemon, redis_server, "\n".join(
        f"BITFIELD b OVERFLOW {overflow} {action} {kind} 5 {operand} GET {kind} 5\nGET b"
        for overflow, kind, operand, action in cases))


def test_a_field_number_that_overflows_is_refused(client):
    assert client("BITFIELD", "b", "SET", "i64", f"#{2 ** 58}", 1).startswith("ERR bit offset")
    assert client("EXISTS", "b") == 0


def test_lcs_picks_the_subsequence_that_redis_does(daemon, redis_server):
    dice = random.Random(1)
    lines = []
    for _ in range(200):
        a, b = ("".join(dice.choices("abc", k=dice.randrange(30))) for _ in range(2))
        lines += [f"MSET a '{a}' b '{b}'", "LCS a b", "LCS a b LEN", "LCS a b IDX",
                  f"LCS a b IDX WITHMATCHLEN MINMATCHLEN {dice.randrange(-1, 4)}"]
    assert_same_replies(daemon, redis_server, "\n".join(lines), protocol=3)


def test_lcs_refuses_strings_that_would_take_too_long(daemon, redis_server):
    assert_same_replies(daemon, redis_server, "SETBIT a 800000 1\nLCS a a")
