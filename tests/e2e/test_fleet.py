"""Three daemons behind a real twemproxy and a real Prometheus, set up by the files in etc/."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

import pytest

from harness import ROOT, Client, Error, Process, free_port, wait_until

ETC = ROOT / "etc"
SHARD_PORTS = [7380, 7381, 7382]
PROXY_PORT = 22121
WRITTEN = {"user": 900, "session": 500, "cart": 77}
KEYS = [f"{prefix}:{i}" for prefix, count in WRITTEN.items() for i in range(count)]


def copy_with(source, target, replacements):
    text = source.read_text()
    assert all(old in text for old in replacements)
    pattern = "|".join(map(re.escape, replacements))
    target.write_text(re.sub(pattern, lambda match: replacements[match[0]], text))
    return target


def answers(port):
    with contextlib.suppress(OSError), Client(("127.0.0.1", port)) as client:
        return client("PING") == "PONG"


@pytest.fixture
def shards(start_daemon):
    """The limits give the dashboard's panel of limits something to show."""
    return [start_daemon(maxmemory="1gb", maxrss="8gb") for _ in SHARD_PORTS]


@pytest.fixture
def proxy(shards, tmp_path):
    """The address of the pool."""
    port = free_port()
    ports = {f":{old}": f":{shard.port}" for old, shard in zip(SHARD_PORTS, shards)}
    config = copy_with(ETC / "twemproxy/nutcracker.yml", tmp_path / "nutcracker.yml",
                       {**ports, f":{PROXY_PORT}": f":{port}"})
    program = shutil.which("nutcracker", path=os.environ["PATH"] + ":/usr/sbin")
    log = tmp_path / "nutcracker.log"
    with Process([program, "-c", config, "-a", "127.0.0.1", "-s", free_port(), "-o", log,
                  "-p", tmp_path / "nutcracker.pid"], log) as process:
        process.wait_for(lambda: answers(port), "the proxy to answer")
        yield "127.0.0.1", port


@pytest.fixture
def query(shards, tmp_path):
    """Asks a Prometheus that scrapes the shards; gives {value of the label `by`: number}."""
    unit = (ROOT / "systemd/zmemd@.service").read_text()
    metrics_port = re.search(r"--metrics-port (\S+)", unit)[1]
    ports = {":" + metrics_port.replace("%i", str(old)): f":{shard.metrics_port}"
             for old, shard in zip(SHARD_PORTS, shards)}
    folder = shutil.copytree(ETC / "prometheus", tmp_path / "prometheus")
    config = folder / "prometheus.yml"
    copy_with(config, config, {**ports, "15s": "500ms"})
    address = f"127.0.0.1:{free_port()}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(expression, by="job"):
        url = f"http://{address}/api/v1/query?" + urllib.parse.urlencode({"query": expression})
        with direct.open(url, timeout=30) as response:
            rows = json.load(response)["data"]["result"]
        return {row["metric"].get(by): float(row["value"][1]) for row in rows}

    with Process(["prometheus", f"--config.file={config}", f"--web.listen-address={address}",
                  f"--storage.tsdb.path={folder / 'data'}"], folder / "log") as process:
        process.wait_for_log("Server is ready to receive web requests")
        yield ask


def dashboard_queries():
    """With the variables filled in as Grafana would."""
    dashboard = json.loads((ETC / "grafana/zmemd.json").read_text())
    variables = {variable["name"]: variable for variable in dashboard["templating"]["list"]}
    instance = variables["instance"]
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries.append(re.fullmatch(r"label_values\((.*), instance\)", instance["query"])[1])
    return [text.replace("$instance", instance["allValue"]).replace("$__rate_interval", "1m")
            for text in queries]


def test_the_recording_rules_sum_as_they_should():
    done = subprocess.run(["promtool", "test", "rules", ETC / "prometheus/fleet_test.yml"],
                          capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_fleet_counts_what_was_written_and_survives_a_dead_daemon(shards, proxy, query):
    def counts():
        found = query("job_prefix:zmemd_prefix_keys:sum", by="prefix")
        return {prefix: count for prefix, count in found.items() if count}

    with Client(proxy) as client:
        assert client.pipeline(("SET", key, key) for key in KEYS) == ["OK"] * len(KEYS)
    held = [{key.decode() for key in shard.call("KEYS", "*")} for shard in shards]
    assert all(len(keys) > len(KEYS) / 5 for keys in held)
    wait_until(lambda: counts() == WRITTEN, what="the fleet's counts to equal what was written")
    wait_until(lambda: query("sum by (job) (job_part:zmemd_memory_ledger_bytes:sum)"
                             " == job:zmemd_memory_rss_bytes:sum"), what="the ledger to add up")

    for expression in dashboard_queries():
        wait_until(lambda: query(expression), what=f"data from {expression}")

    shards[0].kill()
    with Client(proxy) as client:
        for key in KEYS[::10]:
            reply = client("GET", key)
            assert isinstance(reply, Error) if key in held[0] else reply == key.encode()
        survivor = min(held[1])
        assert client("SET", survivor, "new") == "OK"
        assert shards[1].call("GET", survivor) == b"new"
    left = {prefix: sum(key.startswith(prefix + ":") for key in held[1] | held[2])
            for prefix in WRITTEN}
    wait_until(lambda: counts() == left and query("job:up:sum") == {"zmemd": 2},
               what="the dead daemon to leave the sums")


def passes(proxy, *words):
    try:
        with Client(proxy) as client:
            client(*words)
    except ConnectionError:
        return False
    return True


def test_the_manual_lists_exactly_the_commands_that_the_proxy_refuses(shards, proxy):
    section = (ROOT / "docs/sharding.md").read_text().split("## What the proxy cannot pass")[1]
    listed = set(re.findall(r"`([A-Z_]+)`", "".join(re.findall(r"^\|.*", section, re.M))))
    refused = {name.decode().upper() for name, arity, *_ in shards[0].call("COMMAND")
               if not passes(proxy, name, *["1"] * (abs(arity) - 1))}
    assert refused - {"QUIT"} == listed


def test_commands_on_several_keys_are_split_or_need_a_hash_tag(proxy):
    keys = KEYS[:30]
    with Client(proxy) as client:
        for command in ("DEL", "UNLINK"):
            assert client("MSET", *[word for key in keys for word in (key, key)]) == "OK"
            assert client("MGET", *keys) == [key.encode() for key in keys]
            assert client("TOUCH", *keys) == client(command, *keys) == len(keys)

        tagged = [key + "{tag}" for key in keys]
        client.pipeline(("SADD", key, key) for key in keys + tagged)
        assert len(client("SUNION", *tagged)) == len(keys)
        assert len(client("SUNION", *keys)) < len(keys)
        assert client("EXISTS", *keys) < client("EXISTS", *tagged) == len(keys)
