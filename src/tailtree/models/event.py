"""What a question asks: levels for some variables, and how many of them must be passed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import get_args

from tailtree._choices import How
from tailtree._common import Array, Node, check_choice


@dataclass(frozen=True)
class Event:
    """At least `least` of the variables pass their levels.

    For a model, a level is the marginal probability of passing it. Elsewhere it may be in the
    data's units.
    """

    levels: Mapping[Node, float]
    least: int

    @classmethod
    def of(cls, levels: Mapping[Node, float], how: How) -> "Event":
        """From the words that users ask in."""
        check_choice("value of how", how, get_args(How))
        return cls(levels, 1 if how == "any" else len(levels))

    @property
    def possible(self) -> bool:
        return self.least <= len(self.levels)

    def at(self, levels: Mapping[Node, float]) -> "Event":
        """The same question at other levels, or on another scale."""
        return replace(self, levels=levels)

    def among(self, present: Collection[Node]) -> "Event":
        """When only these variables can pass."""
        return self.at({node: x for node, x in self.levels.items() if node in present})

    def occurs(self, passed: Array) -> Array:
        """For each column of (variables, rows), which says whether a variable passed its level."""
        return passed.sum(axis=0) >= self.least

    def words(self, side: str) -> str:
        joint = " or " if self.least == 1 else " and "
        return joint.join(f"{node} {side} {level:g}" for node, level in self.levels.items())
