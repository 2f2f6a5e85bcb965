"""Figures as a table: for the terminal, and for docs/performance.md."""

import os
import platform
import re
import subprocess
from pathlib import Path

from . import chart
from .figure import REDIS, Figure

_HEADINGS = ["Measure", "zmemd", "Redis, or as named", "Ratio", "Target", "Result"]
_GENERATED = re.compile(r"(?s)(<!-- scripts/bench writes from here -->\n).*(<!-- to here -->)")


def _value(figure: Figure, contestant: str) -> str:
    spread = figure.spread(contestant)
    return chart.quantity(figure, contestant) + ("" if spread is None else f" ±{spread:.0%}")


def _row(figure: Figure, judge: bool) -> list[str]:
    ours, *peers = figure.contestants
    others = [("" if peer == REDIS else f"{peer}: ") + _value(figure, peer) for peer in peers]
    target = result = ""
    if figure.target:
        unit = "× theirs" if figure.target.of_ratio else figure.unit
        target = f"{figure.target.relation} {figure.target.bound:g} {unit}".strip()
        result = "not judged" if not judge else "met" if figure.met else "MISSED"
    ratio = "" if figure.ratio is None else f"{figure.ratio:.2f}"
    return [figure.name, _value(figure, ours), "; ".join(others), ratio, target, result]


def text_table(figures: list[Figure], judge: bool) -> str:
    rows = [_HEADINGS, *(_row(figure, judge) for figure in figures)]
    widths = [max(map(len, cells)) for cells in zip(*rows)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    verdicts = [figure.met for figure in figures if figure.target]
    summary = (f"{verdicts.count(True)} of {len(verdicts)} targets met." if judge else
               "Sizes and waits were scaled, so these figures say nothing about the targets.")
    return "\n".join(["", *lines, "", summary])


def _markdown_table(figures: list[Figure]) -> str:
    rows = [_HEADINGS, ["---"] * len(_HEADINGS), *(_row(figure, True) for figure in figures)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _version(*argv: str) -> str:
    output = subprocess.run(argv, capture_output=True, text=True, check=True).stdout
    return str(re.findall(r"\d+\.\d+\.\d+", output)[0])


def _machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"Measured on {len(os.sched_getaffinity(0))} cores of "
            f"{models[0] if models else platform.machine()}, "
            f"Linux {platform.release().split('-')[0]},\n"
            f"beside Redis {_version('redis-cli', '--version')} "
            f"and memcached {_version('memcached', '--version')}.")


def write_docs(figures: list[Figure], docs: Path) -> None:
    page = docs / "performance.md"
    section = (f"\n{_machine()}\n\n![zmemd beside Redis](performance.svg)\n\n"
               f"{_markdown_table(figures)}\n")
    text, found = _GENERATED.subn(lambda match: match[1] + section + match[2], page.read_text())
    if not found:
        raise ValueError(f"{page} has lost the comments that mark its table")
    page.write_text(text)
    (docs / "performance.svg").write_text(chart.draw([one for one in figures if one.charted]))
    print(f"Rewrote {page} and its chart.")
