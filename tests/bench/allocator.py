"""What zmalloc's accounting adds to an allocation. zmalloc_bench.c does the measuring."""

import json
import subprocess
from typing import Iterator

from harness import ROOT

from .figure import ZMEMD, Figure, times_peer
from .run import Run, build

PROGRAM = "tests/bench/zmalloc_bench"


def overhead(run: Run) -> Iterator[Figure]:
    """zmalloc and zfree against raw jemalloc"""
    build(PROGRAM)
    run.progress("allocating and freeing")
    output = json.loads(subprocess.check_output(ROOT / "build" / PROGRAM))
    patterns = [(result, "") for result in output["results"]]
    patterns += [(result, ", in bursts") for result in output["burst_results"]]
    for result, pattern in patterns:
        # The three statistics stand in for the samples: they have the same median and range.
        ns = {name: [result[name][statistic] for statistic in ("min_ns", "median_ns", "max_ns")]
              for name in ("raw", "sized", "unsized")}
        threads = "1 thread" if result["threads"] == 1 else f"{result['threads']} threads"
        for name, free, bound in [("sized", "zfree_sized", 1.15), ("unsized", "zfree", 1.6)]:
            yield Figure(f"zmalloc + {free}, {threads}{pattern}", "ns",
                         {ZMEMD: ns[name], "raw jemalloc": ns["raw"]}, times_peer("≤", bound))
