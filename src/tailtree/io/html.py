"""Self-contained pages. Everything that goes into a template is escaped."""

import base64
import re
from numbers import Real
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tailtree import __version__
from tailtree._display import format_cell, worded

_NUMBER = re.compile(r"[-+]?\d+(\.\d| \()")
_SHORT = 24  # letters; a longer cell may wrap


def render_template(name: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("tailtree"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"td": _td, "png": _png, "worded": worded}
    environment.tests["numeric"] = _is_numeric
    return environment.get_template(name).render(version=__version__, **values)


def _td(value: Any) -> Markup:
    """A cell of a table. A macro would take a second over the pairs of 200 variables."""
    text = format_cell(value)
    kind = "number" if _is_numeric(value) else "short" if len(text) <= _SHORT else "long"
    return Markup(f'<td class="{kind}">{escape(text)}</td>')


def _is_numeric(value: Any) -> bool:
    """A number, or text that starts with one that is no name."""
    if isinstance(value, str):
        return _NUMBER.match(value) is not None
    return isinstance(value, int | float | Real) and not isinstance(value, bool)


def _png(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
