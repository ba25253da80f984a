"""Self-contained HTML pages. Everything that goes into a template is escaped."""

import base64
import re
from numbers import Real
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tailtree import __version__
from tailtree._display import format_cell, worded

_NUMBER = re.compile(r"[-+]?\d+(\.\d| \()")
_SHORT = 24  # A cell with more characters may wrap.


def render_template(name: str, **values: Any) -> str:
    """Fill one of the package's Jinja templates with the values, and return the HTML."""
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
    """Return a value as an HTML table cell, with the CSS class "number", "short" or "long".

    This is a filter because a Jinja macro would take a second for the pairs of 200 variables.
    """
    text = format_cell(value)
    if _is_numeric(value):
        kind = "number"
    elif len(text) <= _SHORT:
        kind = "short"
    else:
        kind = "long"
    return Markup(f'<td class="{kind}">{escape(text)}</td>')


def _is_numeric(value: Any) -> bool:
    """Return whether a table cell should be aligned as a number.

    Text counts if it starts like "1.5" or "3 (", but not if it is a plain name such as "007".
    """
    if isinstance(value, str):
        return _NUMBER.match(value) is not None
    return isinstance(value, int | float | Real) and not isinstance(value, bool)


def _png(image: bytes) -> str:
    """Return a PNG image as a data URL, so that a page can embed it."""
    return "data:image/png;base64," + base64.b64encode(image).decode()
