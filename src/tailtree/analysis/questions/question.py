"""A question about several variables, on the scale of their marginal probabilities."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tailtree._common import Node
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.propagation import Propagation
from tailtree.uncertainty.quantity import Quantity
from tailtree.uncertainty.scales import LOGIT, TINY

Probabilities = dict[Node, float]


@dataclass(frozen=True)
class Question:
    """An event and its condition, each level given by its marginal probability.

    That is the probability in a row which observes the variable. `shares` says how much of a year's
    rows those are, if not all. The shorter seasons lie within the longer.
    """

    event: Event
    given: Probabilities
    shares: Mapping[Node, float] = field(default_factory=dict)

    @property
    def nodes(self) -> list[Node]:
        return list(dict.fromkeys([*self.event.nodes, *self.given]))

    def answer(self, model: OnTree) -> float:
        return sum(
            share * model.event_probability(event, self.given) for share, event in self._seasons()
        )

    def nearest_answer(self, model: OnTree) -> float:
        """Answer, taking a condition that is too rare for the model as its rarest."""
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

    @property
    def most(self) -> float:
        """The Fréchet bound: if m conditions may fail, one of the m + 1 rarest must hold."""
        event = self.event
        probabilities = sorted([*event.levels.values(), *event.below.values()])
        bound = sum(probabilities[: event.size - event.least + 1])
        return min(bound / max(min(self.given.values(), default=1.0), TINY), 1.0)

    @property
    def quantity(self) -> Quantity:
        return Quantity(
            name="the probability",
            value=self.nearest_answer,
            nodes=self.nodes,
            scale=LOGIT,
            most=self.most,
            is_slow=self.is_slow,
        )

    def limits(
        self, found: Propagation, ends: tuple["Question", "Question"]
    ) -> tuple[float, float]:
        """Confidence limits, given the question with its margins at each of their two limits.

        The margins move together, as if their errors were perfectly correlated. The condition
        moves apart from them.
        """
        others = [replace(self, event=end.event) for end in ends]
        others += [replace(self, given=end.given) for end in ends if self.given]
        most = replace(ends[1], given=ends[0].given).most
        lower, upper = found.limits([other.nearest_answer for other in others], (0, most))
        return float(lower), max(float(upper), min(TINY, most))  # only a bound rules it out

    def _seasons(self) -> Iterator[tuple[float, Event]]:
        """Yield each part of the year, with the conditions that can hold in it."""
        shares = {v: self.shares.get(v, 1.0) for v in self.nodes}
        whole, covered = min((shares[v] for v in self.given), default=1.0), 0.0
        for share in sorted({min(shares[v], whole) for v in self.event.nodes}):
            yield (
                (share - covered) / whole,
                self.event.among([v for v in shares if shares[v] >= share]),
            )
            covered = share
