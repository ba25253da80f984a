"""The one place that decides what a scalar in a config means, for keys and values alike.

YAML guesses a type from the spelling alone, so it reads the station NO as false and 01234500 as an
octal number, and `--config` gives nothing but text. Here the schema, or the signature of a plugin's
function, says which kinds of value are expected.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, TypeAlias

from tailtree._common import check_choice, unknown
from tailtree.study.settings.axes import Labels, as_text

ScalarKind: TypeAlias = Literal["boolean", "number", "null", "text"]

_TRUE_OR_FALSE = {"true": True, "false": False}
_SWITCHES = {"yes": True, "no": False, "on": True, "off": False}  # which may also be names
_SHORT_SWITCHES = {"y": True, "n": False, "t": True, "f": False, "1": True, "0": False}
_NULLS = ("null", "Null", "NULL", "~")
_NUMBER = re.compile(r"[-+]?(\.inf|(\d+(_\d+)*\.?\d*|\.\d+)(e[-+]?\d+)?)", re.IGNORECASE)
_LEADING_ZERO = re.compile(r"0\d+")  # as in a month, or in the code of a station
_WORDS = {"boolean": "true or false", "number": "a number", "null": "null", "text": "text"}


class Quoted(str):
    """A scalar that stood in quotes in the config, and so is text wherever text is allowed."""

    __slots__ = ()


def read_scalar(
    value: Any, expected: Collection[ScalarKind] = (), likely: ScalarKind | None = None
) -> Any:
    """Read a config scalar as a boolean, a number, None or text, within the `expected` kinds.

    Any kind is allowed if none is expected. The spelling's usual meaning comes first, and the
    `likely` kind settles an ambiguous spelling such as no or 007. Raise ValueError if no allowed
    kind fits, or if several do and nothing decides between them.
    """
    readings = _readings(value)
    fitting = [kind for kind in readings if kind in expected or not expected]
    if not fitting:
        raise ValueError(f"{readings['text']} is not {' or '.join(_WORDS[k] for k in expected)}")
    usual = _usual_kind(value)
    if usual == "text" and likely in ("boolean", "number") and not isinstance(value, Quoted):
        usual = likely if likely in readings else usual  # such as F for a switch, or inf
    for kind in (usual, likely):
        if kind in fitting:
            return readings[kind]
    if len(fitting) == 1:
        return readings[fitting[0]]
    text = readings["text"]
    other = as_text(readings[fitting[0]])
    raise ValueError(f'{text} is ambiguous; write {other}, or "{text}" in quotes if it is text')


def can_be(value: Any, kind: ScalarKind) -> bool:
    """Return whether a config scalar can be read as this kind: "007" can be a number, or text."""
    return kind in _readings(value)


def pick(value: Any, known: Sequence[Any], what: str) -> Any:
    """Return the item of `known` that a loosely typed config `value` means, such as 2 for "2".

    A scalar's usual reading is tried first, and a list is matched item by item. Raise ValueError,
    which calls the value a `what`, if nothing matches.
    """
    if not isinstance(value, list | tuple | dict):
        readings = _readings(value)
        usual = _usual_kind(value)
        for kind in sorted(readings, key=lambda kind: kind != usual):
            for candidate in known:
                if kind_of(candidate) == kind and candidate == readings[kind]:
                    return candidate
    elif isinstance(value, list | tuple):
        for candidate in known:
            if isinstance(candidate, list | tuple):
                with suppress(ValueError):
                    for item, wanted in zip(value, candidate, strict=True):
                        pick(item, [wanted], what)
                    return candidate
    elif value in known:
        return known[known.index(value)]
    raise unknown(what, without_quotes(value), map(as_text, known))


def picked_values(given: Labels, values: Mapping[str, list[Any]], kind: str = "column") -> Labels:
    """Check a config's choice {column: value}, and return it with each value as the table has it.

    `values` has all values that each column takes. An error message calls a column a `kind`.
    """
    for column in given:
        check_choice(kind, column, values)
    return {column: pick(value, values[column], column) for column, value in given.items()}


def kind_of(value: Any) -> ScalarKind | None:
    """Return "null", "boolean", "number" or "text" by a value's Python type; None for any other."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "boolean"
    if isinstance(value, int | float):
        return "number"
    return "text" if isinstance(value, str) else None


def without_quotes(value: Any) -> Any:
    """Replace each `Quoted` string (one that stood in quotes in YAML) by a plain str, recursively.

    Call this once the value's type is settled, and the quotes no longer matter.
    """
    if isinstance(value, dict):
        return {without_quotes(key): without_quotes(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(without_quotes, value))
    return str(value) if isinstance(value, Quoted) else value


def _readings(value: Any) -> dict[ScalarKind, Any]:
    """Return every value that a config scalar could mean, by kind.

    For example, "1" gives {"number": 1, "boolean": True, "text": "1"}.
    """
    text = str(value) if isinstance(value, str) else as_text(value)
    readings: dict[ScalarKind, Any] = {}
    if _NUMBER.fullmatch(text) or text.lstrip("+-").lower() == "inf":
        is_whole = text.lstrip("+-").replace("_", "").isdecimal()
        readings["number"] = int(text) if is_whole else float(text.lower().replace(".i", "i"))
    booleans = _TRUE_OR_FALSE | _SWITCHES | _SHORT_SWITCHES
    if text.lower() in booleans:
        readings["boolean"] = booleans[text.lower()]
    if text in (*_NULLS, "None"):
        readings["null"] = None
    readings["text"] = text
    kind = kind_of(value)
    if kind and kind != "text":
        readings[kind] = value
    return readings


def _usual_kind(value: Any) -> ScalarKind | None:
    """Return the kind (boolean, number, null, text) that a config scalar's spelling alone implies.

    Return None for an ambiguous spelling, such as no, None or 007, which may also be a name.
    """
    if not isinstance(value, str):
        return kind_of(value)
    if isinstance(value, Quoted):
        return "text"
    if value.lower() in _SWITCHES or value == "None" or _LEADING_ZERO.fullmatch(value):
        return None
    if value.lower() in _TRUE_OR_FALSE:
        return "boolean"
    if value in _NULLS:
        return "null"
    return "number" if _NUMBER.fullmatch(value) else "text"
