"""The ledger, size classes and peaks, against the kernel and jemalloc's own dump."""

import os
import random
import re
import time

import pytest

from harness import wait_until
from harness.ledger import MB, check_sums, jemalloc_totals, remainder, rows, settled_info

CLEAN_BILL = b"No memory problems found."


@pytest.fixture
def steady_daemon(start_daemon):
    """One in which nothing but keys can leave memory behind. SLOWLOG would keep any command that
    a busy machine slowed down, and libevent keeps 16 bytes for each descriptor it has seen."""
    daemon = start_daemon(slowlog_log_slower_than=-1)
    daemon.call("PING")
    spare = [daemon.connect() for _ in range(4)]
    for client in spare:
        client("PING")
    for client in spare:
        client.close()
    wait_until(lambda: daemon.info()["connected_clients"] == 1)
    return daemon


def check_ledger(daemon):
    info = settled_info(daemon)
    check_sums(info)
    # Without these two parts, all that the allocator wastes is in the remainder.
    if "ledger_slab_free" in info and "ledger_dirty" in info:
        assert remainder(info) <= info["used_memory_rss"] / 100 + 6 * MB, rows(info, "ledger_")
    return info


def pipe_keys(daemon, count):
    frame = b"*3\r\n$3\r\nSET\r\n$16\r\nkey:%012d\r\n$16\r\nvalue:0123456789\r\n"
    said = daemon.cli("--pipe", stdin=b"".join(frame % i for i in range(count)))
    assert f"errors: 0, replies: {count}" in said


