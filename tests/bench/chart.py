"""Draws figures as an SVG bar chart of zmemd's value relative to Redis's."""

from html import escape

from .figure import ZMEMD, Figure

_WIDTH, _BARS_LEFT, _BARS_WIDTH, _ROW_HEIGHT, _MARGIN = 860, 280, 400, 22, 16
_STYLE = """
text { font: 13px system-ui, sans-serif; fill: #1f2328 }
.title { font-weight: 600 } .page { fill: #fff } .bar { fill: #2f7ed8 }
.redis { stroke: #c6302b; stroke-width: 1.5 } .redis-name { fill: #c6302b }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 } .page { fill: #0d1117 }
  .redis { stroke: #ff7b72 } .redis-name { fill: #ff7b72 }
}
"""


def quantity(figure: Figure, contestant: str) -> str:
    """A median to three digits or so, with its unit."""
    value = figure.median(contestant)
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4):.3g}"
    return f"{digits} {figure.unit}".strip()


def _text(x: float, y: float, words: str, anchor: str = "start", style: str = "") -> str:
    return (f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" class="{style}">'
            f"{escape(words)}</text>")


def _panel(title: str, figures: list[Figure], top: int) -> list[str]:
    ratios = [max(figure.ratio or 0, 0) for figure in figures]
    unit = _BARS_WIDTH / max([1, *ratios])
    redis_x = _BARS_LEFT + unit
    shapes = [_text(_MARGIN, top + 14, title, style="title"),
              _text(redis_x, top + 14, "Redis", "middle", "redis-name")]
    y = top
    for figure, ratio in zip(figures, ratios):
        y += _ROW_HEIGHT
        shapes += [
            _text(_BARS_LEFT - 8, y + 14, figure.name, "end"),
            f'<rect class="bar" x="{_BARS_LEFT}" y="{y + 2}" width="{ratio * unit:.1f}" '
            f'height="{_ROW_HEIGHT - 6}"/>',
            _text(_BARS_LEFT + _BARS_WIDTH + 10, y + 14,
                  f"{ratio:.2f} ×  ({quantity(figure, ZMEMD)})"),
        ]
    return [*shapes, f'<path class="redis" d="M{redis_x:.1f} {top + 20}V{y + _ROW_HEIGHT}"/>']


def draw(figures: list[Figure]) -> str:
    shapes, top = [], _MARGIN
    for title, higher in [("Speed: longer is better", True),
                          ("Memory and time: shorter is better", False)]:
        panel = [figure for figure in figures if figure.higher_is_better == higher]
        shapes += _panel(title, panel, top)
        top += (len(panel) + 1) * _ROW_HEIGHT + _MARGIN
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" viewBox="0 0 {_WIDTH} {top}">',
        f"<title>zmemd relative to Redis</title><style>{_STYLE}</style>",
        '<rect class="page" width="100%" height="100%"/>', *shapes, "</svg>\n"])
