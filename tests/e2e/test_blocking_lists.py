"""Blocking list commands. Each test also runs against Redis, to check what it expects."""

import time

import pytest

from harness import NULL_ARRAY, Error, wait_until

WRONG_TYPE = Error("WRONGTYPE Operation against a key holding the wrong kind of value")


@pytest.fixture(params=["daemon", "redis_server"])
def server(request):
    return request.getfixturevalue(request.param)


def blocked_clients(server):
    return server.info("clients")["blocked_clients"]


def block(server, *command, protocol=2):
    """A new connection on which the command is waiting."""
    before = blocked_clients(server)
    waiter = server.connect(protocol)
    waiter.send(*command)
    wait_until(lambda: blocked_clients(server) == before + 1)
    return waiter


def test_waiters_are_served_in_the_order_they_blocked(server):
    first = block(server, "BLPOP", "other", "q", 0)
    second = block(server, "BRPOP", "q", "q", 0)
    third = block(server, "BLMPOP", 0, 2, "other", "q", "LEFT", "COUNT", 5)
    fourth = block(server, "BLPOP", "q", 0)
    assert server.call("RPUSH", "q", "a", "b", "c", "d") == 4
    assert first.read() == [b"q", b"a"]
    assert second.read() == [b"q", b"d"]
    assert third.read() == [b"q", [b"b", b"c"]]
    assert (server.call("EXISTS", "q"), blocked_clients(server)) == (0, 1)
    assert server.client.pipeline([("RPUSH", "q", "e"), ("LLEN", "q")]) == [1, 0]
    assert fourth.read() == [b"q", b"e"]


@pytest.mark.parametrize("protocol, nothing", [(2, NULL_ARRAY), (3, None)])
def test_a_timeout_answers_null_and_the_pipeline_goes_on(server, protocol, nothing):
    commands = [("BLPOP", "q", 0.05), ("BLMOVE", "q", "r", "LEFT", "LEFT", 0.05),
                ("BLMPOP", 0.05, 1, "q", "RIGHT"), ("PING",)]
    waiter = server.connect(protocol)
    started = time.monotonic()
    assert waiter.pipeline(commands) == [nothing] * 3 + ["PONG"]
    assert time.monotonic() - started > 0.14
    assert (server.call("RPUSH", "q", "a"), server.call("LLEN", "q")) == (1, 1)


def test_nothing_waits_inside_multi(server):
    replies = server.client.pipeline([
        ("MULTI",), ("BLPOP", "q", 0), ("BRPOPLPUSH", "q", "r", 0), ("BLMPOP", 0, 1, "q", "LEFT"),
        ("RPUSH", "q", "a"), ("BRPOP", "q", 0), ("EXEC",)])
    assert replies[-1] == [NULL_ARRAY, None, NULL_ARRAY, 1, [b"q", b"a"]]


def test_a_waiter_sees_only_the_end_of_a_transaction(server):
    waiter = block(server, "BLPOP", "x", "y", "z", 0)
    server.client.pipeline([
        ("MULTI",), ("RPUSH", "x", "gone"), ("DEL", "x"), ("RPUSH", "z", "early"),
        ("LPUSH", "z", "late"), ("RPUSH", "y", "kept"), ("EXEC",)])
    assert waiter.read() == [b"z", b"late"]
    assert server.call("LRANGE", "y", 0, -1) == [b"kept"]


def test_a_waiter_that_disconnects_takes_nothing(server):
    leaver = block(server, "BLMOVE", "q", "r", "LEFT", "LEFT", 0)
    stayer = block(server, "BLPOP", "q", 0)
    leaver.close()
    wait_until(lambda: blocked_clients(server) == 1)
    server.call("RPUSH", "q", "a", "b")
    assert stayer.read() == [b"q", b"a"]
    assert (server.call("LRANGE", "q", 0, -1), server.call("EXISTS", "r")) == ([b"b"], 0)


def test_one_push_runs_down_a_chain_of_moves(server):
    last = block(server, "BLPOP", "q20", 0)
    movers = [block(server, "BLMOVE", f"q{i}", f"q{i + 1}", "LEFT", "RIGHT", 0) for i in range(20)]
    assert server.client.pipeline([("RPUSH", "q0", "a"), ("DBSIZE",)]) == [1, 0]
    assert [mover.read() for mover in movers] == [b"a"] * 20
    assert last.read() == [b"q20", b"a"]


def test_a_ring_of_moves_ends_with_the_item_where_it_began(server):
    waiters = [block(server, "BRPOPLPUSH", source, target, 0)
               for source, target in ("ab", "bb", "ba")]
    server.call("RPUSH", "a", "item")
    assert [waiter.read() for waiter in waiters] == [b"item"] * 3
    assert (server.call("KEYS", "*"), server.call("LLEN", "a")) == ([b"a"], 1)


def test_a_move_to_the_wrong_type_leaves_the_item_to_the_next_waiter(server):
    mover = block(server, "BRPOPLPUSH", "q", "text", 0)
    popper = block(server, "BLPOP", "q", 0)
    server.client.pipeline([("SET", "text", "x"), ("RPUSH", "q", "a")])
    assert (mover.read(), popper.read()) == (WRONG_TYPE, [b"q", b"a"])


@pytest.mark.parametrize("arrival", [
    [("RPUSH", "new", "a"), ("RENAME", "new", "q")],
    [("RPUSH", "new", "a"), ("SORT", "new", "ALPHA", "STORE", "q")],
    [("SELECT", 1), ("RPUSH", "q", "a"), ("SWAPDB", 0, 1)],
    [("SADD", "q", "not a list"), ("FLUSHALL",), ("RPUSH", "q", "a")],
], ids=["rename", "sort", "swapdb", "after another type"])
def test_a_list_wakes_a_waiter_however_it_arrives(server, arrival):
    waiter = block(server, "BLPOP", "q", 0)
    server.client.pipeline(arrival)
    assert waiter.read() == [b"q", b"a"]
