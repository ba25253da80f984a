"""What a question asks: conditions on some variables, and how many of them must hold."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import get_args

from tailtree._choices import How, HowMany
from tailtree._common import Array, Node


@dataclass(frozen=True)
class Event:
    """The event that at least `least` conditions hold.

    A condition is that a variable passes its entry in `levels`, or stays under that in `below`.

    For a model, each level is given by the marginal probability of its condition. Elsewhere it may
    be in the data's units.
    """

    levels: Mapping[Node, float]
    least: int
    below: Mapping[Node, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, levels: Mapping[Node, float], how: HowMany, below: Mapping[Node, float] | None = None
    ) -> "Event":
        """Build an event from "any", "all" or a count."""
        size = len(levels) + len(below or ())
        if isinstance(how, bool) or not isinstance(how, Integral):
            if how not in get_args(How):
                raise ValueError(f"unknown value of how {how!r}; give 'any', 'all' or a count")
            return cls(levels, 1 if how == "any" else size, below or {})
        if not 1 <= int(how) <= size:
            raise ValueError(f"at least {how} of {size} conditions: ask for 1 to {size} of them")
        return cls(levels, int(how), below or {})

    @property
    def size(self) -> int:
        return len(self.levels) + len(self.below)

    @property
    def nodes(self) -> list[Node]:
        return list(dict.fromkeys([*self.levels, *self.below]))

    @property
    def possible(self) -> bool:
        return self.least <= self.size

    def at(self, levels: Mapping[Node, float], below: Mapping[Node, float]) -> "Event":
        """The same question at other levels, or on another scale."""
        return replace(self, levels=levels, below=below)

    def among(self, present: Collection[Node]) -> "Event":
        """When only the conditions on these variables can hold."""
        return self.at(
            *({v: x for v, x in part.items() if v in present} for part in (self.levels, self.below))
        )

    def uncertain(self) -> "Event":
        """Drop the conditions whose probability is 0 or 1. `least` may then be 0 or less."""
        parts = (self.levels, self.below)
        levels, below = ({v: p for v, p in part.items() if 0 < p < 1} for part in parts)
        sure = sum(p == 1 for part in parts for p in part.values())
        return Event(levels, self.least - sure, below)

    def occurs(self, holds: Array) -> Array:
        """Say in which rows it occurs, given which conditions hold, as (conditions, rows)."""
        return holds.sum(axis=0) >= self.least


def joined(conditions: list[str], how: HowMany) -> str:
    """An event in words."""
    if how in get_args(How):
        return (" or " if how == "any" else " and ").join(conditions)
    return f"at least {how} of {', '.join(conditions)}"
