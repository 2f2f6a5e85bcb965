"""Options: the file, the flags, CONFIG and SIGHUP."""

import re
import signal
import subprocess

import pytest

from harness import ROOT, Error, wait_until

SHIPPED_FILE = ROOT / "etc/zmemd.conf"


@pytest.fixture
def check_config(build):
    def run(*args):
        return subprocess.run([build.binary, "--check-config", *args], capture_output=True,
                              text=True, timeout=30)
    return run


@pytest.fixture
def conf(tmp_path):
    return tmp_path / "zmemd.conf"


def options(server, *patterns):
    reply = server.call("CONFIG", "GET", *patterns)
    return {name.decode(): value.decode() for name, value in zip(reply[::2], reply[1::2])}


def test_config_answers_as_redis_does(daemon, redis_server):
    for words in [
        ("SET", "maxmemory", "100MB", "timeout", "7"), ("GET", "maxmemory"), ("GET", "timeout"),
        ("GET", "MaxMemory", "maxmemory"), ("GET", "MAXMEMOR?"), ("GET", "nothing*"),
        ("GET", "appendonly"), ("SET", "appendonly", "no"), ("GET", "unixsocketperm"),
        ("SET", "save", "100 1 200 0"), ("GET", "save"), ("SET", "save", ""), ("GET", "save"),
        ("SET", "maxmemory-policy", "ALLKEYS-lru"), ("GET", "maxmemory-policy"),
        ("SET", "nothing", "1"), ("SET", "timeout", "1", "TIMEOUT", "2"), ("SET", "databases", "1"),
        ("SET", "TIMEOUT", "x"), ("SET", "timeout", "-1"), ("SET", "timeout", "1", "save"),
        ("SET", "maxmemory", "1.5gb"), ("SET", "loglevel", "x"), ("SET", "activedefrag", "x"),
        ("SET", "save", "1"), ("SET", "save", "0 1"), ("SET", "client-query-buffer-limit", "1"),
        ("SET", "slowlog-log-slower-than", "-2"), ("SET", "timeout"), ("GET",), (),
        ("RESETSTAT",), ("RESETSTAT", "x"), ("NOTHING",),
    ]:
        assert daemon.call("CONFIG", *words) == redis_server.call("CONFIG", *words), words


def test_get_is_a_map_in_resp3(daemon):
    assert daemon.connect(3)("CONFIG", "GET", "prefix-d*", "prefix-s*") == {
        b"prefix-depth": b"1", b"prefix-separator": b":"}


def test_dir_is_shown_as_an_absolute_path(start_daemon):
    daemon = start_daemon(dir=None)
    assert options(daemon, "dir") == {"dir": str(daemon.dir.resolve())}


def test_a_set_that_fails_changes_nothing(daemon):
    before = options(daemon, "*")
    for bad in [("maxmemory", "x"), ("appendonly", "yes"), ("prefix-quota", "a 1mb b"),
                ("requirepass", "x" * 100_000)]:
        assert isinstance(daemon.call("CONFIG", "SET", "timeout", 5, "save", "1 1", *bad), Error)
    assert options(daemon, "*") == before


def test_paths_and_addresses_cannot_be_set(daemon):
    fixed = options(daemon, "dir", "dbfilename", "import", "*bind", "port", "metrics-port",
                    "unixsocket*", "enable-debug-command", "page-sources", "databases",
                    "prefix-separator", "prefix-depth")
    assert len(fixed) == 14
    for name, value in fixed.items():
        assert daemon.call("CONFIG", "SET", name, value).endswith("can't set immutable config")


def test_a_new_password_applies_to_new_connections(daemon):
    assert daemon.call("CONFIG", "SET", "requirepass", "two words") == "OK"
    stranger = daemon.connect()
    assert stranger("GET", "a").startswith("NOAUTH")
    assert stranger("AUTH", "two words") == "OK"
    assert options(daemon, "requirepass") == {"requirepass": "two words"}


