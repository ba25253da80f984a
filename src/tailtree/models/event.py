"""Events of the form "at least so many of these conditions on the variables hold"."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import get_args

from tailtree._choices import How, HowMany
from tailtree._common import Array, Node


@dataclass(frozen=True)
class Event:
    """The event that at least `least` conditions hold.

    A condition is that a variable exceeds its entry in `levels`, or stays below its entry in
    `below`.

    For a model, each level is specified by the marginal probability of its condition. Elsewhere a
    level may be in the data's units.
    """

    levels: Mapping[Node, float]
    least: int
    below: Mapping[Node, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, levels: Mapping[Node, float], how: HowMany, below: Mapping[Node, float] | None = None
    ) -> "Event":
        """Build the event that "any", "all" or at least `how` of the conditions hold.

        The conditions are that variables exceed their `levels` or stay under those in `below`.
        """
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
        """The number of conditions, counting both exceedances and non-exceedances."""
        return len(self.levels) + len(self.below)

    @property
    def nodes(self) -> list[Node]:
        """The variables that the conditions refer to, each listed once."""
        return list(dict.fromkeys([*self.levels, *self.below]))

    @property
    def possible(self) -> bool:
        """Whether there are at least as many conditions as the event requires to hold."""
        return self.least <= self.size

    def at(self, levels: Mapping[Node, float], below: Mapping[Node, float]) -> "Event":
        """Return the event with new levels, and the same number of conditions required to hold.

        Variables must exceed `levels` or stay under `below`. The new levels may be on another
        scale.
        """
        return replace(self, levels=levels, below=below)

    def restricted_to(self, present: Collection[Node]) -> "Event":
        """Return the event without the conditions on variables that are not in `present`.

        The number of conditions that must hold stays the same, so the result may be impossible.
        """
        levels = {node: level for node, level in self.levels.items() if node in present}
        below = {node: level for node, level in self.below.items() if node in present}
        return self.at(levels, below)

    def uncertain(self) -> "Event":
        """Return the equivalent event without the conditions whose probability is 0 or 1.

        Each sure condition lowers `least`, the number that must hold, possibly to 0 or less.
        """
        levels = {node: p for node, p in self.levels.items() if 0 < p < 1}
        below = {node: p for node, p in self.below.items() if 0 < p < 1}
        n_sure = sum(p == 1 for p in (*self.levels.values(), *self.below.values()))
        return Event(levels, self.least - n_sure, below)

    def occurs(self, holds: Array) -> Array:
        """Return a mask of the observations in which at least `least` conditions hold.

        `holds` is a boolean array (conditions, observations).
        """
        return holds.sum(axis=0) >= self.least


def joined(conditions: list[str], how: HowMany) -> str:
    """Describe an event in words: "A or B", "A and B", or "at least 2 of A, B, C"."""
    if how in get_args(How):
        return (" or " if how == "any" else " and ").join(conditions)
    return f"at least {how} of {', '.join(conditions)}"
