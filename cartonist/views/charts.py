"""Plotly charts in one style, for pages that carry their own copy of Plotly."""

import html
import math
from collections.abc import Sequence
from typing import Any

from plotly import graph_objects

_COLOURS = (
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (40, 40, 40),
    (120, 70, 200),
    (140, 86, 75),
    (150, 160, 20),
    (220, 30, 90),
    (130, 130, 130),
)


def colour(index: int, opacity: float = 1.0) -> str:
    red, green, blue = _COLOURS[index % len(_COLOURS)]
    return f"rgba({red},{green},{blue},{opacity})"


def rgb(index: int) -> tuple[float, float, float]:
    """The same colour, as Matplotlib takes it."""
    red, green, blue = _COLOURS[index % len(_COLOURS)]
    return red / 255, green / 255, blue / 255


def label(text: str) -> str:
    """A user's text for a chart. Plotly would read tags in it."""
    return html.escape(text, quote=False)


def log_axis(values: Sequence[float]) -> dict[str, Any]:
    """Ticks at round numbers, written out. Plotly's own shorten 0.2 and 20 alike to `2`."""
    low, high = math.log10(min(values, default=1)), math.log10(max(values, default=1))
    steps = (1,) if high - low > 3 else (1, 2, 5) if high - low > 0.7 else (1, 1.5, 2, 3, 4, 5, 7)
    ticks = [step * 10.0**power for power in range(math.floor(low) - 1, math.ceil(high) + 1) for step in steps]
    axis = {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:,.10g}" for tick in ticks]}
    return axis | {"range": [low - 0.2, high + 0.2]}


def chart_html(figure: graph_objects.Figure) -> str:
    figure.update_layout(template="plotly_white", height=400, margin={"l": 60, "r": 20, "t": 20, "b": 50})
    return figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})
