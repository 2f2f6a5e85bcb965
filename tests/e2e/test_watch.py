"""Transactions beside other clients. Each test runs on Redis too."""

import time

import pytest

from harness import NULL_ARRAY, Error, wait_until

LIFETIME_MS = 500


def commits(client):
    reply = client.pipeline([("MULTI",), ("PING",), ("EXEC",)])[-1]
    assert reply in (["PONG"], NULL_ARRAY)
    return reply is not NULL_ARRAY


def run(client, script):
    for command in filter(str.strip, script.split(";")):
        assert not isinstance(client(*command.split()), Error)


def wait_past_expiry(expires_at_ms):
    wait_until(lambda: time.time() * 1000 > expires_at_ms + 2)


# What is there before k is watched; what another client then does; whether EXEC goes ahead.
CASES = [
    ("", "SET k 1", False),
    ("", "SET k 1; DEL k", False),
    ("", "DEL k", True),
    ("", "SELECT 1; SET k 1", True),
    ("", "SELECT 1; SET k 1; MOVE k 0", False),
    ("SET k 1", "SET k 1", False),
    ("SET k 1", "GET k; SETNX k 2; PERSIST k; RENAME k k; COPY k other", True),
    ("SET k 1", "EXPIRE k 1000", False),
    ("SET k 1", "RENAME k other", False),
    ("SET other 1", "RENAME other k", False),
    ("SADD k a", "SADD k a; SREM k b", True),
    ("SADD k a", "SREM k a", False),
    ("SET k 1", "FLUSHALL", False),
    ("SET k 1", "FLUSHDB ASYNC", False),
    ("SET k 1", "SELECT 1; FLUSHDB", True),
    ("SET other 1", "FLUSHALL", True),
    ("SET k 1", "SWAPDB 0 1", False),
    ("SELECT 1; SET k 1", "SWAPDB 0 1", False),
    ("SET other 1", "SWAPDB 0 1", True),
    ("SET k 1", "SWAPDB 1 2", True),
    ("SET k 1", "SWAPDB 0 0", True),
]


def test_exec_fails_only_if_a_watched_key_changed(either):
    watcher, other = either.connect(), either.connect()
    outcomes = []
    for before, meanwhile, _ in CASES:
        run(other, f"FLUSHALL; SELECT 0; {before}; SELECT 0")
        watcher("WATCH", "k")
        run(other, meanwhile)
        outcomes.append((before, meanwhile, commits(watcher)))
    assert outcomes == CASES


def test_a_watch_stays_with_the_database_in_which_it_was_set(either):
    watcher = either.connect()
    run(watcher, "WATCH k; SELECT 1")
    either.call("SET", "k", 1)
    assert not commits(watcher)


def test_exec_fails_if_a_watched_key_has_expired(either):
    run(either.client, f"SET k 1 PX {LIFETIME_MS}; WATCH k")
    expires_at_ms = either.call("PEXPIRETIME", "k")
    assert expires_at_ms > 0
    wait_past_expiry(expires_at_ms)
    assert not commits(either.client)


def test_a_key_that_expired_before_it_was_watched_has_not_changed(either):
    run(either.client, "SET k 1 PXAT 1; WATCH k; EXISTS k")
    assert commits(either.client)


@pytest.mark.parametrize("ending", ["UNWATCH", "MULTI; DISCARD", "MULTI; EXEC", "RESET"])
def test_watches_end_with_the_transaction(either, ending):
    watcher = either.connect()
    run(watcher, f"WATCH k; {ending}")
    either.call("SET", "k", 1)
    assert commits(watcher)


def test_a_command_that_cannot_be_queued_aborts_but_one_that_fails_does_not(either):
    replies = either.client.pipeline([("MULTI",), ("SET", "a", "x"), ("GET",), ("EXEC",)])
    assert replies[-1] == Error("EXECABORT Transaction discarded because of previous errors.")
    replies = either.client.pipeline([("MULTI",), ("APPEND", "a", "x"), ("INCR", "a"),
                                      ("APPEND", "a", "y"), ("EXEC",)])
    assert replies[-1] == [1, Error("ERR value is not an integer or out of range"), 2]


def test_select_inside_a_transaction_applies_to_the_commands_after_it(either):
    run(either.client, "MULTI; SET k 0; SELECT 1; SET k 1; SWAPDB 0 1; APPEND k x; EXEC")
    assert (either.call("GET", "k"), either.connect()("GET", "k")) == (b"0x", b"1")


def test_a_waiting_client_sees_only_the_end_of_a_transaction(either):
    waiter = either.connect()
    waiter.send("BLPOP", "queue", 0)
    wait_until(lambda: either.info()["blocked_clients"] == 1)
    run(either.client, "MULTI; RPUSH queue early; DEL queue; RPUSH queue late; EXEC")
    assert waiter.read() == [b"queue", b"late"]


def test_a_transaction_dies_with_its_connection(either):
    with either.connect() as client:
        run(client, "WATCH k; MULTI; SET k 1")
    wait_until(lambda: either.info()["connected_clients"] == 1)
    assert either.call("SETNX", "k", 2) == 1
