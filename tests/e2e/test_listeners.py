"""Listening, accepting and dropping connections, and stopping."""

import os
import resource
import signal
import socket
import time

import pytest

from harness import Client, Error, wait_until


def has_ipv6_loopback():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def open_descriptors(daemon):
    return len(os.listdir(f"/proc/{daemon.pid}/fd"))


def is_served(daemon):
    try:
        with daemon.connect() as client:
            return client("PING") == "PONG"
    except ConnectionError:
        return False


def test_by_default_only_127_0_0_1_is_bound(daemon):
    with open(f"/proc/{daemon.pid}/net/tcp") as table:
        listening = {row[1] for row in map(str.split, table) if row[3] == "0A"}
    assert {f"0100007F:{port:04X}" for port in (daemon.port, daemon.metrics_port)} <= listening


@pytest.mark.skipif(not has_ipv6_loopback(), reason="this machine has no ::1")
def test_both_ports_work_over_ipv6(start_daemon):
    daemon = start_daemon(bind="::1", metrics_bind="::1")
    assert b" addr=[::1]:" in daemon.call("CLIENT", "INFO")
    assert daemon.http("/healthz").status == 200


def test_a_unix_socket_serves_the_same_data_and_is_removed_on_exit(start_daemon, tmp_path):
    path = tmp_path / "s"
    daemon = start_daemon(unixsocket=path)
    with Client(str(path)) as client:
        assert client("SET", "a", 1) == "OK"
    assert daemon.call("GET", "a") == b"1"
    daemon.stop()
    assert not path.exists()


def test_a_unix_socket_left_by_a_crash_does_not_stop_the_next_start(start_daemon, tmp_path):
    daemon = start_daemon(unixsocket=tmp_path / "s", port=0)
    daemon.kill()
    daemon.restart()
    assert daemon.call("PING") == "PONG"


def test_a_file_at_the_unix_socket_path_is_left_alone(start_daemon, tmp_path):
    path = tmp_path / "s"
    path.write_text("precious")
    daemon = start_daemon(unixsocket=path, wait=False)
    assert daemon.wait() == 1
    assert str(path) in daemon.log()
    assert path.read_text() == "precious"


@pytest.mark.parametrize("option", ["port", "metrics_port"])
def test_a_port_in_use_is_named(start_daemon, option):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        daemon = start_daemon(wait=False, **{option: port})
        assert daemon.wait() == 1
    assert any(str(port) in line and "in use" in line for line in daemon.log().splitlines())


def test_a_client_past_maxclients_is_told_so(start_daemon):
    daemon = start_daemon(maxclients=3)
    wait_until(lambda: daemon.info()["connected_clients"] == 1)
    clients = [daemon.connect(), daemon.connect()]
    assert [client("PING") for client in clients] == ["PONG"] * 2

    assert daemon.connect().read() == Error("ERR max number of clients reached")
    assert daemon.info()["rejected_connections"] == 1
    clients[0].close()
    wait_until(lambda: is_served(daemon))


def test_timeout_closes_idle_clients_but_not_active_or_blocked_ones(start_daemon):
    daemon = start_daemon(timeout=1)
    blocked = daemon.connect()
    blocked.send("BLPOP", "queue", 0)
    started = time.monotonic()
    idle = daemon.connect()
    assert idle("PING") == "PONG"

    wait_until(lambda: daemon.info()["connected_clients"] == 2)
    assert time.monotonic() - started >= 0.9
    assert idle.read_until_closed() == b""
    daemon.call("RPUSH", "queue", "job")
    assert blocked.read() == [b"queue", b"job"]


@pytest.mark.parametrize("port", ["port", "metrics_port"])
def test_out_of_descriptors_the_daemon_neither_spins_nor_exits(daemon, port):
    assert daemon.call("SET", "a", 1) == "OK"
    limit = open_descriptors(daemon) + 5
    resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE, (limit, limit))
    crowd = [Client((daemon.host, getattr(daemon, port))) for _ in range(30)]
    wait_until(lambda: open_descriptors(daemon) >= limit - 1 - limit // 8)

    cpu_before, log_before = daemon.cpu_seconds(), daemon.log().count("\n")
    time.sleep(1)  # the span over which spinning would show
    assert daemon.cpu_seconds() - cpu_before < 0.25
    assert daemon.log().count("\n") - log_before < 40
    assert daemon.call("GET", "a") == b"1"

    for client in crowd:
        client.close()
    wait_until(lambda: is_served(daemon))
    assert daemon.http("/healthz").status == 200


def test_clients_leave_descriptors_for_scrapes_and_snapshots(start_daemon):
    daemon = start_daemon(wrapper=["prlimit", "--nofile=100"])
    assert daemon.call("SET", "a", 1) == "OK"
    crowd = [daemon.connect() for _ in range(120)]
    assert crowd[-1].read() == Error("ERR max number of clients reached")
    assert daemon.http("/metrics").status == 200
    assert daemon.info()["used_memory_rss_source"] == "kernel"
    assert daemon.call("SAVE") == "OK"


def test_a_client_that_leaves_before_its_replies_does_no_harm(daemon):
    daemon.call("SET", "big", b"x" * 1_000_000)
    descriptors = open_descriptors(daemon)
    for _ in range(10):
        with daemon.connect() as client:
            client.send_raw(b"GET big\r\n" * 20)
    wait_until(lambda: daemon.info()["connected_clients"] == 1)
    wait_until(lambda: open_descriptors(daemon) <= descriptors)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda number: number.name)
def test_a_signal_stops_the_daemon_cleanly_and_frees_its_ports(daemon, client, number):
    assert client("SET", "a", 1) == "OK"
    client.send_raw(b"*2\r\n$3\r\nGE")
    daemon.signal(number)
    assert daemon.wait() == 0
    assert client.read_until_closed() == b""
    daemon.restart()
    assert daemon.http("/healthz").status == 200
