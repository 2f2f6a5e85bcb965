"""TIME, SWAPDB, FLUSHALL, SHUTDOWN, DEBUG and SLOWLOG. Most tests run on Redis too."""

import time

import pytest

from differential.pair import Pair
from harness import Error, wait_until

SAME_REPLY = """
    TIME x; DBSIZE x; FLUSHALL x; FLUSHDB SYNC ASYNC; SWAPDB x 1; SWAPDB 1 x; SWAPDB 99 x;
    SWAPDB 0 16; SWAPDB 99999999999 0; SWAPDB 1 1; SHUTDOWN x; SHUTDOWN SAVE NOSAVE; SHUTDOWN ABORT;
    SHUTDOWN ABORT NOW; MULTI; SHUTDOWN; EXEC; SLOWLOG; SLOWLOG x; SLOWLOG GET x; SLOWLOG GET -2;
    SLOWLOG GET 1 2; SLOWLOG LEN x; SLOWLOG RESET; SLOWLOG GET 0
"""
LOG_EVERYTHING = ("--slowlog-log-slower-than", 0)


def test_replies_and_errors_are_those_of_redis(daemon, redis_server):
    pair = Pair(daemon, redis_server, 2)
    for command in SAME_REPLY.split(";"):
        pair.agree(*command.split())


def test_time_is_the_wall_clock(either):
    before = time.time()
    seconds, microseconds = map(int, either.call("TIME"))
    assert before - 0.001 <= seconds + microseconds / 1e6 <= time.time() + 0.001


def test_swapdb_serves_a_client_that_waits_for_a_key_of_the_other_database(either):
    waiter = either.connect()
    waiter.send("BLPOP", "queue", 0)
    wait_until(lambda: either.info()["blocked_clients"] == 1)
    either.client.pipeline([("SELECT", 1), ("RPUSH", "queue", "job"), ("SWAPDB", 0, 1)])
    assert waiter.read() == [b"queue", b"job"]


def test_flushed_keys_do_not_come_back_from_a_save_that_was_running(start_either):
    server = start_either("--save", "3600 1")
    server.load(("SET", f"key:{i}", i) for i in range(20_000))
    assert server.call("SAVE") == "OK"
    assert server.client.pipeline([("BGSAVE",), ("FLUSHALL",)])[1] == "OK"
    wait_until(lambda: server.info()["rdb_bgsave_in_progress"] == 0)
    server.kill()
    server.restart()
    assert server.call("DBSIZE") == 0


@pytest.mark.parametrize("rules, option, kept", [
    ("", [], 0), ("", ["SAVE"], 1), ("3600 1", ["NOW"], 1), ("3600 1", ["NOSAVE"], 0)])
def test_shutdown_saves_by_the_rules_unless_told(start_either, rules, option, kept):
    server = start_either("--save", rules)
    server.call("SET", "a", 1)
    server.client.send("SHUTDOWN", *option)
    assert server.client.read_until_closed() == b""
    assert server.wait() == 0
    server.restart()
    assert server.call("DBSIZE") == kept


def test_debug_is_refused_by_default(either):
    assert either.call("DEBUG", "SLEEP", 0).startswith("ERR DEBUG command not allowed.")
    assert either.call("DEBUG", "COMPACT").startswith("ERR DEBUG command not allowed.")


def test_debug_sleep_refuses_a_time_that_is_not_one(start_daemon):
    daemon = start_daemon(enable_debug_command="yes")
    assert daemon.call("DEBUG", "SLEEP", "x") == Error("ERR value is not a valid float")
    for seconds in (-1, "inf"):
        assert daemon.call("DEBUG", "SLEEP", seconds).startswith("ERR the time to sleep must be")


def test_slowlog_records_a_slow_command_and_its_client(start_either):
    client = start_either("--enable-debug-command", "yes").connect()
    client("CLIENT", "SETNAME", "sleeper")
    started = time.time()
    assert client("DEBUG", "SLEEP", 0.05) == "OK"
    ended = time.time()
    [(_, at, took_us, _, address, name)] = [
        entry for entry in client("SLOWLOG", "GET") if entry[3] == [b"DEBUG", b"SLEEP", b"0.05"]]
    assert int(started) - 1 <= at <= ended
    assert 49_000 <= took_us <= (ended - started) * 1.02e6
    assert (address.decode(), name) == ("%s:%d" % client.socket.getsockname(), b"sleeper")


def test_slowlog_keeps_the_newest_entries(start_either):
    client = start_either(*LOG_EVERYTHING, "--slowlog-max-len", 12).connect()
    client.pipeline(("ECHO", number) for number in range(20))
    entries = client("SLOWLOG", "GET", -1)
    assert [int(entry[3][1]) for entry in entries] == list(range(19, 7, -1))
    assert [entries[0][0] - entry[0] for entry in entries] == list(range(12))
    assert (len(client("SLOWLOG", "GET")), client("SLOWLOG", "LEN")) == (10, 12)
    client("CONFIG", "SET", "slowlog-log-slower-than", -1)
    assert client.pipeline([("SLOWLOG", "RESET"), ("PING",), ("SLOWLOG", "LEN")])[-1] == 0


def test_slowlog_shortens_long_commands(start_either):
    client = start_either(*LOG_EVERYTHING).connect()
    client("RPUSH", "list", "x" * 200, *["a"] * 40)
    assert client("SLOWLOG", "GET", 1)[0][3] == [
        b"RPUSH", b"list", b"x" * 128 + b"... (72 more bytes)", *[b"a"] * 28,
        b"... (12 more arguments)"]


def test_slowlog_lists_the_commands_of_a_transaction_rather_than_exec(start_either):
    client = start_either(*LOG_EVERYTHING).connect()
    client.pipeline([("MULTI",), ("GET", "a"), ("EXEC",)])
    assert [entry[3] for entry in client("SLOWLOG", "GET", 2)] == [[b"GET", b"a"], [b"MULTI"]]


def test_slowlog_never_holds_a_password(start_either):
    client = start_either(*LOG_EVERYTHING).connect()
    client.pipeline([("CONFIG", "SET", "requirepass", "sesame"), ("AUTH", "sesame"),
                     ("HELLO", 2, "AUTH", "default", "sesame"), ("ECHO", "last")])
    log = client("SLOWLOG", "GET", -1)
    assert log[0][3] == [b"ECHO", b"last"]
    assert "sesame" not in repr(log)
