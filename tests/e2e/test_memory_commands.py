"""INFO's shape, the MEMORY commands and the doctor."""

import json
import re
import socket

import pytest

from harness import Error, Verbatim, encode, wait_until
from harness.ledger import MB, check_sums, rows


def titles(text):
    return re.findall(r"^# (\w+)\r$", text.decode(), re.M)


def doctor(daemon):
    return daemon.call("MEMORY", "DOCTOR").decode()


def test_info_selects_sections_as_redis_does(client):
    usual, everything = titles(client("INFO")), titles(client("INFO", "ALL"))
    assert {"Server", "Clients", "Memory", "Allocations", "Persistence", "Stats", "Replication",
            "CPU", "Keyspace"} <= set(usual)
    assert set(everything) - set(usual) == {"Sizeclasses", "Prefixes", "Types", "Pagesources",
                                            "Commandstats"}
    assert titles(client("INFO", "everything")) == everything
    assert titles(client("INFO", "default")) == usual
    assert titles(client("INFO", "cpu", "Memory", "cpu", "nonsense")) == ["Memory", "CPU"]
    assert client("INFO", "nonsense") == b""


def test_info_is_verbatim_text_in_resp3_and_repeats_no_field(daemon):
    text = daemon.connect(3)("INFO", "all")
    assert isinstance(text, Verbatim)
    names = re.findall(rb"^([^#\r][^:]*):", text, re.M)
    assert len(names) == len(set(names)) > 100


def test_info_counts_a_workload_as_redis_does(daemon, redis_server):
    for server in (daemon, redis_server):
        server.call("CONFIG", "RESETSTAT")
        server.client.pipeline([("SET", "a", "x"), ("GET", "a"), ("GET", "b"), ("INCR", "a"),
                                ("GET",)])
        server.call("CONFIG", "SET", "maxmemory", "1500mb")
    ours, theirs = daemon.info(), redis_server.info()
    for name in ("db0", "keyspace_hits", "keyspace_misses", "total_error_replies", "role",
                 "loading", "connected_clients", "maxmemory", "maxmemory_human", "arch_bits", "os",
                 "maxmemory_policy", "rdb_last_bgsave_status", "rdb_last_bgsave_time_sec",
                 "rdb_changes_since_last_save", "total_system_memory", "cluster_enabled"):
        assert ours[name] == theirs[name], name
    for name in ("cmdstat_get", "cmdstat_incr", "cmdstat_config|set"):
        assert list(ours[name]) == list(theirs[name])
        for column in ("calls", "rejected_calls", "failed_calls"):
            assert ours[name][column] == theirs[name][column], (name, column)
    assert ours["redis_version"].startswith("7.0.")
    assert (ours["process_id"], ours["tcp_port"]) == (daemon.pid, daemon.port)


def test_a_line_break_in_the_config_path_forges_no_field(start_daemon, tmp_path):
    path = tmp_path / "a\r\nforged:1"
    path.write_text("")
    info = start_daemon(config=path).info("server")
    assert "forged" not in info and info["config_file"].endswith("a??forged:1")


def test_memory_usage_adds_up_to_each_type_and_to_the_ledger(daemon, client):
    client("SET", "string", "x" * 300, "EX", 1000)
    client.load(command for i in range(2000) for command in (
        ("RPUSH", "list", i), ("SADD", "set", f"m{i}"), ("ZADD", "zset", i, i),
        ("HSET", "hash", i, i)))
    info = daemon.info()
    check_sums(info)
    types = rows(info, "type_")
    assert len(types) == 5
    for name, row in types.items():
        assert row == {"keys": 1, "bytes": client("MEMORY", "USAGE", name)}
        assert client("MEMORY", "USAGE", name, "SAMPLES", 1) == row["bytes"]


