"""The daemon's figures on each page source. Huge pages themselves need a machine with a pool."""

import pytest

from harness import wait_until

pytestmark = pytest.mark.jemalloc

MB = 1 << 20


def fill(daemon):
    daemon.load(("SET", f"key:{i}", "v" * 1000) for i in range(40_000))
    wait_until(lambda: daemon.info("all")["ledger_keys"] > 40_000_000)
    return daemon.info("all")


def assert_ledger_adds_up(info):
    parts = [size for name, size in info.items() if name.startswith("ledger_")]
    assert sum(parts) == info["used_memory_rss"]
    remainder = info["ledger_unexplained"] - info["ledger_untouched"]
    assert remainder <= info["used_memory_rss"] / 100 + 6 * MB


@pytest.mark.parametrize("chain", ["mmap", "sbrk", "thp,mmap", "hugetlb,mmap"])
def test_the_sources_hold_the_data_and_the_ledger_adds_up(start_daemon, chain):
    info = fill(start_daemon(page_sources=chain))
    held = sum(info[f"pagesource_{name}"]["bytes"] for name in chain.split(","))
    assert info["ledger_keys"] <= held <= info["allocator_resident"] + 16 * MB
    assert_ledger_adds_up(info)


def test_a_full_file_falls_back_and_is_not_counted_as_code(start_daemon, tmp_path):
    info = fill(start_daemon(page_sources=f"file:{tmp_path}/heap:0:32mb,mmap"))
    assert 20 * MB < info["pagesource_file"]["bytes"] <= 32 * MB
    assert info["pagesource_file"]["failures"] == 1
    assert info["pagesource_mmap"]["bytes"] > 8 * MB
    assert info["ledger_code"] < 20 * MB
    assert_ledger_adds_up(info)
