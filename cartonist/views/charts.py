"""Plotly charts in one style, for pages that carry their own copy of Plotly."""

import html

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


def label(text: str) -> str:
    """A user's text for a chart. Plotly would read tags in it."""
    return html.escape(text, quote=False)


def chart_html(figure: graph_objects.Figure) -> str:
    figure.update_layout(template="plotly_white", height=400, margin={"l": 60, "r": 20, "t": 20, "b": 50})
    return figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})
