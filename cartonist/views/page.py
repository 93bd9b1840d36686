"""HTML pages that work offline. Their templates, styles and scripts are in `assets/`."""

import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

_ASSETS = Path(__file__).with_name("assets")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals |= {"asset": lambda name: (_ASSETS / name).read_text(encoding="utf-8"), "plotly": _plotly}
    return environment


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def script_json(value: Any) -> str:
    """One line of JSON that is safe inside a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def plans_page(slips: Sequence[str], title: str, unit: str, weight_unit: str) -> str:
    """The station: the order list, slips and 3D view, from `script_json` of each order's `slip_record`."""
    return render("plans.html", slips=f"[{','.join(slips)}]", title=title, unit=unit, weight_unit=weight_unit)
