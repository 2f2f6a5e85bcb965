"""When snapshots are saved and loaded, and what happens when that goes wrong."""

import os
import random
import resource
import signal
import socket
import stat
import time
from pathlib import Path

import pytest

from harness import Client, Error, rdb, wait_until

MB = 1024 * 1024
NOISE = random.Random(6).randbytes(MB)


def persistence(daemon):
    return daemon.info("persistence")


def files(daemon):
    return sorted(path.name for path in daemon.dir.iterdir())


def fill(daemon, megabytes, value_bytes=MB // 8):
    """Data that does not compress. Returns its keys."""
    keys = [f"bulk:{n}" for n in range(megabytes * MB // value_bytes)]
    daemon.load(("SET", key, NOISE[:value_bytes]) for key in keys)
    return keys


def wait_for_child(daemon):
    wait_until(lambda: not persistence(daemon)["rdb_bgsave_in_progress"], what="the save to end")
    return persistence(daemon)


def process_state(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except (FileNotFoundError, ProcessLookupError):
        return "gone"


def pause_a_save(daemon):
    """Starts a background save and stops its child partway. Returns the child's id."""
    def partway():
        try:
            return any(0 < path.stat().st_size for path in daemon.dir.glob("*.tmp-*"))
        except FileNotFoundError:
            return False

    for _ in range(20):
        assert daemon.call("BGSAVE") == "Background saving started"
        pid = int(daemon.log().rpartition("in process ")[2].split()[0])
        while not partway() and process_state(pid) not in ("Z", "gone"):
            time.sleep(0.0005)
        if partway():
            os.kill(pid, signal.SIGSTOP)
            wait_until(lambda: process_state(pid) in ("T", "Z", "gone"))
            if partway():
                return pid
            if process_state(pid) == "T":
                os.kill(pid, signal.SIGCONT)
        wait_for_child(daemon)
    raise AssertionError("each save ended before it could be paused")


@pytest.mark.parametrize("command", ["SAVE", "BGSAVE"])
def test_a_crash_loses_only_the_writes_since_the_save(daemon, command):
    daemon.call("SET", "saved", 1)
    assert persistence(daemon)["rdb_changes_since_last_save"] == 1
    started = int(time.time())
    assert not isinstance(daemon.call(command), Error)
    daemon.call("SET", "unsaved", 1)
    info = wait_for_child(daemon)
    assert (info["rdb_changes_since_last_save"], info["rdb_last_bgsave_status"]) == (1, "ok")
    assert started <= daemon.call("LASTSAVE") == info["rdb_last_save_time"] <= time.time()
    assert files(daemon) == ["dump.rdb"]
    assert stat.S_IMODE((daemon.dir / "dump.rdb").stat().st_mode) == 0o600
    daemon.kill()
    daemon.restart()
    assert daemon.call("KEYS", "*") == [b"saved"]


@pytest.mark.parametrize("rules, words, kept", [
    ("3600 1", None, 1), ("3600 1", [], 1), ("3600 1", ["NOSAVE"], 0),
    ("", None, 0), ("", [], 0), ("", ["SAVE"], 1),
])
def test_shutdown_saves_if_there_are_rules_unless_told(start_daemon, rules, words, kept):
    daemon = start_daemon(save=rules)
    daemon.call("SET", "a", 1)
    if words is None:
        daemon.signal(signal.SIGTERM)
    else:
        daemon.client.send("SHUTDOWN", *words)
    assert daemon.wait() == 0
    daemon.restart()
    assert daemon.call("DBSIZE") == kept


def test_a_rule_waits_for_its_time_and_its_changes(start_daemon):
    daemon = start_daemon(save="3600 1 1 3")
    daemon.load([("SET", "a", 1), ("SET", "b", 1)])
    wait_until(lambda: daemon.info("server")["uptime_in_seconds"] >= 2)
    assert files(daemon) == []
    daemon.call("SET", "c", 1)
    wait_until(lambda: persistence(daemon)["rdb_changes_since_last_save"] == 0)
    assert files(daemon) == ["dump.rdb"]


def test_bgsave_in_a_transaction_saves_all_of_it(daemon):
    replies = daemon.client.pipeline([["MULTI"], ["SET", "a", 1], ["BGSAVE"], ["SET", "b", 1],
                                      ["EXEC"]])
    assert replies[-1] == ["OK", "Background saving scheduled", "OK"]
    wait_until(lambda: files(daemon) == ["dump.rdb"])
    daemon.restart()
    assert daemon.call("DBSIZE") == 2


def test_two_daemons_cannot_share_a_snapshot(start_daemon, tmp_path):
    first = start_daemon()
    second = start_daemon(dir=first.dir, wait=False)
    assert second.wait() == 1
    assert "in use by another zmemd" in second.log()
    assert start_daemon(dir=first.dir, dbfilename="other.rdb").call("SAVE") == "OK"
    first.kill()
    assert start_daemon(dir=first.dir).call("SAVE") == "OK"


def test_the_child_saves_the_data_as_it_was_at_the_fork(daemon):
    keys = fill(daemon, 16)
    pid = pause_a_save(daemon)
    for command in (["SAVE"], ["BGSAVE"], ["BGSAVE", "SCHEDULE"]):
        assert daemon.call(*command) == Error("ERR Background save already in progress")
    daemon.call("FLUSHDB")
    os.kill(pid, signal.SIGCONT)
    assert wait_for_child(daemon)["rdb_changes_since_last_save"] > 0
    daemon.restart()
    assert daemon.call("DBSIZE") == len(keys)


@pytest.mark.real_rss
def test_the_cost_of_the_fork_is_what_the_kernel_counts(daemon):
    keys = fill(daemon, 32)
    pid = pause_a_save(daemon)
    assert persistence(daemon)["current_cow_size"] < 4 * MB
    daemon.load(("SETRANGE", key, 0, bytes(MB // 8)) for key in keys[::2])
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    counted = int(rollup.partition("Private_Dirty:")[2].split()[0]) * 1024
    assert counted >= 16 * MB
    os.kill(pid, signal.SIGCONT)
    info = wait_for_child(daemon)
    assert info["rdb_last_cow_size"] == pytest.approx(counted, abs=2 * MB)
    assert info["current_cow_size"] == 0
    assert daemon.info("stats")["latest_fork_usec"] > 0


def test_the_child_holds_no_socket_and_dies_with_the_daemon(daemon):
    fill(daemon, 16)
    pid = pause_a_save(daemon)
    held = {os.readlink(fd) for fd in Path(f"/proc/{pid}/fd").iterdir() if int(fd.name) > 2}
    assert held == {str(daemon.dir), *map(str, daemon.dir.glob("*.tmp-*"))}
    daemon.kill()
    wait_until(lambda: process_state(pid) in ("Z", "gone"))
    (daemon.dir / "dump.rdb.tmp-notes").touch()
    daemon.restart()
    assert [name for name in files(daemon) if name != "dump.rdb"] == ["dump.rdb.tmp-notes"]


def test_a_killed_child_is_a_failed_save_and_the_daemon_lives(daemon):
    fill(daemon, 16)
    pid = pause_a_save(daemon)
    os.kill(pid, signal.SIGTERM)
    os.kill(pid, signal.SIGCONT)
    assert wait_for_child(daemon)["rdb_last_bgsave_status"] == "err"
    assert "ended by signal 15" in daemon.log()
    assert not list(daemon.dir.glob("*.tmp-*"))


def test_flushall_ends_the_child_and_saves_the_empty_store(start_daemon):
    daemon = start_daemon(save="3600 1")
    fill(daemon, 16)
    pid = pause_a_save(daemon)
    assert daemon.call("FLUSHALL") == "OK"
    assert process_state(pid) == "gone"
    assert persistence(daemon)["rdb_last_bgsave_status"] == "ok"
    assert files(daemon) == ["dump.rdb"]
    daemon.kill()
    daemon.restart()
    assert daemon.call("DBSIZE") == 0


def test_shutdown_during_a_background_save_keeps_the_later_writes(start_daemon):
    daemon = start_daemon(save="3600 1")
    fill(daemon, 16)
    pause_a_save(daemon)
    daemon.call("SET", "late", 1)
    daemon.restart()
    assert daemon.call("GET", "late") == b"1"


@pytest.mark.heavy
def test_a_hundred_kills_while_saving_each_leave_one_whole_snapshot(daemon):
    rng = random.Random(100)
    keys = fill(daemon, 2, value_bytes=8192)
    daemon.call("SAVE")
    stamp, interrupted, window = NOISE[:8], 0, 0.01
    for attempt in range(100):
        new_stamp = b"%08d" % attempt
        daemon.load(("SETRANGE", key, 0, new_stamp) for key in keys)
        daemon.client.send(rng.choice(["SAVE", "BGSAVE"]))
        time.sleep(rng.uniform(0, window))
        daemon.kill()
        assert len(files(daemon)) <= 2
        interrupted += len(files(daemon)) - 1
        daemon.restart()
        assert files(daemon) == ["dump.rdb"]
        values = set(daemon.call("MGET", *keys))
        assert values in ({stamp + NOISE[8:8192]}, {new_stamp + NOISE[8:8192]})
        stamp = values.pop()[:8]
        # Follow this machine's speed, so that the kills fall all over the save.
        window *= 0.7 if stamp == new_stamp else 1.15
    assert interrupted >= 10


def limit_file_size(daemon, size):
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.parametrize("command", ["SAVE", "BGSAVE"])
def test_a_full_disk_leaves_the_last_snapshot_and_shows(daemon, command):
    daemon.call("SAVE")
    before = (daemon.dir / "dump.rdb").read_bytes()
    keys = fill(daemon, 3)
    limit_file_size(daemon, 2 * MB)
    reply = daemon.call(command)
    assert command == "BGSAVE" or reply.endswith("File too large")
    info = wait_for_child(daemon)
    assert info["rdb_last_bgsave_status"] == "err"
    assert info["rdb_changes_since_last_save"] == len(keys)
    wait_until(lambda: daemon.metrics()["zmemd_save_last_failed"] == 1)
    assert f"cannot write {daemon.dir}/dump.rdb: File too large" in daemon.log()
    assert files(daemon) == ["dump.rdb"] and (daemon.dir / "dump.rdb").read_bytes() == before

    limit_file_size(daemon, resource.RLIM_INFINITY)
    daemon.call(command)
    assert wait_for_child(daemon)["rdb_last_bgsave_status"] == "ok"


def test_a_failed_final_save_keeps_the_daemon_up_until_the_folder_is_back(start_daemon):
    daemon = start_daemon(save="3600 1")
    daemon.call("SET", "a", 1)
    daemon.dir.rmdir()
    assert daemon.call("SHUTDOWN").startswith("ERR Errors trying to SHUTDOWN")
    assert "cannot open the snapshot folder" in daemon.log()
    daemon.signal(signal.SIGTERM)
    wait_until(lambda: daemon.log().count("the save failed") == 2)
    assert daemon.call("GET", "a") == b"1"
    daemon.dir.mkdir()
    daemon.restart()
    assert daemon.call("GET", "a") == b"1"


def test_the_rules_pause_after_a_failure(start_daemon):
    daemon = start_daemon(save="1 1")
    (daemon.dir / "dump.rdb").mkdir()
    daemon.call("SET", "a", 1)
    daemon.wait_for_log("Is a directory")
    failed_at = time.monotonic()
    (daemon.dir / "dump.rdb").rmdir()
    wait_until(lambda: persistence(daemon)["rdb_last_bgsave_status"] == "ok")
    assert time.monotonic() - failed_at > 2
    assert files(daemon) == ["dump.rdb"]


@pytest.mark.real_rss
def test_a_save_is_given_up_when_copied_pages_threaten_maxrss(daemon):
    keys = fill(daemon, 48)
    daemon.call("CONFIG", "SET", "maxrss", daemon.rss() + 24 * MB)
    pause_a_save(daemon)
    daemon.load(("SETRANGE", key, 0, bytes(MB // 8)) for key in keys[:len(keys) // 6])
    assert persistence(daemon)["rdb_bgsave_in_progress"] == 1
    daemon.load(("SETRANGE", key, 0, bytes(MB // 8)) for key in keys)
    info = wait_for_child(daemon)
    assert info["rdb_last_bgsave_status"] == "err"
    assert 16 * MB < info["rdb_last_cow_size"] < 48 * MB
    assert "gave up to stay under maxrss" in daemon.log()
    assert not list(daemon.dir.glob("*.tmp-*"))

    daemon.call("BGSAVE")
    assert wait_for_child(daemon)["rdb_last_bgsave_status"] == "ok"
    assert daemon.call("DBSIZE") == len(keys)


@pytest.mark.parametrize("policy, warning", [("noeviction", "every key is kept"),
                                             ("allkeys-lru", "will now be evicted")])
def test_a_snapshot_over_maxmemory_loads_whole_with_a_warning(start_daemon, policy, warning):
    first = start_daemon(save="3600 1")
    keys = fill(first, 4)
    first.stop()
    daemon = start_daemon(dir=first.dir, maxmemory="1mb", maxmemory_policy=policy)
    assert persistence(daemon)["rdb_last_load_keys_loaded"] == len(keys)
    assert "more than maxmemory" in daemon.log() and warning in daemon.log()
    if policy == "noeviction":
        assert daemon.call("SET", "more", 1).startswith("OOM ")
        assert daemon.call("DBSIZE") == len(keys)


@pytest.mark.real_rss
def test_a_snapshot_that_cannot_fit_under_maxrss_stops_the_start(start_daemon, tmp_path):
    value = b"\0" + rdb.lzf_string(b"x", MB)
    data = rdb.file(*(rdb.key(b"%d" % n, value) for n in range(200)), version=4)
    (tmp_path / "dump.rdb").write_bytes(data)
    daemon = start_daemon(dir=tmp_path, maxrss="64mb", save="1 1", wait=False)
    assert daemon.wait() == 1
    assert "does not fit under maxrss" in daemon.log()
    assert (tmp_path / "dump.rdb").read_bytes() == data


@pytest.fixture
def systemd(tmp_path):
    """A socket that stands where systemd listens for a service's notifications."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0zmemd-test-{os.getpid()}")
        listener.settimeout(30)
        yield listener, {"NOTIFY_SOCKET": f"@zmemd-test-{os.getpid()}"}


@pytest.mark.parametrize("stop", ["SIGTERM", "SHUTDOWN"])
def test_a_long_load_is_visible_and_can_be_stopped(start_daemon, tmp_path, systemd, stop):
    # A sparse file of lists of empty strings, all expired: slow to read, and small everywhere.
    snapshot = tmp_path / "dump.rdb"
    with snapshot.open("wb") as file:
        file.write(b"REDIS0004" + rdb.key(b"first", b"\0\0"))
        for _ in range(1000):
            file.write(rdb.expiry_ms(1) + rdb.key(b"list", b"\1" + rdb.length(2 * MB)))
            file.seek(2 * MB, os.SEEK_CUR)
        file.write(b"\xff")
    before = snapshot.stat()
    listener, env = systemd
    daemon = start_daemon(dir=tmp_path, save="1 1", env=env, wait=False)
    while b"EXTEND_TIMEOUT_USEC=" not in (message := listener.recv(4096)):
        assert b"READY=1" not in message
    daemon.wait_for_log("loading ")

    with Client(daemon.address) as client:
        assert client("GET", "first").startswith("LOADING ")
        assert client("SAVE").startswith("LOADING ")
    wait_until(lambda: persistence(daemon)["loading_loaded_bytes"] > 0)
    info = persistence(daemon)
    assert (info["loading"], info["loading_total_bytes"]) == (1, before.st_size)
    assert daemon.http("/readyz").status == 503
    assert daemon.metrics()["zmemd_memory_used_bytes"] > 0

    if stop == "SIGTERM":
        daemon.signal(signal.SIGTERM)
    else:
        daemon.client.send("SHUTDOWN", "SAVE")
    assert daemon.wait() == 0
    assert (snapshot.stat().st_ino, snapshot.stat().st_mtime) == (before.st_ino, before.st_mtime)


@pytest.mark.jemalloc
def test_a_shared_page_source_saves_in_the_foreground_and_says_so(start_daemon, tmp_path):
    with (tmp_path / "pages").open("wb") as pages:
        pages.truncate(64 * MB)
    daemon = start_daemon(page_sources=f"file:{tmp_path}/pages,mmap")
    assert "every save will run in the foreground" in daemon.log()
    keys = fill(daemon, 2)
    saved, _ = daemon.client.pipeline([["BGSAVE"], ["FLUSHDB"]])
    assert saved.startswith("Saved in the foreground")
    assert daemon.info("stats")["total_forks"] == 0
    daemon.restart()
    assert daemon.call("MGET", *keys) == [NOISE[:MB // 8]] * len(keys)
