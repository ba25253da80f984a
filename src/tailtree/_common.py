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

    def items(self) -> Iterable[tuple[Node, _V_co]]: ...


class FrameOrArray(Protocol):
    def __array__(self) -> NDArray[np.generic]: ...


class ColumnTable(Protocol):
    """A polars or Arrow table."""

    @property
    def schema(self) -> object: ...


Data: TypeAlias = FrameOrArray | ColumnTable | Sequence[Sequence[float]]  # a row an observation
Numbers: TypeAlias = FrameOrArray | Sequence[Sequence[float]] | Sequence[float]
Points: TypeAlias = ByNode[float | Numbers] | Numbers

MOST_PANELS = 40  # variables or edges that get a diagnostic panel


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
    """Format a range, as in "0.3 to 0.5", or one number where the ends read alike."""
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys(format(x, form) for x in (ordered[0], ordered[-1])))


def unknown(kind: str, name: Any, known: Iterable[Any]) -> ValueError:
    """The error for a name outside a known set, with the nearest match."""
    names = [str(item) for item in known]
    if str(name) in names:
        return ValueError(f"unknown {kind} {name!r}: mind the difference of text and numbers")
    near = difflib.get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return ValueError(f"unknown {kind} {name!r}{hint}; choose from {listing(names, 12)}")


def check_choice(kind: str, name: Any, known: Iterable[Any]) -> None:
    choices = list(known)
    if not isinstance(name, Hashable) or name not in choices:
        raise unknown(kind, name, choices)


def check_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def checked_option(name: str, value: Any) -> Any:
    """The value, if the option accepts it. None stands for the default."""
    option = OPTIONS[name]
    if value is None:
        return option.default
    if isinstance(value, Iterator):  # looking at it would use it up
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
        for name, value in vars(self).items():
            if name in OPTIONS:
                object.__setattr__(self, name, checked_option(name, value))

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Take the options from a mapping that may hold other things too."""
        return cls(**{f.name: options[f.name] for f in fields(cls) if f.name in options})


def tail_sign(tail: Tails, name: Node) -> int:
    """Return −1 for a variable with a lower tail, so that its extremes become large; else 1."""
    return -1 if (tail.get(name) if isinstance(tail, Mapping) else tail) == "lower" else 1


def oriented(table: "pd.DataFrame", tail: Tails) -> "pd.DataFrame":
    """Multiply every column by its `tail_sign`. Doing so again restores the data."""
    return table * np.array([tail_sign(tail, name) for name in table])


def tails_of(tail: Tails, names: Iterable[Node]) -> Tails:
    """Check the option `tail`; return one word if the variables agree, else one for each."""
    if not isinstance(tail, Mapping):
        return tail
    every = dict.fromkeys(names, OPTIONS["tail"].default)
    for name in tail:
        check_choice("variable in tail", name, every)
    every |= tail
    return every if len(set(every.values())) > 1 else next(iter(every.values()))


def name_order(node: Node) -> tuple[list[Any], str]:
    """Sort key that puts S2 before S10. It settles whatever column order must not."""
    parts = re.split(r"(\d+)", str(node))
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], repr(node)
