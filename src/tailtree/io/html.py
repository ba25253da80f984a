"""Self-contained pages. Everything that goes into a template is escaped."""

import base64
import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tailtree import __version__


def render_template(name: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("tailtree"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": format_cell, "png": _png}
    return environment.get_template(name).render(version=__version__, **values)


def format_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}".replace("inf", "∞")


def _png(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
