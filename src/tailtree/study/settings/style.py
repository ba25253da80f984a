"""How the figures look: the config key `style`."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct


class Style(Struct, frozen=True):
    formats: tuple[str, ...] = ("pdf", "png")
    width: float | None = None  # inches; None leaves each figure its own
    rc: dict[str, Any] = {}


HOUSE_STYLE = Style()


def resolved_style(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Check Matplotlib's settings, and read a file of them so that receipts hold its content."""
    rc, width = entry.get("rc") or {}, entry.get("width")
    if isinstance(rc, str):
        rc = _read_settings(Path(rc))
    if rc:
        checked = _checked(rc)
        if "figure.figsize" in rc and not width:
            width = checked["figure.figsize"][0]
    return {**entry, "rc": rc, "width": width}


def _read_settings(path: Path) -> dict[str, str]:
    """Read a style sheet. Matplotlib's own reader would pass over a bad line with a warning."""
    found = {}
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        pieces = line.split('"')  # a # between quotes starts no comment
        at = next((i for i, piece in enumerate(pieces) if "#" in piece and i % 2 == 0), None)
        if at is not None:
            line = '"'.join([*pieces[:at], pieces[at].partition("#")[0]])
        key, colon, value = map(str.strip, line.partition(":"))
        if key and not colon:
            raise ValueError(f"line {number} of {path} is not of the form key: value")
        if key:
            found[key] = value[1:-1] if value[:1] == value[-1:] == '"' else value
    return found


def _checked(rc: Mapping[str, Any]) -> Any:
    import matplotlib  # slow to import, and most runs have no settings of their own

    from tailtree._common import unknown

    for key in rc.keys() - matplotlib.rcParams.keys():
        raise unknown("Matplotlib setting", key, matplotlib.rcParams)
    checked = matplotlib.RcParams(rc)
    if any(key.startswith("font.") and key != "font.size" for key in rc):
        from matplotlib import font_manager

        with matplotlib.rc_context(checked):
            try:
                font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
            except ValueError:
                print("style.rc: that font is not installed; DejaVu Sans is used", file=sys.stderr)
    return checked
