"""The RDB format: exchange with Redis, every old encoding, and files that must be refused."""

import shutil
import struct
import subprocess

import pytest

from harness import ROOT, rdb
from harness.contents import FAR_FUTURE_MS, contents, random_writes
from harness.rdb_samples import FOREIGN_RECORDS, HINT_RECORDS, SAMPLES

NEWEST_IN_REDIS_7 = 10
STRING = b"\0" + rdb.string(b"value")


@pytest.fixture
def folder_with(tmp_path):
    """Makes a new folder whose dump.rdb has the given bytes."""
    def make(data, name="data"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "dump.rdb").write_bytes(data)
        return tmp_path / name
    return make


@pytest.fixture
def refusal(start_daemon, folder_with):
    """The log of a daemon that would not start on these bytes, and left them alone."""
    def start(data, *flags):
        folder = folder_with(data)
        daemon = start_daemon(*flags, directory=folder, save="1 1", wait=False)
        assert daemon.wait() == 1
        assert {path.name: path.read_bytes() for path in folder.iterdir()} == {"dump.rdb": data}
        assert str(folder / "dump.rdb") in daemon.log()
        return daemon.log()
    return start


@pytest.mark.parametrize("seed, compression", [(1, "yes"), (2, "no")])
def test_random_data_goes_from_redis_to_zmemd_and_back(start_redis, start_daemon, seed,
                                                       compression):
    source = start_redis("--rdbcompression", compression)
    source.load(random_writes(seed, keys=250))
    assert source.call("SAVE") == "OK"
    expected = contents(source)
    assert len(expected) == 250

    daemon = start_daemon("--import", source.dir / "dump.rdb")
    assert contents(daemon) == expected
    assert daemon.call("SAVE") == "OK"
    daemon.stop()

    snapshot = daemon.dir / "dump.rdb"
    assert snapshot.read_bytes().startswith(b"REDIS0009")
    check = subprocess.run(["redis-check-rdb", snapshot], capture_output=True, check=True)
    assert b"Checksum OK" in check.stdout
    assert contents(start_redis(directory=daemon.dir)) == expected


def test_values_larger_than_the_save_buffer_survive_a_restart(daemon):
    noise = b"".join(struct.pack("<Q", n * 0x9E3779B97F4A7C15 % 2**64) for n in range(300_000))
    values = {b"zeros": bytes(9_000_000), b"noise": noise, b"both": bytes(99_999) + noise[:200_000]}
    for name, value in values.items():
        daemon.call("SET", name, value, "PXAT", FAR_FUTURE_MS)
        daemon.call("HSET", value[:70_000] + name, value, value)
    before = contents(daemon)
    assert daemon.call("SAVE") == "OK"
    daemon.restart()
    assert len(before) == 6 and contents(daemon) == before


@pytest.mark.parametrize("version", range(1, 13))
def test_every_encoding_of_a_version_is_read(start_daemon, start_redis, folder_with, version):
    samples = [sample for sample in SAMPLES if sample.version <= version
               and (len(sample.value) < 2000 or version == NEWEST_IN_REDIS_7)]
    data = rdb.file(*(rdb.key(sample.name.encode(), sample.value) for sample in samples),
                    version=version)
    expected = {(0, sample.name.encode()): (sample.content, -1) for sample in samples}
    assert contents(start_daemon(directory=folder_with(data))) == expected
    if version <= NEWEST_IN_REDIS_7:
        witness = start_redis("--sanitize-dump-payload", "yes", directory=folder_with(data, "copy"))
        assert contents(witness) == expected


