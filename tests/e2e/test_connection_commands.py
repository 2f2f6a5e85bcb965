"""PING, HELLO, AUTH, SELECT, RESET, QUIT and CLIENT. Most tests run on Redis too."""

import pytest

from differential.pair import Pair
from harness import Error, Verbatim, encode, wait_until

PASSWORD = "open sesame"
WRONG_PASSWORD = Error("WRONGPASS invalid username-password pair or user is disabled.")
NOT_LOGGED_IN = Error("NOAUTH Authentication required.")

SAME_REPLY = """
    PING; PING a; PING a b; ECHO; ECHO a; SELECT 15; SELECT 16; SELECT -1; SELECT x;
    SELECT 99999999999; HELLO 1; HELLO 4; HELLO x; HELLO 3 x; HELLO 3 AUTH a; HELLO 3 SETNAME;
    HELLO 3 AUTH nobody x; HELLO 3 SETNAME é; AUTH x; AUTH default x; AUTH DEFAULT x; AUTH a b c;
    CLIENT; CLIENT x; CLIENT ID x; CLIENT GETNAME; CLIENT SETNAME a; CLIENT SETNAME é;
    CLIENT GETNAME; HELLO 3 SETNAME b x; CLIENT GETNAME; HELLO 3 SETNAME c AUTH nobody x;
    CLIENT GETNAME; CLIENT LIST x; CLIENT LIST ID; CLIENT LIST ID x; CLIENT LIST ID 0 99999;
    CLIENT LIST TYPE x; CLIENT LIST TYPE pubsub; CLIENT KILL; CLIENT KILL x; CLIENT KILL ID 0;
    CLIENT KILL ID x; CLIENT KILL ID 99999; CLIENT KILL TYPE x; CLIENT KILL TYPE master;
    CLIENT KILL USER x; CLIENT KILL SKIPME x; CLIENT KILL a b; CLIENT KILL ADDR a b;
    CLIENT KILL LADDR a; NOSUCH; NOSUCH a b; RESET x; RESET; CLIENT GETNAME
"""


def fields(line):
    return dict(field.split("=", 1) for field in line.decode().split())


@pytest.mark.parametrize("protocol", [2, 3])
def test_replies_and_errors_are_those_of_redis(daemon, redis_server, protocol):
    pair = Pair(daemon, redis_server, protocol)
    for command in SAME_REPLY.split(";"):
        pair.agree(*command.split())


def test_hello_switches_the_protocol_both_ways(either):
    client = either.connect()
    greeting = client("HELLO", 3, "SETNAME", "worker")
    assert greeting.pop(b"version").startswith(b"7.0.")
    assert greeting == {b"server": b"redis", b"proto": 3, b"id": client("CLIENT", "ID"),
                        b"mode": b"standalone", b"role": b"master", b"modules": []}
    assert client("CLIENT", "GETNAME") == b"worker"
    assert client("HELLO")[b"proto"] == 3
    assert client("HELLO", 2)[4:6] == [b"proto", 2]
    assert client("HGETALL", "missing") == []


@pytest.fixture
def stranger(start_either):
    """A connection that has not given the password."""
    return start_either("--requirepass", PASSWORD).connect(authenticate=False)


def test_only_the_exact_password_logs_in(stranger):
    for attempt in ["", PASSWORD[:-1], PASSWORD + "\0", PASSWORD * 2, PASSWORD.upper()]:
        assert stranger("AUTH", attempt) == WRONG_PASSWORD
    assert stranger("AUTH", "somebody", PASSWORD) == WRONG_PASSWORD
    assert stranger("GET", "a") == NOT_LOGGED_IN
    assert stranger("AUTH", PASSWORD) == "OK"
    assert stranger("AUTH", "wrong") == WRONG_PASSWORD
    assert stranger("PING") == "PONG"


