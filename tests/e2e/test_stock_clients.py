"""Unmodified Redis clients and tools, with their default settings."""

import contextlib
import csv
import json
import os
import pty
import re
import select
import subprocess
import termios
import urllib.request
from pathlib import Path

import pytest
import redis

from harness import Metrics, Process, encode, free_port, wait_until


class Terminal:
    """The user's side of a pseudo-terminal."""

    def __init__(self, descriptor):
        self.descriptor = descriptor
        self.unread = ""

    def type(self, text):
        os.write(self.descriptor, text.encode())

    def expect(self, pattern):
        """Reads until the screen shows `pattern`, and forgets everything up to its end."""
        while not (match := re.search(pattern, self.unread)):
            assert select.select([self.descriptor], [], [], 30)[0], self.unread
            self.unread += os.read(self.descriptor, 65536).decode(errors="replace")
        self.unread = self.unread[match.end():]
        return match


@contextlib.contextmanager
def cli_on_a_terminal(daemon, *flags):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    env = {**os.environ, "TERM": "xterm", "HOME": str(daemon.dir)}
    cli = subprocess.Popen(["redis-cli", "-p", str(daemon.port), *flags], env=env,
                           stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    try:
        yield Terminal(ours)
    finally:
        cli.kill()
        cli.wait()
        os.close(ours)


@pytest.fixture
def one_large_key_of_each_type(daemon):
    daemon.load(("SET", f"small:{i}", "x") for i in range(300))
    daemon.load([
        ("SET", "big-string", "x" * 5000),
        ("RPUSH", "big-list", *range(40)),
        ("SADD", "big-set", *range(30)),
        ("HSET", "big-hash", *range(40)),
        ("ZADD", "big-zset", *range(20)),
    ])


def test_redis_cli_runs_commands_interactively(daemon):
    with cli_on_a_terminal(daemon) as terminal:
        for line, answer in [("set a b", r"\nOK"), ("get a", r'\n"b"'),
                             ("nonsense", r"\(error\) ERR unknown command"), ("select 3", "\nOK")]:
            terminal.expect(rf"{daemon.port}> ")
            terminal.type(line + "\r")
            terminal.expect(answer)
        terminal.expect(rf"{daemon.port}\[3\]> ")


def test_redis_cli_builds_its_help_from_the_command_table(daemon):
    with cli_on_a_terminal(daemon) as terminal:
        terminal.expect("> ")
        terminal.type("help getrange\r")
        terminal.expect(r"GETRANGE[\s\S]*summary:\S* \w+")


def test_redis_cli_pipe_loads_framed_and_inline_commands(daemon):
    frames = b"".join(encode("SET", f"key:{i}", i) for i in range(20_000))
    output = daemon.cli("--pipe", stdin=frames + b"SET inline yes\r\n")
    assert "errors: 0, replies: 20001" in output
    assert daemon.call("MGET", "key:19999", "inline") == [b"19999", b"yes"]


def test_redis_cli_stat_finds_every_column(daemon):
    daemon.load(("SET", i, i) for i in range(123))
    with cli_on_a_terminal(daemon, "--stat", "-i", "0.05") as terminal:
        row = terminal.expect(r"\n(\d+) +[\d.]+[BKM] +(\S+) +(\S+) +(\S+) \(\S+\) +(\S+) ")
    keys, clients, blocked, requests, connections = map(int, row.groups())
    assert (keys, clients, blocked) == (123, 2, 0)
    assert requests >= 123 and connections >= 2


def test_redis_cli_scan_lists_the_matching_keys(daemon):
    daemon.load(("SET", f"{kind}:{i}", i) for kind in ("user", "cart") for i in range(1000))
    listed = daemon.cli("--scan", "--pattern", "user:*").split()
    assert set(listed) == {f"user:{i}" for i in range(1000)}


@pytest.mark.usefixtures("one_large_key_of_each_type")
def test_redis_cli_bigkeys_finds_the_longest_of_each_type(daemon):
    found = re.findall(r"Biggest +(\w+) found '\"big-\1\"' has (\d+)", daemon.cli("--bigkeys"))
    assert dict(found) == {"string": "5000", "list": "40", "set": "30", "hash": "20", "zset": "10"}


@pytest.mark.usefixtures("one_large_key_of_each_type")
def test_redis_cli_memkeys_reports_memory_usage(daemon):
    found = re.findall(r"Biggest +\w+ found '\"(\S+)\"' has (\d+) bytes", daemon.cli("--memkeys"))
    assert len(found) == 5
    for key, size in found:
        assert key.startswith("big-") and int(size) == daemon.call("MEMORY", "USAGE", key)


def test_redis_py_works(daemon):
    client = daemon.redis()
    assert client.set("binary", b"\x00\xff\r\n", ex=100)
    assert client.get("binary") == b"\x00\xff\r\n"
    assert 0 < client.ttl("binary") <= 100
    assert client.pipeline().incr("n").incr("n").execute() == [1, 2]
    assert client.hset("user:1", mapping={"name": "Ada"}) == 1
    assert client.hgetall("user:1") == {b"name": b"Ada"}
    assert set(client.scan_iter()) == {b"binary", b"n", b"user:1"}
    assert client.info()["db0"]["keys"] == 3
    assert len(client.client_list()) == 1
    assert client.config_get("maxmemory") == {"maxmemory": "0"}
    with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
        client.lpush("n", 1)


def test_redis_py_logs_in_and_selects_a_database(start_daemon):
    daemon = start_daemon(requirepass="secret")
    assert daemon.redis(db=2, client_name="app").set("a", 1)
    assert daemon.info()["db2"]["keys"] == 1
    with pytest.raises(redis.AuthenticationError):
        daemon.redis(password=None).get("a")


@pytest.mark.parametrize("script", ["node_redis.mjs", "ioredis.mjs"])
def test_node_client_works(daemon, script):
    path = Path(__file__).parent / "node" / script
    result = subprocess.run(["node", path, str(daemon.port)], capture_output=True, timeout=60)
    assert result.returncode == 0, result.stderr.decode()
    assert json.loads(result.stdout) == {
        "get": "héllo",
        "missing": None,
        "hash": {"name": "Ada"},
        "score": 1.5,
        "transaction": [1, 2],
        "error": "ERR value is not an integer or out of range",
    }


def test_redis_exporter_reports_memory_and_keys(daemon, tmp_path):
    daemon.load(("SET", f"key:{i}", "x" * 1000) for i in range(20_000))
    daemon.load(("EXPIRE", f"key:{i}", 1000) for i in range(500))
    address = f"127.0.0.1:{free_port()}"
    argv = ["prometheus-redis-exporter", "-web.listen-address", address,
            "-redis.addr", f"redis://127.0.0.1:{daemon.port}"]
    no_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape():
        with contextlib.suppress(OSError), no_proxy.open(f"http://{address}/metrics") as response:
            return Metrics(response.read().decode())

    with Process(argv, tmp_path / "exporter.log") as exporter:
        metrics = wait_until(scrape, what="the exporter to listen")
    info = daemon.info()
    assert metrics["redis_up"] == 1
    assert metrics['redis_db_keys{db="db0"}'] == 20_000
    assert metrics['redis_db_keys_expiring{db="db0"}'] == 500
    assert metrics['redis_commands_total{cmd="set"}'] == 20_000
    assert metrics["redis_memory_used_bytes"] == pytest.approx(info["used_memory"], rel=0.02)
    assert metrics["redis_memory_used_bytes"] > 20_000 * 1000
    assert metrics["redis_memory_used_rss_bytes"] == pytest.approx(daemon.rss(), rel=0.15)
    # There is no LATENCY command. The exporter says so once, and does without it.
    assert not re.findall(r"level=error(?!.*ONCE ONLY: cmd LATENCY).*", exporter.log())


def test_redis_benchmark_completes_its_default_run(daemon):
    result = subprocess.run(["redis-benchmark", "-p", str(daemon.port), "-n", "1000", "--csv"],
                            capture_output=True, text=True, timeout=100)
    assert (result.returncode, result.stderr) == (0, "")
    tests = {row["test"].split()[0] for row in csv.DictReader(result.stdout.splitlines())}
    assert {"PING_INLINE", "SET", "SPOP", "ZPOPMIN", "LRANGE_600", "MSET"} <= tests
    assert daemon.call("GET", "counter:__rand_int__") == b"1000"
