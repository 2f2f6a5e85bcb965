"""The command line of scripts/bench."""

import argparse
import signal
import sys
import tempfile
from pathlib import Path
from typing import Callable, Iterable

from harness import ROOT

from . import (allocator, density, eviction, idle, large, members, publish, recovery, reporting,
               snapshot, speed)
from .figure import Figure
from .results import Results
from .run import Run, build

SCENARIOS: dict[str, Callable[[Run], Iterable[Figure]]] = {
    "speed": speed.strings,
    "commands": speed.other_commands,
    "latency": speed.paced_latency,
    "density": density.strings,
    "large": large.ten_million_keys,
    "idle": idle.connections_and_cpu,
    "allocator": allocator.overhead,
    "scrape": reporting.scrapes,
    "scatter": recovery.scatter,
    "backends": recovery.scatter_by_back_end,
    "flushall": recovery.flushall,
    "expiry": recovery.mass_expiry,
    "zipf": eviction.hit_rates,
    "collections": members.memory,
    "complexity": members.complexity,
    "snapshot": snapshot.save_and_load,
}
QUICK_SCALE = 0.02


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:12} {(scenario.__doc__ or '').splitlines()[0]}"
                        for name, scenario in SCENARIOS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/bench", description="Measures zmemd beside Redis and memcached.",
        epilog=f"scenarios:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help="default: all")
    parser.add_argument("--scale", type=float, default=1.0,
                        help="multiplies sizes and waits; targets are judged only at 1")
    parser.add_argument("--quick", action="store_const", dest="scale", const=QUICK_SCALE,
                        help=f"the same as --scale {QUICK_SCALE}: checks that the scenarios run")
    parser.add_argument("--rounds", type=int, help="rounds of each repeated measurement")
    parser.add_argument("--saved", action="store_true",
                        help="measure nothing; use each scenario's last saved figures")
    parser.add_argument("--write-docs", action="store_true",
                        help="rewrite the table and the chart of docs/performance.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.scenarios if name not in SCENARIOS]:
        parser.error(f"no scenario {unknown[0]!r}; there are: {', '.join(SCENARIOS)}")
    if arguments.scale <= 0 or (arguments.rounds is not None and arguments.rounds < 1):
        parser.error("--scale and --rounds must be positive")
    if arguments.write_docs and arguments.scale != 1:
        parser.error("the docs hold full-size figures only: drop --quick or --scale")
    return arguments


def measure(names: list[str], arguments: argparse.Namespace, results: Results) -> list[str]:
    """Runs scenarios and saves their figures. Returns those that broke; the rest still run."""
    build()
    broken = []
    for position, name in enumerate(names, 1):
        # Under build/, because /tmp may be in memory and snapshots should reach a disk.
        with tempfile.TemporaryDirectory(dir=results.path.parent) as folder:
            run = Run(f"{position}/{len(names)} {name}", Path(folder), arguments.scale,
                      arguments.rounds)
            try:
                with run.servers:
                    results.save(name, list(SCENARIOS[name](run)))
            except Exception as error:
                results.save(name, [])
                broken.append(name)
                run.finish(f"failed: {error!r}")
            else:
                run.finish("done")
    return broken


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, and so stops the servers
    names = arguments.scenarios or list(SCENARIOS)
    full_size = arguments.scale == 1
    results = Results(ROOT / "build" / "bench" / ("full.json" if full_size else "scaled.json"))

    broken = [] if arguments.saved else measure(names, arguments, results)
    print(publish.text_table(results.figures(names), judge=full_size))
    print(f"\nSaved in {results.path.relative_to(ROOT)}")
    if broken:
        print(f"These scenarios failed: {' '.join(broken)}", file=sys.stderr)
        return 1
    if arguments.write_docs:
        if missing := [name for name in SCENARIOS if not results.figures([name])]:
            print(f"The docs need every scenario; run: {' '.join(missing)}", file=sys.stderr)
            return 1
        publish.write_docs(results.figures(SCENARIOS), ROOT / "docs")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