def test_hello_logs_in_and_reset_logs_out(stranger):
    assert stranger("HELLO", 3) == Error(
        "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO "
        "AUTH <user> <pass> option can be used to authenticate the client and select the RESP "
        "protocol version at the same time")
    assert stranger("HELLO", 3, "AUTH", "default", "wrong") == WRONG_PASSWORD
    assert stranger("HELLO", 3, "AUTH", "default", PASSWORD)[b"proto"] == 3
    assert stranger("PING") == "PONG"
    assert stranger("RESET") == "RESET"
    assert stranger("PING") == NOT_LOGGED_IN


def test_reset_makes_the_connection_as_new(either):
    client = either.connect(3)
    client.pipeline([("SELECT", 3), ("CLIENT", "SETNAME", "a"), ("WATCH", "k"), ("SET", "k", 1),
                     ("MULTI",), ("SET", "queued", 1)])
    assert client("RESET") == "RESET"
    state = fields(client("CLIENT", "INFO"))
    assert [state[name] for name in ("db", "name", "resp", "multi")] == ["0", "", "2", "-1"]
    assert client.pipeline([("MULTI",), ("DBSIZE",), ("EXEC",)])[-1] == [0]


def test_quit_answers_and_runs_nothing_after_it(either):
    client = either.connect()
    client.send_raw(encode("MULTI") + encode("QUIT") + encode("EXEC") + encode("SET", "a", 1))
    assert client.read_until_closed() == b"+OK\r\n+OK\r\n"
    assert either.call("EXISTS", "a") == 0


def test_client_list_shows_what_each_connection_is_doing(either):
    queuing, waiting, asking = either.connect(), either.connect(), either.connect(3)
    ids = [client("CLIENT", "ID") for client in (queuing, waiting, asking)]
    queuing.pipeline([("SELECT", 2), ("CLIENT", "SETNAME", "batch"), ("MULTI",), ("GET", "a")])
    waiting.send("BLPOP", "queue", 0)
    wait_until(lambda: either.info()["blocked_clients"] == 1)

    listing = asking("CLIENT", "LIST", "ID", *ids)
    assert isinstance(listing, Verbatim)
    shown = [fields(line) for line in listing.splitlines()]
    columns = ("flags", "db", "name", "multi", "cmd", "resp")
    assert [[row[name] for name in columns] for row in shown] == [
        ["x", "2", "batch", "1", "get", "2"],
        ["b", "0", "", "-1", "blpop", "2"],
        ["N", "0", "", "-1", "client|list", "3"]]
    assert shown[0]["addr"] == "%s:%d" % queuing.socket.getsockname()
    assert shown[0]["laddr"] == f"127.0.0.1:{either.port}"
    assert {row["id"] for row in either.redis().client_list()} >= set(map(str, ids))
    assert either.redis().client_info()["multi"] == -1


def test_client_kill_closes_the_connections_that_match(either):
    killer, by_id, by_address, last = (either.connect() for _ in range(4))
    assert last("PING") == "PONG"
    assert killer("CLIENT", "KILL", "ID", by_id("CLIENT", "ID")) == 1
    assert killer("CLIENT", "KILL", "%s:%d" % by_address.socket.getsockname()) == "OK"
    assert by_id.read_until_closed() == by_address.read_until_closed() == b""
    assert last("PING") == "PONG"
    assert killer("CLIENT", "KILL", "TYPE", "normal", "USER", "default") == 1
    assert last.read_until_closed() == b""
    killer.send("CLIENT", "KILL", "LADDR", f"127.0.0.1:{either.port}", "SKIPME", "no")
    assert killer.read_until_closed() == b":1\r\n"


def test_client_setinfo_takes_only_text_that_cannot_forge_a_field(client):
    assert client("CLIENT", "SETINFO", "LIB-NAME", "redis-py") == "OK"
    assert client("CLIENT", "SETINFO", "lib-ver", "8.0") == "OK"
    assert client("CLIENT", "SETINFO", "lib-ver", "1 db=9\n") == Error(
        "ERR lib-ver cannot contain spaces, newlines or special characters.")
    assert client("CLIENT", "SETINFO", "colour", "red") == Error("ERR Unrecognized option 'colour'")
    state = fields(client("CLIENT", "INFO"))
    assert (state["lib-name"], state["lib-ver"]) == ("redis-py", "8.0")
