"""Self-contained pages. Everything that goes into a template is escaped."""

import base64
import re
from numbers import Real
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tailtree import __version__
from tailtree._display import format_cell, worded


def render_template(name: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("tailtree"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": format_cell, "png": _png, "worded": worded}
    environment.tests["numeric"] = _is_numeric
    return environment.get_template(name).render(version=__version__, **values)


def _is_numeric(value: Any) -> bool:
    """A number, or text that starts with one that is no name."""
    if isinstance(value, str):
        return re.match(r"[-+]?\d+(\.\d| \()", value) is not None
    return isinstance(value, Real) and not isinstance(value, bool)


def _png(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
