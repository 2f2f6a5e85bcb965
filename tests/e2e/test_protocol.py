"""How requests are framed, and what a malformed or oversized one gets."""

import random
import socket

import pytest

from harness import Error, encode, wait_until

MB = 1024 * 1024


def send_ignoring_reset(client, data):
    """The server may close the connection before it has taken all of a bad request."""
    try:
        client.send_raw(data)
    except ConnectionError:
        pass


@pytest.mark.parametrize("line, value", [
    (b"ECHO plain\r\n", b"plain"),
    (b"echo bare-newline\n", b"bare-newline"),
    (b"  ECHO \t spaced  \r\n", b"spaced"),
    (b'ECHO "two words\\n\\x41"\r\n', b"two words\nA"),
    (b"ECHO 'it\\'s \\n'\r\n", b"it's \\n"),
    (b'ECHO ""\r\n', b""),
])
def test_inline_command_is_split_as_redis_does(module_daemon, line, value):
    with module_daemon.connect() as client:
        client.send_raw(line)
        assert client.read() == value


def test_empty_requests_get_no_reply(client):
    client.send_raw(b"\r\n\n*0\r\n*-1\r\n   \r\nECHO after\r\n")
    assert client.read() == b"after"


def test_keys_and_values_are_binary_safe(client):
    every_byte = bytes(range(256)) + b"\r\n$3\r\n"
    assert client("SET", every_byte, every_byte * 2) == "OK"
    assert client("GET", every_byte) == every_byte * 2
    assert client("KEYS", "*") == [every_byte]


def test_a_request_may_be_split_at_any_byte(daemon, client):
    request = encode("SET", "key", "a\r\nb") + b"GET key\r\n"
    for cut in range(1, len(request)):
        client.send_raw(request[:cut])
        assert daemon.call("PING") == "PONG"  # the loop has turned, so the first part was read
        client.send_raw(request[cut:])
        assert [client.read(), client.read()] == ["OK", b"a\r\nb"]


def test_interleaved_fragments_from_many_clients_do_not_mix(daemon):
    rng = random.Random(1)
    sizes = [0, 1, 30, 1000, 20_000, 70_000]
    values = {daemon.connect(): [rng.randbytes(rng.choice(sizes)) for _ in range(12)]
              for _ in range(5)}
    unsent = {client: b"".join(encode("ECHO", value) for value in echoes)
              for client, echoes in values.items()}
    while unsent:
        client = rng.choice(list(unsent))
        cut = rng.choice([1, 7, 500, 30_000])
        client.send_raw(unsent[client][:cut])
        unsent[client] = unsent[client][cut:]
        if not unsent[client]:
            del unsent[client]
    for client, echoes in values.items():
        assert [client.read() for _ in echoes] == echoes


def test_pipelined_replies_come_in_order(client):
    assert client.pipeline([("INCR", "n")] * 20_000) == list(range(1, 20_001))


def test_a_large_value_makes_the_round_trip(client):
    value = random.Random(2).randbytes(20 * MB)
    assert client.pipeline([("SET", "big", value), ("GET", "big"), ("PING",)]) == [
        "OK", value, "PONG"]


def test_a_command_may_have_many_arguments(client):
    assert client("MSET", *range(200_000)) == "OK"
    assert client("DBSIZE") == 100_000


def test_commands_sent_before_a_half_close_are_answered(client):
    client.send_raw(b"SET a 1\r\nGET a\r\n")
    client.socket.shutdown(socket.SHUT_WR)
    assert client.read_until_closed() == b"+OK\r\n$1\r\n1\r\n"


def test_an_unfinished_command_is_not_run_when_its_client_leaves(daemon, client):
    client.send_raw(encode("SET", "a", "value")[:-4])
    client.close()
    wait_until(lambda: daemon.info()["connected_clients"] == 1)
    assert daemon.call("DBSIZE") == 0


def test_nothing_after_quit_is_run(daemon, client):
    client.send_raw(b"QUIT\r\nSET a 1\r\n")
    assert client.read_until_closed() == b"+OK\r\n"
    assert daemon.call("DBSIZE") == 0


MALFORMED = {
    "count is not a number": (b"*x\r\n", "invalid multibulk length"),
    "count is too large": (b"*3000000000\r\n", "invalid multibulk length"),
    "count overflows": (b"*99999999999999999999999\r\n", "invalid multibulk length"),
    "argument is not a string": (b"*1\r\n:1\r\n", "expected '$', got ':'"),
    "length is not a number": (b"*1\r\n$x\r\n", "invalid bulk length"),
    "length is negative": (b"*1\r\n$-1\r\n", "invalid bulk length"),
    "length is past the limit": (b"*1\r\n$536870913\r\n", "invalid bulk length"),
    "length overflows": (b"*1\r\n$18446744073709551620\r\n", "invalid bulk length"),
    "quote is not closed": (b'ECHO "abc\r\n', "unbalanced quotes"),
    "inline line never ends": (b"a" * 70_000, "too big inline request"),
    "count never ends": (b"*" + b"1" * 70_000, ""),
    "length never ends": (b"*1\r\n$" + b"1" * 70_000, ""),
}