def test_a_quota_takes_the_name_that_info_shows(daemon):
    keys = [b"a,b\xff:1", b"plain", b":1", b"my app:1"]
    for key in keys:
        daemon.call("SET", key, 1)
    names = re.findall(rb"name=(.*),keys=1,", daemon.call("INFO", "prefixes"))
    assert len(names) == len(keys)
    quotas = b" ".join(b'"%s" 10kb' % name for name in names)
    assert daemon.call("CONFIG", "SET", "prefix-quota", quotas) == "OK"
    for key in keys:
        assert daemon.call("SET", key, "x" * 20_000).startswith("OOM"), key
    assert daemon.call("SET", "free:1", "x" * 20_000) == "OK"
    assert daemon.call("CONFIG", "SET", "prefix-quota", "") == "OK"
    assert daemon.call("SET", keys[0], "x" * 20_000) == "OK"


def test_resetstat_zeroes_the_counters(daemon):
    daemon.call("GET", "missing")
    assert daemon.info()["keyspace_misses"] == 1
    assert daemon.call("CONFIG", "RESETSTAT") == "OK"
    info = daemon.info()
    assert info["keyspace_misses"] == 0 and "cmdstat_get" not in info


def test_sighup_rereads_the_file_under_the_flags(start_daemon, conf):
    conf.write_text("timeout 100\nmaxclients 50\nprefix-top 5\n")
    daemon = start_daemon(config=conf, maxclients=60)
    conf.write_text("timeout 200\nmaxclients 70\ndatabases 2\n")
    daemon.signal(signal.SIGHUP)
    wait_until(lambda: options(daemon, "timeout") == {"timeout": "200"})
    assert options(daemon, "maxclients", "prefix-top", "databases") == {
        "maxclients": "60", "prefix-top": "100", "databases": "16"}
    assert "databases has changed in the file; that needs a restart" in daemon.log()


def test_sighup_keeps_the_running_options_if_the_file_is_bad(start_daemon, conf):
    conf.write_text("timeout 100\n")
    daemon = start_daemon(config=conf)
    conf.write_text("timeout 200\nmaxmemroy 1gb\n")
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_log(f"{conf}:2: unknown option")
    conf.unlink()
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_log("No such file")
    assert options(daemon, "timeout") == {"timeout": "100"}


def test_a_bad_option_stops_the_start_and_names_its_place(start_daemon, conf):
    conf.write_text("# limits\nmaxmemroy 1gb\n")
    daemon = start_daemon(config=conf, wait=False)
    assert daemon.wait() == 1
    assert f'{conf}:2: unknown option "maxmemroy"; did you mean "maxmemory"?' in daemon.log()


def test_a_file_saved_by_windows_reads_as_the_clean_one(check_config, conf):
    conf.write_bytes('MaxMemory = "1gb"\t# limit\r\nsave 5 1\r\n'.encode("utf-16"))
    result = check_config(conf)
    assert "maxmemory 1073741824\n" in result.stdout
    assert result.stdout == check_config("--maxmemory", "1gb", "--save", "5 1").stdout


def test_check_config_hides_the_password(check_config):
    result = check_config("--requirepass", "swordfish")
    assert result.returncode == 0
    assert "requirepass" in result.stdout and "swordfish" not in result.stdout


@pytest.mark.parametrize("flags, cause", [
    (["--bind", "*"], "there is no password"),
    (["--page-sources", "mmap,nmap"], "nmap"),
])
def test_check_config_refuses_what_a_start_would(check_config, flags, cause):
    result = check_config(*flags)
    assert result.returncode == 1 and cause in result.stderr


def test_the_shipped_file_and_the_help_have_every_option(daemon, build, check_config, conf):
    names = set(options(daemon, "*"))
    lines = re.findall(r"^#(\w.*)$", SHIPPED_FILE.read_text(), re.MULTILINE)
    assert {line.split()[0] for line in lines} == names - {"import"}
    conf.write_text("\n".join(lines))
    assert check_config(conf).stdout == check_config(SHIPPED_FILE).stdout == check_config().stdout

    usage = subprocess.check_output([build.binary, "--help"], text=True, timeout=30)
    assert names <= set(re.findall(r"^  --(\S+)", usage, re.MULTILINE))
