"""Types and argument checks that every layer shares."""

import difflib
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tailtree._choices import Tails
from tailtree._options import OPTIONS, Choice

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[Any]
Node: TypeAlias = Hashable
Edge: TypeAlias = tuple[Node, Node]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

_V_co = TypeVar("_V_co", covariant=True)


class ByNode(Protocol[_V_co]):
    """A dict or Series by node. Unlike `Mapping`, it lets the nodes be of any one type."""

    def items(self) -> Iterable[tuple[Node, _V_co]]:
        """Return the (node, value) pairs, as a dict or a Series does."""


class FrameOrArray(Protocol):
    """Anything that NumPy can convert to an array, such as a pandas frame."""

    def __array__(self) -> NDArray[np.generic]:
        """Return the values as a NumPy array."""


class ColumnTable(Protocol):
    """A polars or Arrow table."""

    @property
    def schema(self) -> object:
        """The table's column names and types. Having this attribute marks such a table."""


Data: TypeAlias = FrameOrArray | ColumnTable | Sequence[Sequence[float]]  # Rows are observations.
Numbers: TypeAlias = FrameOrArray | Sequence[Sequence[float]] | Sequence[float]
Points: TypeAlias = ByNode[float | Numbers] | Numbers

MOST_PANELS = 40  # At most this many variables or edges get a diagnostic panel.


class DataWarning(UserWarning):
    """A warning about the data that changes how a result should be read.

    Each one is also a row of the fit's ``findings``, or an entry in those of an answer.
    """


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Join the first few items for a message."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def by_station(values: ByNode[Any], form: str = "") -> str:
    """Format a value for each station, as in "Mill: 12, Lake: 3"."""
    return listing(f"{name}: {value:{form}}" for name, value in values.items())


def spanned(numbers: Iterable[Any], form: str) -> str:
    """Format the numbers' range as "0.3 to 0.5", or as one number if both ends print alike."""
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys(format(x, form) for x in (ordered[0], ordered[-1])))


def unknown(kind: str, name: Any, known: Iterable[Any]) -> ValueError:
    """Return the error for a name that is not among the `known` ones, with the nearest match.

    `kind` says what the name stands for, such as "column".
    """
    names = [str(item) for item in known]
    if str(name) in names:
        return ValueError(f"unknown {kind} {name!r}: mind the difference of text and numbers")
    near = difflib.get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return ValueError(f"unknown {kind} {name!r}{hint}; choose from {listing(names, 12)}")


def check_choice(kind: str, name: Any, known: Iterable[Any]) -> None:
    """Raise ValueError unless `name` is among the `known` names of this kind, such as "column"."""
    choices = list(known)
    if not isinstance(name, Hashable) or name not in choices:
        raise unknown(kind, name, choices)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, or raise ValueError unless it is whole and at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def checked_option(name: str, value: Any) -> Any:
    """Return the value of the analysis option `name`, or raise ValueError if it is invalid.

    None gives the option's default.
    """
    option = OPTIONS[name]
    if value is None:
        return option.default
    if isinstance(value, Iterator):  # Checking an iterator would exhaust it.
        value = tuple(value)
    if isinstance(option.values, Choice):
        by_name = option.values.by_variable and isinstance(value, Mapping)
        for word in value.values() if by_name else [value]:
            check_choice(option.values.noun, word, option.values.choices)
    elif not option.values.accept(value):
        raise ValueError(f"{name} must be {option.values.words}, not {value!r}")
    return value


@dataclass(frozen=True, kw_only=True)
class Checked:
    """A set of options, each checked as `tailtree._options` declares it."""

    def __post_init__(self) -> None:
        """Check each field that is an analysis option, and replace None by the option's default."""
        for name, value in vars(self).items():
            if name in OPTIONS:
                object.__setattr__(self, name, checked_option(name, value))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Build the options from a mapping, ignoring the keys that are not fields of this class."""
        return cls(**{f.name: options[f.name] for f in fields(cls) if f.name in options})


def tail_sign(tail: Tails, name: Node) -> int:
    """Return −1 for a variable with a lower tail, so that its extremes become large; else 1."""
    return -1 if (tail.get(name) if isinstance(tail, Mapping) else tail) == "lower" else 1


def oriented(table: "pd.DataFrame", tail: Tails) -> "pd.DataFrame":
    """Negate the columns whose lower tail is studied, so that all extremes are large values.

    Applying the function again restores the data.
    """
    return table * np.array([tail_sign(tail, name) for name in table])


def tails_of(tail: Tails, names: Iterable[Node]) -> Tails:
    """Normalise the option `tail`, which is "upper", "lower", or a mapping from variable to those.

    Return a single word if all `names` have the same tail, and otherwise a mapping for all of them.
    A variable that the mapping omits has the upper tail, and an unknown one raises ValueError.
    """
    if not isinstance(tail, Mapping):
        return tail
    by_variable = dict.fromkeys(names, OPTIONS["tail"].default)
    for name in tail:
        check_choice("variable in tail", name, by_variable)
    by_variable |= tail
    return by_variable if len(set(by_variable.values())) > 1 else next(iter(by_variable.values()))


def name_order(node: Node) -> tuple[list[Any], str]:
    """Return a natural sort key for a variable's name, which puts S2 before S10.

    Sorting by name breaks ties wherever a result must not depend on the order of the columns.
    """
    parts = re.split(r"(\d+)", str(node))
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], repr(node)