def scatter(daemon, count):
    """Values of 50 to 900 bytes, of which a random 80 % are then deleted."""
    rng = random.Random(3)
    frames = (b"SET s:%d %b\r\n" % (i, b"x" * rng.randint(50, 900)) for i in range(count))
    assert "errors: 0," in daemon.cli("--pipe", stdin=b"".join(frames))
    doomed = rng.sample(range(count), count * 8 // 10)
    daemon.load(["DEL", *(b"s:%d" % i for i in doomed[at:at + 1000])]
                for at in range(0, len(doomed), 1000))


def jemalloc_free_by_class(daemon):
    """From the table of bins: slabs times regions, less the regions in use."""
    lines = daemon.call("MEMORY", "MALLOC-STATS").decode().splitlines()
    start = next(at for at, line in enumerate(lines) if line.startswith("bins:"))
    columns = lines[start].replace("(#/sec)", " rate ").split()[1:]
    free = {}
    for line in lines[start + 1:]:
        if line.startswith("large:"):
            return free
        if len(cells := line.split()) == len(columns):
            size, slabs, regions, used = (int(cells[columns.index(name)])
                                          for name in ("size", "curslabs", "regs", "curregs"))
            free[size] = (slabs * regions - used) * size


@pytest.mark.real_rss
def test_an_empty_daemon_adds_up_and_gets_a_clean_bill(daemon):
    info = check_ledger(daemon)
    assert info["ledger_keys"] == 0
    assert info["mem_fragmentation_ratio"] > 2
    assert daemon.call("MEMORY", "DOCTOR").startswith(CLEAN_BILL)


@pytest.mark.real_rss
def test_a_million_keys_are_accounted_for_and_given_back(steady_daemon, build):
    daemon = steady_daemon
    empty = check_ledger(daemon)
    pipe_keys(daemon, 1_000_000)

    info = check_ledger(daemon)
    assert info["ledger_keys"] == 1_000_000 * daemon.call("MEMORY", "USAGE", "key:000000000007")
    # The pages that the growing index has just freed take a second to go back.
    wait_until(lambda: daemon.call("MEMORY", "DOCTOR").startswith(CLEAN_BILL))
    metrics = daemon.metrics()
    assert metrics['zmemd_db_keys{db="0"}'] == info["db0"]["keys"] == 1_000_000
    assert metrics['zmemd_memory_ledger_bytes{part="keys"}'] == info["ledger_keys"]
    assert metrics["zmemd_memory_used_bytes"] == pytest.approx(info["used_memory"], rel=0.01)
    assert metrics["zmemd_memory_rss_bytes"] == pytest.approx(daemon.rss(), rel=0.01, abs=MB)
    if build.allocator == "jemalloc":
        allocated = jemalloc_totals(daemon)["allocated"]
        assert abs(info["used_memory"] - allocated) <= allocated / 100 + 2 * MB

    daemon.call("FLUSHALL")
    # Blocks in tcmalloc's transfer cache, which no call empties, keep some 20 MB of slabs alive.
    kept = 32 * MB if build.allocator == "tcmalloc" else 16 * MB
    # Only the kernel is asked, so that no traffic helps.
    wait_until(lambda: daemon.rss() < empty["used_memory_rss"] + kept, what="RSS to fall")
    wait_until(lambda: daemon.info()["ledger_other"] == empty["ledger_other"])
    flushed = check_ledger(daemon)
    assert (flushed["ledger_keys"], flushed["ledger_index"]) == (0, empty["ledger_index"])
    wait_until(lambda: daemon.info()["used_memory"] == empty["used_memory"])


@pytest.mark.real_rss
def test_scattered_deletes_show_as_slab_holes_in_the_right_classes(start_daemon, build):
    daemon = start_daemon(activedefrag="no")
    scatter(daemon, 400_000)
    info = check_ledger(daemon)
    advice = daemon.call("MEMORY", "DOCTOR").decode()
    if build.allocator == "libc":
        assert "in no measured part" in advice
        return
    assert info["ledger_slab_free"] > 2 * info["ledger_keys"]
    assert "holes in partly used slabs" in advice
    assert ("cannot compact" in advice) == (build.allocator != "jemalloc")
    if build.allocator == "jemalloc":
        ours = {int(size): row["free"] for size, row in rows(info, "sizeclass_").items()}
        for size, free in jemalloc_free_by_class(daemon).items():
            assert ours.get(size, 0) == pytest.approx(free, abs=MB / 4), size
        assert f"classes of {max(ours, key=ours.get)} bytes" in advice
        assert "activedefrag yes" in advice


@pytest.mark.jemalloc
@pytest.mark.parametrize("chain", ["thp", "sbrk", "file:{folder}/heap", "hugetlb,mmap"])
def test_the_ledger_adds_up_on_each_page_source(start_daemon, tmp_path, chain):
    with open(tmp_path / "heap", "wb") as heap:
        heap.truncate(256 * 2**20)
    daemon = start_daemon(page_sources=chain.format(folder=tmp_path), activedefrag="no")
    scatter(daemon, 60_000)
    info = check_ledger(daemon)
    sources = rows(info, "pagesource_")
    assert list(sources) == [source.split(":")[0] for source in chain.split(",")]
    held = sum(row["bytes"] for row in sources.values())
    assert info["ledger_keys"] + info["ledger_slab_free"] - 2 * MB < held
    assert held < jemalloc_totals(daemon)["mapped"] + info["ledger_dirty"]
    assert daemon.metrics().by_label("zmemd_page_source_bytes", "source").keys() == sources.keys()


@pytest.mark.jemalloc
def test_the_allocators_figures_are_those_of_its_own_dump(daemon):
    daemon.load(("SET", i, "x" * 1000) for i in range(20_000))
    daemon.call("MEMORY", "PURGE")
    info, dump = daemon.info(), jemalloc_totals(daemon)
    for name in ("allocated", "active", "resident", "mapped", "retained"):
        assert info[f"allocator_{name}"] == pytest.approx(dump[name], abs=MB), name
    assert info["ledger_metadata"] == pytest.approx(dump["metadata"], abs=MB / 10)


@pytest.mark.real_rss
def test_the_process_figures_are_the_kernels(daemon):
    daemon.load(("SET", i, "x" * 1000) for i in range(20_000))
    info = settled_info(daemon)
    for name, field in {"virtual": "VmSize", "data": "VmData", "stack": "VmStk",
                        "swap": "VmSwap", "rss_peak": "VmHWM"}.items():
        assert info[f"process_{name}"] == pytest.approx(daemon.proc_bytes("status", field),
                                                        rel=0.02, abs=MB), name
    wait_until(lambda: abs(daemon.info()["process_private_dirty"]
                           - daemon.proc_bytes("smaps_rollup", "Private_Dirty")) < MB)
    metrics = daemon.metrics()
    # The scrape's own connection may still be open.
    assert metrics["process_open_fds"] - len(os.listdir(f"/proc/{daemon.pid}/fd")) in (0, 1)
    assert metrics["process_cpu_seconds_total"] == pytest.approx(daemon.cpu_seconds(), abs=0.05)
    assert metrics["process_start_time_seconds"] == pytest.approx(
        time.time() - metrics["zmemd_uptime_seconds"], abs=5)


@pytest.mark.real_rss
def test_a_process_name_with_spaces_and_a_parenthesis_gives_the_right_rss(start_daemon, build,
                                                                          tmp_path):
    disguised = tmp_path / "a) S 1 (b) 2"
    disguised.symlink_to(build.binary)
    daemon = start_daemon(binary=disguised)
    daemon.load(("SET", i, "x" * 1000) for i in range(20_000))
    with open(f"/proc/{daemon.pid}/stat") as stat:
        name, _, fields = stat.read().rpartition(")")
    assert name.endswith(disguised.name)
    info = check_ledger(daemon)
    assert info["used_memory_rss_source"] == "kernel"
    assert info["process_minor_faults"] == pytest.approx(int(fields.split()[7]), abs=1000)


def test_a_spike_between_two_scrapes_shows_with_its_time_and_holder(daemon):
    assert daemon.metrics()["zmemd_memory_used_recent_peak_bytes"] < 10 * MB
    began = int(time.time())
    assert daemon.client.pipeline([("SET", "big", bytes(100 * MB)), ("DEL", "big")]) == ["OK", 1]
    wait_until(lambda: daemon.info()["used_memory"] < 10 * MB)

    first, second, info = daemon.metrics(), daemon.metrics(), daemon.info()
    check_sums(info)
    assert (first["zmemd_memory_used_recent_peak_bytes"] == info["used_memory_recent_peak"]
            == second["zmemd_memory_used_recent_peak_bytes"] == info["used_memory_peak"])
    split = second.by_label("zmemd_memory_peak_part_bytes", "part")
    assert 100 * MB <= split["keys"] == info["peak_keys"] < 125 * MB
    assert split["index"] + split["other"] < 10 * MB
    assert began <= info["peak_time"] <= time.time()

    daemon.call("CONFIG", "RESETSTAT")
    assert daemon.info()["used_memory_peak"] < 10 * MB


@pytest.mark.real_rss
def test_a_huge_unwritten_value_is_not_blamed_on_swap(daemon):
    assert daemon.call("SETRANGE", "k", 200_000_000, "x") == 200_000_001
    info = settled_info(daemon)
    check_sums(info)
    assert info["ledger_keys"] > 200 * MB
    assert info["ledger_swapped"] == -daemon.proc_bytes("status", "VmSwap")
    assert info["ledger_unexplained"] < 6 * MB
    assert b"swap" not in daemon.call("MEMORY", "DOCTOR")


def test_reporting_leaves_used_memory_where_it_was(steady_daemon):
    daemon = steady_daemon

    def report_in_every_way():
        for path in ("/metrics", "/report.json", "/healthz"):
            assert daemon.http(path).status == 200
        for subcommand in ("DOCTOR", "STATS", "MALLOC-STATS"):
            daemon.call("MEMORY", subcommand)

    before = daemon.info()["ledger_other"]
    for _ in range(20):
        report_in_every_way()
    wait_until(lambda: daemon.info()["ledger_other"] == before)


def test_allocations_are_counted_by_the_size_requested_and_never_fall(daemon):
    def counts():
        return daemon.info("allocations")["allocation_stats"]

    before = counts()
    daemon.load(("SET", f"{i:05}", "x" * 100) for i in range(5000))
    daemon.call("FLUSHALL")
    after = counts()
    grown = [int(size) for size in after if after[size] - before.get(size, 0) >= 5000]
    assert len(grown) == 1 and 105 < grown[0] <= 105 + 16  # key, value and a small header
    assert all(after[size] >= count for size, count in before.items())
    assert list(after)[-1] == ">=256" and all(after.values())
    by_size = daemon.metrics().by_label("zmemd_allocations_total", "size")
    assert by_size[str(grown[0])] == after[str(grown[0])]


def test_what_a_back_end_cannot_measure_is_left_out_and_named(daemon, build):
    info = daemon.info()
    unmeasured = set(info["mem_unmeasured"].split(",")) - {"cgroup", "none"}
    assert re.match(build.allocator, info["mem_allocator"])
    assert unmeasured >= {
        "jemalloc": set(),
        "tcmalloc": {"sizeclass_free", "page_sources"},
        "libc": {"sizeclass_free", "page_sources", "slab_free", "dirty", "metadata", "active"},
    }[build.allocator]
    metrics = daemon.metrics()
    parts = metrics.by_label("zmemd_memory_ledger_bytes", "part")
    for part in ("allocator_other", "slab_free", "dirty", "metadata", "code"):
        assert (f"ledger_{part}" in info) == (part in parts) == (part not in unmeasured)
    for name in ("allocated", "active", "resident", "mapped", "retained"):
        assert ((f"allocator_{name}" in info) == (f"zmemd_allocator_{name}_bytes" in metrics)
                == (name not in unmeasured))
    assert ("zmemd_size_class_free_bytes" in metrics.text) == ("sizeclass_free" not in unmeasured)
