"""How the figures look: the config key `style`."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec import Struct


class Style(Struct, frozen=True):
    """The file formats, the width and the Matplotlib settings (`rc`) of a study's figures."""

    formats: tuple[str, ...] = ("pdf", "png")
    width: float | None = None  # in inches; with None, each figure keeps its default width
    rc: dict[str, Any] = {}


HOUSE_STYLE = Style()


def resolved_style(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Check the config's `style`, and return it with its Matplotlib settings (`rc`) as a dict.

    If `rc` names a file, the file is read now, so that an edit to it counts as a changed setting.
    The width defaults to that of figure.figsize.
    """
    rc = entry.get("rc") or {}
    width = entry.get("width")
    if isinstance(rc, str):
        rc = _read_settings(Path(rc))
    if rc:
        checked = _validated_rc(rc)
        if "figure.figsize" in rc and not width:
            width = checked["figure.figsize"][0]
    return {**entry, "rc": rc, "width": width}


def _read_settings(path: Path) -> dict[str, str]:
    """Read the lines "key: value" of a Matplotlib style sheet into a dict.

    A malformed line raises ValueError, where Matplotlib's reader would only warn and skip it.
    """
    settings = {}
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        key, colon, value = map(str.strip, _without_comment(line).partition(":"))
        if key and not colon:
            raise ValueError(f"line {number} of {path} is not of the form key: value")
        if key:
            is_quoted = value.startswith('"') and value.endswith('"')
            settings[key] = value[1:-1] if is_quoted else value
    return settings


def _without_comment(line: str) -> str:
    """Cut a line of a style sheet at the first # that is not between double quotes."""
    is_within_quotes = False
    for position, character in enumerate(line):
        if character == '"':
            is_within_quotes = not is_within_quotes
        elif character == "#" and not is_within_quotes:
            return line[:position]
    return line


def _validated_rc(rc: Mapping[str, Any]) -> Any:
    """Return Matplotlib settings as validated `RcParams`; an unknown key or bad value is an error.

    Print a note if they ask for a font that is not installed.
    """
    import matplotlib  # slow to import, and most runs have no such settings

    from tailtree._common import unknown

    if unknown_keys := rc.keys() - matplotlib.rcParams.keys():
        raise unknown("Matplotlib setting", min(unknown_keys, key=str), matplotlib.rcParams)
    checked = matplotlib.RcParams(rc)
    if any(key.startswith("font.") and key != "font.size" for key in rc):
        from matplotlib import font_manager

        with matplotlib.rc_context(checked):
            try:
                font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
            except ValueError:
                print("style.rc: that font is not installed; DejaVu Sans is used", file=sys.stderr)
    return checked
