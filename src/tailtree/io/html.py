"""Self-contained pages. Everything that goes into a template is escaped."""

import base64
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
    return environment.get_template(name).render(version=__version__, **values)


def _png(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