@pytest.mark.parametrize("frame, cause", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_frame_closes_that_connection_alone(module_daemon, frame, cause):
    bystander, client = module_daemon.connect(), module_daemon.connect()
    send_ignoring_reset(client, b"ECHO before\r\n" + frame)
    assert client.read() == b"before"
    error = client.read()
    assert isinstance(error, Error) and error.startswith(f"ERR Protocol error: {cause}")
    assert client.read_until_closed() == b""
    assert bystander("PING") == "PONG"


def test_nothing_after_a_malformed_frame_is_run(daemon, client):
    client.send_raw(b"*1\r\n$x\r\nSET a 1\r\n")
    assert client.read_until_closed().startswith(b"-ERR Protocol error")
    assert daemon.call("DBSIZE") == 0


def test_damaged_requests_never_harm_the_daemon(daemon):
    rng = random.Random(3)
    valid = encode("SET", "key", "value") + b"GET key\r\n" + encode("MGET", "a", "b")
    for _ in range(300):
        damaged = bytearray(valid)
        for _ in range(rng.randint(1, 4)):
            damaged[rng.randrange(len(damaged))] = rng.choice(b"*$-09\r\n\0\xff\"")
        with daemon.connect() as client:
            client.send_raw(damaged)
            client.socket.shutdown(socket.SHUT_WR)
            client.read_until_closed()
    assert daemon.info()["connected_clients"] == 1


def test_proto_max_bulk_len_is_the_longest_argument(start_daemon):
    client = start_daemon(proto_max_bulk_len="1mb").connect()
    assert client("SET", "a", b"x" * MB) == "OK"
    client.send_raw(b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$%d\r\n" % (MB + 1))
    assert client.read_until_closed() == b"-ERR Protocol error: invalid bulk length\r\n"


def test_a_request_past_the_query_buffer_limit_closes_its_connection(start_daemon):
    daemon = start_daemon(client_query_buffer_limit="1mb")
    client = daemon.connect()
    send_ignoring_reset(client, encode("RPUSH", "list", *[b"x" * 100_000] * 40))
    assert client.read_until_closed()[:1] in (b"", b"-")  # a reset may overtake the error
    assert daemon.call("DBSIZE") == 0


@pytest.mark.parametrize("announcement", [
    b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$500000000\r\n",
    b"*1000000\r\n$4\r\nMSET\r\n$2000000\r\n",
], ids=["long argument", "many arguments"])
def test_memory_follows_the_bytes_that_arrived_not_those_announced(daemon, announcement):
    def read_bytes():
        return daemon.info("stats")["total_net_input_bytes"]

    before = daemon.info()["used_memory"]
    clients = [daemon.connect() for _ in range(10)]
    for client in clients:
        client.send_raw(announcement + b"x" * 100_000)
    wait_until(lambda: read_bytes() > 10 * 100_000)
    assert 10 * 100_000 <= daemon.info()["used_memory"] - before < 4 * MB

    for client in clients:
        client.close()
    wait_until(lambda: daemon.info()["used_memory"] - before < MB / 2)


@pytest.mark.parametrize("frame, cause", [
    (b"*11\r\n", "unauthenticated multibulk length"),
    (b"*2\r\n$4\r\nAUTH\r\n$16385\r\n", "unauthenticated bulk length"),
])
def test_only_small_requests_are_read_before_auth(start_daemon, frame, cause):
    client = start_daemon(requirepass="secret").connect(authenticate=False)
    assert client("GET", "a").startswith("NOAUTH")
    client.send_raw(frame)
    assert client.read_until_closed() == f"-ERR Protocol error: {cause}\r\n".encode()


def test_a_large_request_may_follow_auth_in_one_pipeline(start_daemon):
    client = start_daemon(requirepass="secret").connect(authenticate=False)
    commands = [("AUTH", "secret"), ("MSET", *range(40)), ("SET", "a", b"x" * 100_000)]
    assert client.pipeline(commands) == ["OK"] * 3


@pytest.mark.parametrize("method", ["POST", "PUT", "GET"])
def test_the_body_of_an_http_request_is_not_run_as_commands(daemon, client, method):
    client.send_raw(f"{method} / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
                    "SET a 1\r\n".encode())
    assert b"+OK" not in client.read_until_closed()
    assert daemon.call("DBSIZE") == 0
    daemon.wait_for_log("HTTP")
