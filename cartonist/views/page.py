"""HTML pages that work offline. Their templates, styles and scripts are in `assets/`."""

import base64
import functools
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

_ASSETS = Path(__file__).with_name("assets")
_IMPORT = re.compile(r'"cartonist/([\w/-]+\.js)";$', re.MULTILINE)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.globals |= {"asset": _asset, "module": _module, "plotly": _plotly}
    return environment


@functools.cache
def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


@functools.cache
def _module(name: str) -> Markup:
    """The elements that run one of `assets/scripts/`. It and all that it imports are in the page, as data URLs."""
    urls, waiting = {}, [name]
    while waiting:
        if (specifier := f"cartonist/{(path := waiting.pop())}") not in urls:
            source = f"{_asset(f'scripts/{path}')}//# sourceURL={specifier}\n"
            urls[specifier] = f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"
            waiting += _IMPORT.findall(source)
    import_map = f'<script type="importmap">{script_json({"imports": urls})}</script>'
    return Markup(f'{import_map}\n<script type="module">import "cartonist/{name}";</script>')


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
