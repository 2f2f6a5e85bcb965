"""The HTTP port: /metrics under real Prometheus tools, the probes, and /report.json."""

import contextlib
import http.client
import json
import socket
import subprocess
import threading
import time
import urllib.parse
import urllib.request

import pytest

from harness import Process, free_port, wait_until
from harness.ledger import check_sums, prefix_rows, rows

AWKWARD_PREFIXES = [
    b"\xff", b"a\nb", b"a\r\nused_memory", b'a"b', b"a,b", b"a=b", b"a\\b", b"%FF", b"",
    "用户".encode(), "a\u2028b".encode(), "a\x85b".encode(), b"(other)", b"(none)",
    b"x" * 10_000, b"x" * 9_999 + b"y", "界".encode() * 3000,
]


def promtool_says(text):
    done = subprocess.run(["promtool", "check", "metrics"], input=text.encode(), check=False,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return done.returncode, done.stdout.decode()


def test_awkward_prefixes_give_valid_distinct_and_bounded_series(daemon):
    for count, prefix in enumerate(AWKWARD_PREFIXES, 1):
        daemon.load(("SET", b"%b:%d" % (prefix, i), "v") for i in range(count))
    daemon.call("SET", "bare", "v")
    from_info = {str(row["name"]): row["keys"]
                 for row in rows(daemon.redis().info("prefixes"), "prefix_").values()}
    metrics = daemon.metrics()

    assert promtool_says(metrics.text) == (0, "")
    assert metrics.by_label("zmemd_prefix_keys", "prefix") == from_info
    report = json.loads(daemon.http("/report.json").text)
    assert {row["name"]: row["keys"] for row in report["prefixes"]} == from_info
    assert (from_info.pop("(none)"), from_info.pop("(other)")) == (1, 0)
    assert sorted(from_info.values()) == list(range(1, len(AWKWARD_PREFIXES) + 1))
    assert {"%FF", "%25FF", "a%0Ab", "a%22b", "a%2Cb", "用户", "(empty)"} <= from_info.keys()
    assert max(len(name.encode()) for name in from_info) < 256


def test_a_flood_of_prefixes_neither_adds_series_nor_locks_out_a_newcomer(daemon):
    daemon.load(("SET", f"once{i}:k", "v") for i in range(100_000))
    daemon.load(("SET", f"new:{i:05}", "v") for i in range(50_000))
    its_bytes = 50_000 * daemon.call("MEMORY", "USAGE", "new:00000")
    info = daemon.info()
    check_sums(info)
    assert 0.95 * its_bytes <= prefix_rows(info)["new"]["bytes"] <= its_bytes
    top = int(daemon.call("CONFIG", "GET", "prefix-top")[1])
    metrics = daemon.metrics()
    for metric in ("zmemd_prefix_keys", "zmemd_prefix_bytes"):
        assert len(metrics.by_label(metric, "prefix")) <= top + 2
    assert sum(metrics.by_label("zmemd_prefix_keys", "prefix").values()) == 150_000


def test_info_and_metrics_give_the_same_figures(start_daemon):
    daemon = start_daemon(maxmemory="64mb", slowlog_log_slower_than=-1)
    daemon.client.pipeline([("SET", "a:1", 1, "EX", 500), ("GET", "a:1"), ("GET", "b"), ("SAVE",)])
    info, metrics = daemon.info(), daemon.metrics()
    for name, series in {
        "ledger_keys": 'zmemd_memory_ledger_bytes{part="keys"}',
        "ledger_index": 'zmemd_memory_ledger_bytes{part="index"}',
        "ledger_other": 'zmemd_memory_ledger_bytes{part="other"}',
        "maxmemory": "zmemd_maxmemory_bytes",
        "keyspace_hits": "zmemd_keyspace_hits_total",
        "connected_clients": "zmemd_connected_clients",
        "rdb_saves": "zmemd_saves_total",
        "rdb_last_save_time": "zmemd_save_last_success_timestamp_seconds",
    }.items():
        assert info[name] == metrics[series] > 0, name
    assert metrics['zmemd_db_mean_ttl_seconds{db="0"}'] == pytest.approx(500, abs=30)
    assert metrics['zmemd_command_seconds_total{command="save"}'] == pytest.approx(
        info["cmdstat_save"]["usec"] / 1e6, abs=1e-6)
    version, allocator = info["zmemd_version"], info["mem_allocator"]
    assert metrics[f'zmemd_build_info{{version="{version}",allocator="{allocator}"}}'] == 1
    assert "zmemd_save_current_duration_seconds" not in metrics


def check_histogram(metrics, name):
    buckets = metrics.by_label(f"{name}_bucket", "le")
    bounds, counts = [float(bound) for bound in buckets], list(buckets.values())
    assert bounds == sorted(set(bounds)) and list(buckets)[-1] == "+Inf"
    assert counts == sorted(counts) and counts[-1] == metrics[f"{name}_count"]
    each = [high - low for low, high in zip([0, *counts], counts)]
    least = sum(count * bound for count, bound in zip(each, [0, *bounds]))
    most = sum(count * bound for count, bound in zip(each, bounds) if count)
    assert least <= metrics[f"{name}_sum"] <= most


def test_scrapes_during_writes_are_each_consistent(daemon):
    writer = threading.Thread(target=daemon.connect().load, args=(
        (("SET", f"p{i % 300}:{i}", "x" * (i % 700)) for i in range(30_000)),))
    writer.start()
    scrapes = 0
    while writer.is_alive() or scrapes < 2:
        metrics = daemon.metrics()  # refuses a repeated series
        scrapes += 1
        ledger = metrics.by_label("zmemd_memory_ledger_bytes", "part")
        assert sum(ledger.values()) == metrics["zmemd_memory_rss_bytes"]
        assert (sum(metrics.by_label("zmemd_prefix_keys", "prefix").values())
                == sum(metrics.by_label("zmemd_db_keys", "db").values()))
        check_histogram(metrics, "zmemd_command_duration_seconds")
    writer.join()
    daemon.info()
    metrics = daemon.metrics()
    check_histogram(metrics, "zmemd_allocation_size_bytes")
    assert f'zmemd_allocation_size_bytes_bucket{{le="{512 * 2**20}"}}' in metrics
    assert (sum(metrics.by_label("zmemd_allocations_total", "size").values())
            == metrics["zmemd_allocation_size_bytes_count"])
    assert metrics["zmemd_command_duration_seconds_count"] >= 30_000


def test_a_real_prometheus_takes_every_sample(daemon, tmp_path):
    daemon.load(("SET", prefix + b":k", "v") for prefix in AWKWARD_PREFIXES)
    keys_bytes = daemon.info()["ledger_keys"]
    address = f"127.0.0.1:{free_port()}"
    config = tmp_path / "prometheus.yml"
    config.write_text(json.dumps({"scrape_configs": [{
        "job_name": "zmemd", "scrape_interval": "1s",
        "static_configs": [{"targets": [f"127.0.0.1:{daemon.metrics_port}"]}]}]}))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        url = f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}"
        try:
            with direct.open(url) as response:
                return [float(row["value"][1]) for row in json.load(response)["data"]["result"]]
        except OSError:
            return []

    with Process(["prometheus", f"--config.file={config}", f"--web.listen-address={address}",
                  f"--storage.tsdb.path={tmp_path}/tsdb"], tmp_path / "prometheus.log") as server:
        server.wait_for(lambda: query("up") == [1], "a scrape")
        assert query("sum(zmemd_prefix_bytes)") == [keys_bytes]
        assert query("sum(zmemd_memory_ledger_bytes) - sum(zmemd_memory_rss_bytes)") == [0]
        stored = 'count({__name__=~"zmemd_.*|process_.*"})'
        assert query(f"{stored} - sum(scrape_samples_scraped)") == [0]