def test_databases_expiry_and_hints_are_read(start_daemon, folder_with):
    daemon = start_daemon(directory=folder_with(rdb.file(
        *HINT_RECORDS, rdb.key(b"plain", STRING),
        rdb.select_db(3),
        rdb.expiry_s(2_100_000_000), rdb.key(b"seconds", STRING),
        rdb.expiry_ms(FAR_FUTURE_MS + 1), *HINT_RECORDS[-2:], rdb.key(b"milliseconds", STRING),
        rdb.expiry_ms(1), rdb.key(b"gone", STRING),
        rdb.expiry_s(0), rdb.key(b"gone list", b"\1" + rdb.counted([rdb.string(b"x")])),
        rdb.expiry_ms(1), rdb.key(b"gone long", b"\0" + rdb.lzf_string(b"x", 9000)),
        rdb.key(b"empty set", b"\2" + rdb.counted([])),
        rdb.key(b"plain", STRING), version=12)))
    assert contents(daemon) == {
        (0, b"plain"): (b"value", -1),
        (3, b"plain"): (b"value", -1),
        (3, b"seconds"): (b"value", 2_100_000_000_000),
        (3, b"milliseconds"): (b"value", FAR_FUTURE_MS + 1),
    }
    info = daemon.info("persistence")
    assert (info["rdb_last_load_keys_loaded"], info["rdb_last_load_keys_expired"]) == (4, 3)
    assert info["rdb_changes_since_last_save"] == 0


@pytest.mark.parametrize("policy, option", [("allkeys-lru", "IDLETIME"), ("allkeys-lfu", "FREQ")])
def test_access_history_survives_a_restart(start_daemon, policy, option):
    daemon = start_daemon(maxmemory_policy=policy)
    assert daemon.call("RESTORE", "key", 0, rdb.payload(STRING), option, 200) == "OK"
    assert daemon.call("SAVE") == "OK"
    daemon.restart()
    assert daemon.call("OBJECT", option, "key") == pytest.approx(200, abs=30)


def test_a_file_saved_without_a_checksum_loads_with_a_warning(start_daemon, start_redis):
    source = start_redis("--rdbchecksum", "no")
    source.call("SET", "a", "b")
    source.call("SAVE")
    daemon = start_daemon("--import", source.dir / "dump.rdb")
    assert daemon.call("GET", "a") == b"b"
    assert "has no checksum" in daemon.log()


def test_the_snapshot_of_version_0_1_0_still_opens(start_daemon, folder_with):
    """Never rewrite this fixture: add another when the format changes."""
    data = (ROOT / "tests/fixtures/zmemd-0.1.0.rdb").read_bytes()
    assert contents(start_daemon(directory=folder_with(data))) == {
        (0, b"text"): (b"hello", -1),
        (0, b"binary\0\xff"): (b"\0\r\n\xfe", -1),
        (0, b"number"): (b"-70000", FAR_FUTURE_MS),
        (0, b"compressed"): (b"abc" * 2000, -1),
        (0, b"list"): ([b"b", b"1", b"", b"b"], -1),
        (0, b"set"): ({b"x", b"300"}, -1),
        (15, b"hash"): ({b"field": b"value", b"7": b""}, FAR_FUTURE_MS + 1),
        (15, b"zset"): ({b"low": float("-inf"), b"tenth": 0.1}, -1),
    }


def test_import_skips_what_zmemd_cannot_hold_and_says_so(start_daemon, tmp_path):
    records = [part for name, record in FOREIGN_RECORDS.items()
               for part in (record, rdb.key(b"after " + name.encode(), STRING))]
    source = tmp_path / "theirs.rdb"
    source.write_bytes(data := rdb.file(rdb.expiry_ms(FAR_FUTURE_MS), *records, version=12))
    daemon = start_daemon("--import", source)
    assert contents(daemon) == {(0, b"after " + name.encode()): (b"value", -1)
                                for name in FOREIGN_RECORDS}
    for line in ('3 streams ("stream:1", "stream:2", "stream:3")',
                 '4 hashes with field expiry ("fields:22", "fields:23", "fields:24", ...)',
                 '1 module value ("module")', '1 module data record ("some-type")',
                 '2 function libraries ("#!lua name=lib", "old")'):
        assert "skipped " + line in daemon.log()
    assert daemon.call("SAVE") == "OK"
    assert source.read_bytes() == data


