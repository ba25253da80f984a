"""A question about several variables, and how the limits of its parts make one interval."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from tailtree._common import Node
from tailtree.analysis.units import Limits
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.intervals import TINY, Interval, logits, moved_like

Chances = dict[Node, float]


@dataclass(frozen=True)
class Question:
    """The event and `given` hold each condition's probability in a row that observes it.

    `shares` says how much of a year's rows that is, if not all. The shorter seasons lie within the
    longer.
    """

    event: Event
    given: Chances
    shares: Mapping[Node, float] = field(default_factory=dict)

    @property
    def nodes(self) -> list[Node]:
        return list(dict.fromkeys([*self.event.nodes, *self.given]))

    def answer(self, model: OnTree) -> float:
        return sum(share * model.chance(event, self.given) for share, event in self._seasons())

    def nearest_answer(self, model: OnTree) -> float:
        """A condition that is too rare for the model counts as the rarest that it can take."""
        least = model.rarest_condition(self.event.levels, self.given) if self.given else 0
        given = {v: max(q, least, TINY) for v, q in self.given.items()}
        return replace(self, given=given).answer(model)

    def is_close(self, other: "Question") -> bool:
        """Whether the same conditions have the same probabilities, but for rounding."""
        first, second = (
            [*q.event.levels.values(), *q.event.below.values(), *q.given.values()]
            for q in (self, other)
        )
        return np.allclose(first, second, atol=0)

    def is_slow(self, model: OnTree) -> bool:
        return model.is_slow(self.event, self.given)

    def sampling_error(self, model: OnTree) -> float:
        parts = [event for _, event in self._seasons() if event.possible]
        return max(model.sampling_error(event, self.given) for event in parts)

    def limits(self, model: OnTree, found: Interval, ends: tuple["Question", "Question"]) -> Limits:
        """From the interval of the dependence, and the question at its margins' two limits.

        The margins move together, as if their errors were perfectly correlated. The condition
        moves apart from them.
        """
        others = [replace(self, event=end.event) for end in ends]
        others += [replace(self, given=end.given) for end in ends if self.given]
        if self.is_slow(model):
            rough = model.rough()
            start = self.nearest_answer(rough)
            moved = [moved_like(found.estimate, start, q.nearest_answer(rough)) for q in others]
        else:
            moved = [other.nearest_answer(model) for other in others]
        lower, upper = joined_limits(found.estimate, [*moved, found.lower, found.upper])
        likeliest = ends[1].event
        if likeliest.below and likeliest.least == likeliest.size and not self.given:
            # Large moves from a tiny estimate may add up to more than any one condition allows.
            upper = min(upper, *likeliest.levels.values(), *likeliest.below.values())
        return lower, upper

    def _seasons(self) -> Iterator[tuple[float, Event]]:
        """Each part of the year, with the conditions that can hold in it."""
        shares = {v: self.shares.get(v, 1.0) for v in self.nodes}
        whole, covered = min((shares[v] for v in self.given), default=1.0), 0.0
        for share in sorted({min(shares[v], whole) for v in self.event.nodes}):
            yield (
                (share - covered) / whole,
                self.event.among([v for v in shares if shares[v] >= share]),
            )
            covered = share


def joined_limits(estimate: float, moved: Iterable[float]) -> Limits:
    """Independent moves of a probability add in quadrature on the logit scale."""
    moved = list(moved)
    if estimate == 0:
        return 0.0, max(*moved, TINY)
    centre, moves = logits([estimate])[0], logits(moved) - logits([estimate])
    lower = special.expit(centre - np.linalg.norm(moves[moves < 0])) if min(moved) else 0.0
    upper = special.expit(centre + np.linalg.norm(moves[moves > 0]))
    return float(min(lower, estimate)), float(max(upper, estimate))
