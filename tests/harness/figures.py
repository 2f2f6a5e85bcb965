"""Parsers for INFO and for Prometheus's text format."""

import re
from typing import Any

_SAMPLE = re.compile(r"([a-zA-Z_:][\w:]*)(?:\{(.*)\})? (\S+)")
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')


def _number_or_text(text: str) -> Any:
    if re.fullmatch(r"-?\d+", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?\d+\.\d+", text) else text


def parse_info(text: bytes) -> dict[str, Any]:
    """INFO's fields by name. Numbers become numbers, and `a=1,b=2` becomes a dict."""
    fields: dict[str, Any] = {}
    for line in text.decode().split("\r\n"):
        if not line or line.startswith("#"):
            continue
        name, value = line.split(":", 1)
        pairs = [item.rpartition("=") for item in value.split(",")]
        if all(equals for _, equals, _ in pairs):
            fields[name] = {key: _number_or_text(item) for key, _, item in pairs}
        else:
            fields[name] = _number_or_text(value)
    return fields


def _unescape(label: str) -> str:
    return re.sub(r"\\(.)", lambda match: "\n" if match[1] == "n" else match[1], label)


class Metrics(dict[str, float]):
    """Samples by series, as written: `metrics['zmemd_prefix_keys{prefix="user"}']`."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text
        self.samples: list[tuple[str, dict[str, str], float]] = []
        for line in text.split("\n"):
            if not line or line.startswith("#"):
                continue
            match = _SAMPLE.fullmatch(line)
            series = line.rpartition(" ")[0]
            if not match or series in self:
                raise ValueError(f"a malformed or repeated sample: {line!r}")
            labels = {key: _unescape(value) for key, value in _LABEL.findall(match[2] or "")}
            self[series] = float(match[3])
            self.samples.append((match[1], labels, self[series]))

    def by_label(self, metric: str, label: str) -> dict[str, float]:
        """One metric's samples, by the value of one label."""
        return {labels[label]: value for name, labels, value in self.samples if name == metric}
