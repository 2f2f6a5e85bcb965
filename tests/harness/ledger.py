"""What must hold for the memory figures in any state of a daemon."""

import re
from typing import Any

from .daemon import Daemon
from .process import wait_until

MB = 1_000_000
USED_PARTS = ("keys", "index", "clients", "other")
_MAY_BE_NEGATIVE = {
    "ledger_swapped", "ledger_hugetlb", "ledger_untouched", "mem_fragmentation_bytes",
    "rdb_last_bgsave_time_sec", "rdb_current_bgsave_time_sec",
}
_WRAPPED = 2**62


def rows(info: dict[str, Any], stem: str) -> dict[str, Any]:
    """The fields whose names start with `stem`, by the rest of their names."""
    return {name[len(stem):]: value for name, value in info.items() if name.startswith(stem)}


def prefix_rows(info: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {str(row["name"]): row for row in rows(info, "prefix_").values()}


def remainder(info: dict[str, Any]) -> int:
    return int(info["ledger_unexplained"] - info["ledger_untouched"])


def check_sums(info: dict[str, Any]) -> None:
    """Every breakdown in one `INFO all` adds up to its total, and no figure has wrapped."""
    ledger = rows(info, "ledger_")
    classes = rows(info, "sizeclass_").values()
    assert sum(ledger.values()) == info["used_memory_rss"], ledger
    assert sum(ledger[part] for part in USED_PARTS) == info["used_memory"], ledger
    assert sum(row["used"] for row in classes) == info["used_memory"], classes
    if all("free" in row for row in classes):
        assert sum(row["free"] for row in classes) == ledger["slab_free"], classes
    for stem in ("prefix_", "type_"):
        assert sum(row["bytes"] for row in rows(info, stem).values()) == ledger["keys"], stem
    assert sum(info[f"peak_{part}"] for part in USED_PARTS) == info["used_memory_recent_peak"]
    assert info["used_memory"] <= info["used_memory_recent_peak"] <= info["used_memory_peak"]
    for name, value in info.items():
        for number in value.values() if isinstance(value, dict) else [value]:
            if isinstance(number, int) and name != "run_id":
                assert abs(number) < _WRAPPED, (name, value)
                assert number >= 0 or name in _MAY_BE_NEGATIVE, (name, value)


def settled_info(daemon: Daemon) -> dict[str, Any]:
    """`INFO all`, once nothing is being freed or moved and the kernel confirms its RSS."""
    def attempt() -> dict[str, Any]:
        before = daemon.rss()
        info = daemon.info()
        busy = info["lazyfree_pending_objects"] or info["active_defrag_running"]
        agrees = all(abs(info["used_memory_rss"] - rss) <= rss / 100 + MB
                     for rss in (before, daemon.rss()))
        return info if agrees and not busy else {}
    return wait_until(attempt, what="INFO's RSS to match smaps_rollup")


def jemalloc_totals(daemon: Daemon) -> dict[str, int]:
    """The totals in jemalloc's own dump: allocated, active, metadata, resident and so on."""
    line = re.search(r"^Allocated: .*", daemon.call("MEMORY", "MALLOC-STATS").decode(), re.M)
    assert line, "the dump has no totals"
    return {name.lower(): int(value) for name, value in re.findall(r"(\w+): (\d+)", line[0])}