def test_memory_usage_refuses_what_redis_refuses(client, redis_server):
    client("SET", "a", 1)
    redis_server.call("SET", "a", 1)
    for words in (["missing"], [], ["a", "SAMPLES"], ["a", "SAMPLES", -1], ["a", "SAMPLES", "x"],
                  ["a", "other", 1], ["missing", "other"]):
        assert client("MEMORY", "USAGE", *words) == redis_server.call("MEMORY", "USAGE", *words)
    assert isinstance(client("MEMORY", "NONSENSE"), Error)


def test_memory_stats_is_a_map_that_adds_up(daemon):
    daemon.load(("SET", i, i) for i in range(100))
    stats = daemon.connect(3)("MEMORY", "STATS")
    assert stats[b"keys.count"] == 100
    assert stats[b"dataset.bytes"] == daemon.info()["ledger_keys"]
    assert stats[b"dataset.bytes"] + stats[b"overhead.total"] == stats[b"total.allocated"]
    assert sum(v for k, v in stats.items() if k.startswith(b"ledger.")) == stats[b"rss.bytes"]
    assert daemon.redis().memory_stats()["keys.count"] == 100


@pytest.mark.jemalloc
def test_memory_purge_returns_dirty_pages_to_the_kernel(start_daemon):
    daemon = start_daemon(env={"MALLOC_CONF": "dirty_decay_ms:-1"})
    daemon.load(("SET", i, bytes(30_000)) for i in range(400))
    full = daemon.rss()
    daemon.call("DEL", *range(400))
    assert daemon.call("MEMORY", "PURGE") == "OK"
    assert daemon.info()["ledger_dirty"] < MB
    assert daemon.rss() < full - 8 * MB


def test_a_client_that_reads_nothing_is_charged_to_clients_and_named(daemon):
    daemon.call("SET", "big", bytes(50 * MB))
    wait_until(lambda: daemon.info()["ledger_clients"] < MB)
    before = daemon.info()
    reader = daemon.connect()
    reader.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    reader("CLIENT", "SETNAME", 'slow"one')
    reader_id = reader("CLIENT", "ID")
    reader.send_raw(encode("GET", "big"))

    wait_until(lambda: daemon.info()["ledger_clients"] > 40 * MB)
    info = daemon.info()
    check_sums(info)
    assert info["ledger_keys"] == before["ledger_keys"]
    host, port = reader.socket.getsockname()
    named = f'Client {reader_id} (slow"one at {host}:{port})'
    assert named in doctor(daemon)
    findings = json.loads(daemon.http("/report.json").body)["findings"]
    finding, = (finding for finding in findings if finding["topic"] == "client-buffers")
    assert named in finding["what"] and finding["bytes"] > 40 * MB

    reader.close()
    wait_until(lambda: "Client" not in doctor(daemon))


def test_the_doctor_names_a_near_limit_a_quota_and_a_dominant_prefix(daemon):
    daemon.load(("SET", f"cart:{i}", bytes(100_000)) for i in range(400))
    daemon.call("SET", "user:1", "x")
    assert re.search(r'"cart" dominates: its 400 keys', doctor(daemon))
    assert "maxmemory" not in doctor(daemon)
    limit = int(daemon.info()["used_memory_data"] / 0.95)
    daemon.call("CONFIG", "SET", "maxmemory", limit, "prefix-quota", f"cart {limit}")
    assert "95% of maxmemory" in doctor(daemon) and "95% of its quota" in doctor(daemon)


def test_a_failed_save_reaches_the_doctor_and_the_metrics(daemon):
    daemon.call("SET", "a", 1)
    (daemon.dir / "dump.rdb").mkdir()
    assert isinstance(daemon.call("SAVE"), Error)
    assert "The last save failed" in doctor(daemon)
    assert daemon.info()["rdb_last_bgsave_status"] == "err"
    assert daemon.metrics()["zmemd_save_last_failed"] == 1
    (daemon.dir / "dump.rdb").rmdir()
    assert daemon.call("SAVE") == "OK"
    assert "save failed" not in doctor(daemon)
