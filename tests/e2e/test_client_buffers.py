"""Clients that do not read, and the limits on what they may hold."""

import pytest

from harness import encode, wait_until

MB = 1024 * 1024


def clients_bytes(daemon):
    return daemon.info("ledger")["ledger_clients"]


def test_clients_that_do_not_read_evict_no_key_and_hold_up_nobody(start_daemon):
    daemon = start_daemon(maxmemory="64mb", maxmemory_policy="allkeys-lru")
    value = bytes(range(256)) * 4096
    daemon.call("SET", "big", value)
    daemon.load(("SET", f"k:{i}", "v" * 4000) for i in range(15_500))
    assert daemon.info()["used_memory_data"] > 60 * MB
    idle_bytes = clients_bytes(daemon)

    sleepers = [daemon.connect() for _ in range(50)]
    for sleeper in sleepers:
        sleeper.send_raw(encode("GET", "big") * 100)
    wait_until(lambda: daemon.info()["paused_clients"] == 50)
    assert daemon.call("SET", "another", "client") == "OK"
    assert daemon.info()["evicted_keys"] == 0
    assert clients_bytes(daemon) < 50 * 2 * MB

    assert all(sleepers[0].read() == value for _ in range(100))
    for sleeper in sleepers[1:]:
        sleeper.close()
    wait_until(lambda: clients_bytes(daemon) < idle_bytes + 2000)


@pytest.mark.heavy
def test_a_million_commands_written_before_any_reply_is_read_are_all_answered(daemon, client):
    client("SET", "k", "v" * 20)
    client.send_raw(encode("GET", "k") * 1_000_000)
    reply = b"$20\r\n" + b"v" * 20 + b"\r\n"
    assert client.read_raw(len(reply) * 1_000_000) == reply * 1_000_000
    assert daemon.info()["total_client_pauses"] > 0


def test_a_paused_client_is_closed_at_the_query_buffer_limit(start_daemon):
    daemon = start_daemon(client_query_buffer_limit="1mb")
    daemon.call("SET", "big", "x" * 500_000)
    with pytest.raises(ConnectionError):
        daemon.connect().send_raw(encode("GET", "big") * 2_000_000)
    daemon.wait_for_log("client-query-buffer-limit")
    assert daemon.info()["client_query_buffer_limit_disconnections"] == 1


def hold(daemon, name, key):
    """A client that asks for a key over and over, and reads nothing."""
    client = daemon.connect()
    client("CLIENT", "SETNAME", name)
    client.send_raw(encode("GET", key) * 20)
    return client


def test_past_maxmemory_clients_the_largest_is_closed(start_daemon):
    daemon = start_daemon(maxmemory_clients="30mb")
    daemon.call("SET", "large", "x" * 18 * MB)
    daemon.call("SET", "small", "x" * 7 * MB)
    clients = [hold(daemon, "glutton", "large"), hold(daemon, "modest", "small")]
    wait_until(lambda: daemon.info()["paused_clients"] == 2)
    clients.append(hold(daemon, "latecomer", "small"))

    daemon.wait_for_log("glutton")
    assert "maxmemory-clients" in daemon.log()
    assert clients[1].read() == clients[2].read() == b"x" * 7 * MB
    assert daemon.info()["evicted_clients"] == 1


def test_an_endless_transaction_counts_as_a_buffer(start_daemon):
    daemon = start_daemon(maxmemory_clients="2mb")
    with pytest.raises(ConnectionError):
        daemon.connect().send_raw(encode("MULTI") + encode("SET", "k", "x" * 10_000) * 5000)
    assert daemon.info()["evicted_clients"] == 1


@pytest.mark.jemalloc
def test_at_maxrss_buffers_cost_clients_and_not_keys(start_daemon):
    daemon = start_daemon(maxrss="64mb", maxmemory_policy="allkeys-lru")
    daemon.call("SET", "big", "x" * 2 * MB)
    daemon.load(("SET", f"k:{i}", "v" * 4000) for i in range(11_500))
    assert daemon.info()["evicted_keys"] == 0
    sleepers = [hold(daemon, f"sleeper{i}", "big") for i in range(30)]
    wait_until(lambda: sum(daemon.info()[n] for n in ("paused_clients", "evicted_clients")) == 30)
    assert daemon.call("SET", "another", len(sleepers)) == "OK"
    assert daemon.info()["evicted_keys"] == 0
    assert daemon.proc_bytes("status", "VmHWM") < 64 * MB / 0.9


def test_an_idle_connection_holds_under_a_kilobyte(daemon):
    before = clients_bytes(daemon)
    clients = [daemon.connect() for _ in range(100)]
    for client in clients:
        assert client("ECHO", "x" * 300_000) == b"x" * 300_000
    assert clients_bytes(daemon) - before < 100 * 1024


@pytest.mark.parametrize("fill, pop, size", [
    ("RPUSH", ("LPOP", "k", 300), "LLEN"),
    ("RPUSH", ("BLMPOP", 0, 1, "k", "LEFT", "COUNT", 300), "LLEN"),
    ("SADD", ("SPOP", "k", 300), "SCARD"),
], ids=["LPOP", "BLMPOP", "SPOP"])
def test_a_pop_whose_reply_does_not_fit_takes_nothing(start_daemon, fill, pop, size):
    daemon = start_daemon(maxmemory_clients="2mb")
    daemon.load((fill, "k", f"{i:010000}") for i in range(300))
    client = daemon.connect()
    client.send_raw(encode("ECHO", "earlier") + encode(*pop))
    assert client.read() == b"earlier"
    assert client.read().startswith("OOM client buffers")
    assert daemon.call(size, "k") == 300


def test_spop_takes_only_the_members_that_it_returns(start_daemon):
    daemon = start_daemon(maxmemory_clients="2mb")
    daemon.load(("SADD", "k", f"{i:010000}") for i in range(300))
    taken = daemon.call("SPOP", "k", 299)
    assert 100 < len(taken) == 300 - daemon.call("SCARD", "k") < 299


def test_the_list_of_a_requests_arguments_counts_as_a_buffer(start_daemon):
    client = start_daemon(maxmemory_clients="4mb").connect()
    assert "no room for so many arguments" in client("EXISTS", *["a"] * 300_000)


def test_before_auth_a_client_that_does_not_read_is_not_read_either(start_daemon):
    daemon = start_daemon(requirepass="secret")
    client = daemon.connect(authenticate=False)
    client.socket.settimeout(1)
    with pytest.raises(TimeoutError):
        client.send_raw(b"PING\r\n" * 5_000_000)
    assert clients_bytes(daemon) < MB