def test_a_stalled_store_is_still_scraped_and_then_fails_its_health_check(start_daemon):
    daemon = start_daemon(enable_debug_command="yes")
    wait_until(lambda: daemon.http("/readyz").status == 200)
    assert daemon.http("/healthz").status == 200
    daemon.client.send("DEBUG", "SLEEP", 6.5)

    def age():
        return daemon.metrics()["zmemd_report_age_seconds"]

    wait_until(lambda: age() > 1)
    assert age() < age()
    wait_until(lambda: daemon.http("/healthz").status == 503)
    assert age() > 4.9
    assert daemon.client.read() == "OK"
    wait_until(lambda: daemon.http("/healthz").status == 200 and age() < 1)


def test_only_get_and_head_are_served_and_connections_are_kept(daemon):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", daemon.metrics_port)) as web:
        for method, path, body, status in [("HEAD", "/metrics", None, 200),
                                           ("GET", "/metrics?x=1", b"ignored", 200),
                                           ("GET", "/nothing", None, 404)]:
            web.request(method, path, body)
            response = web.getresponse()
            assert (response.status, response.will_close) == (status, False)
            assert int(response.headers["Content-Length"]) > 0
            assert (response.read() == b"") == (method == "HEAD")
    assert daemon.http("/metrics").headers["Content-Type"].startswith("text/plain; version=0.0.4")
    for method in ("POST", "PUT", "DELETE"):
        response = daemon.http("/metrics", method)
        assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")


def test_idle_http_connections_are_limited_and_give_way(daemon):
    address = ("127.0.0.1", daemon.metrics_port)
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(70)]
        assert daemon.call("PING") == "PONG"
        assert daemon.http("/healthz").status == 200
        assert idle[0].recv(1) == b""


def test_the_json_report_has_what_the_page_shows(daemon):
    daemon.call("SET", "user:1", "x" * 100_000)

    def report_with_the_key_in_its_history():
        report = json.loads(daemon.http("/report.json").text)
        return report if any(sample["keys"] for sample in report["history"]) else None

    report = wait_until(report_with_the_key_in_its_history)
    fields = report["fields"]
    assert sum(part["bytes"] for part in report["ledger"]) == fields["used_memory_rss"]
    assert all(part["help"].endswith(".") for part in report["ledger"])
    assert sum(row["used"] for row in report["size_classes"]) == fields["used_memory"]
    assert report["prefixes"][0]["name"] == "user"
    assert report["time_ms"] == pytest.approx(time.time() * 1000, abs=30_000)
    for sample in report["history"]:
        assert sum(sample[part["name"]] for part in report["ledger"]) == sample["rss"]
    assert not {"config_file", "executable"} & fields.keys()
