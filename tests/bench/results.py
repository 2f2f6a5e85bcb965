"""The JSON file that keeps each scenario's latest figures."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Iterable

from .figure import Figure, Target


class Results:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path = path
        self._scenarios: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}

    def save(self, scenario: str, figures: list[Figure]) -> None:
        self._scenarios[scenario] = [asdict(figure) for figure in figures]
        self.path.write_text(json.dumps(self._scenarios, indent=1, ensure_ascii=False) + "\n")

    def figures(self, scenarios: Iterable[str]) -> list[Figure]:
        return [_revive(saved) for name in scenarios for saved in self._scenarios.get(name, [])]


def _revive(saved: dict[str, Any]) -> Figure:
    target = Target(**saved["target"]) if saved["target"] else None
    return replace(Figure(**saved), target=target)