def test_redis_agrees_on_the_foreign_samples_that_it_knows(start_redis, folder_with):
    known = [FOREIGN_RECORDS[name] for name in ("stream:1", "stream:2", "function")]
    witness = start_redis(directory=folder_with(rdb.file(*known, version=10)))
    assert [witness.call("XPENDING", f"stream:{n}", "group")[0] for n in (1, 2)] == [1, 1]
    assert witness.call("FCALL", "f", 0) == 1
    modules = rdb.file(FOREIGN_RECORDS["module"], FOREIGN_RECORDS["module data"])
    subprocess.run(["redis-check-rdb", folder_with(modules, "modules") / "dump.rdb"], check=True)


def test_import_skips_the_streams_and_functions_of_a_real_redis(start_daemon, redis_server):
    redis_server.load([
        *(("XADD", "events\nforged", "*", "n", n) for n in range(300)),
        ("XGROUP", "CREATE", "events\nforged", "group", 0),
        ("XREADGROUP", "GROUP", "group", "reader", "COUNT", 70, "STREAMS", "events\nforged", ">"),
        ("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() end)"),
        ("SET", "kept", 1), ("SAVE",)])
    daemon = start_daemon("--import", redis_server.dir / "dump.rdb")
    assert contents(daemon) == {(0, b"kept"): (b"1", -1)}
    assert '1 stream ("events\\x0aforged")' in daemon.log()
    assert "1 function library" in daemon.log()


def test_imported_keys_are_unsaved_changes_and_are_saved_by_the_rules(start_daemon, folder_with):
    source = folder_with(rdb.file(rdb.key(b"a", STRING), rdb.key(b"b", STRING))) / "dump.rdb"
    daemon = start_daemon("--import", source)
    assert daemon.info("persistence")["rdb_changes_since_last_save"] == 2
    daemon.call("CONFIG", "SET", "save", "1 2")
    daemon.wait_for((daemon.dir / "dump.rdb").exists, "the snapshot")


def test_import_is_refused_if_there_is_a_snapshot(refusal, tmp_path):
    shutil.copy(ROOT / "tests/fixtures/zmemd-0.1.0.rdb", tmp_path / "other.rdb")
    assert "already exists" in refusal(rdb.file(), "--import", tmp_path / "other.rdb")


@pytest.mark.parametrize("name, cause", [("missing.rdb", "No such file"), (".", "regular file")])
def test_import_needs_a_file(start_daemon, tmp_path, name, cause):
    daemon = start_daemon("--import", tmp_path / name, wait=False)
    assert daemon.wait() == 1
    assert cause in daemon.log()


@pytest.mark.parametrize("name", ["stream:3", "fields:24", "module", "module data", "function"])
def test_the_own_snapshot_must_not_have_what_a_save_would_lose(refusal, name):
    assert "--import" in refusal(rdb.file(FOREIGN_RECORDS[name], version=12))


GOOD = rdb.file(rdb.key(b"key", STRING))
BAD_FILES = {
    "offset 0: it is truncated": b"",
    "offset 15: it is truncated": GOOD[:17],
    "checksum does not match": GOOD.replace(b"value", b"valve"),
    "5 bytes follow the end": GOOD + b"extra",
    "does not start with": b"<html></html>",
    "RDB version 13": rdb.file(version=13),
    "no value type 99": rdb.file(rdb.key(b"key", b"\x63")),
    "only the module can find": rdb.file(rdb.key(b"key", b"\x06")),
    'the key "key" is there twice': rdb.file(*[rdb.key(b"key", STRING)] * 2),
    'database 16 and the option "databases"': rdb.file(rdb.select_db(16)),
    f"{1 << 62} more bytes are needed": rdb.file(rdb.key(b"key", b"\0" + rdb.length(1 << 62))),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_stops_the_start_with_the_offset_and_cause(refusal, cause):
    log = refusal(BAD_FILES[cause])
    assert cause in log and "at offset" in log
