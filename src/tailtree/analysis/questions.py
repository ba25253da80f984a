"""A question about several variables, and how the limits of its parts make one interval."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tailtree._common import Node
from tailtree.estimation.intervals import TINY, Interval, Quantity, logits
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree

Chances = dict[Node, float]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Question:
    """The event and `given` hold each variable's probability in a row that observes it.

    `shares` says how much of a year's rows that is. The shorter seasons lie within the longer.
    """

    event: Event
    given: Chances
    shares: Mapping[Node, float]

    def answer(self, model: OnTree) -> float:
        whole = min((self.shares[v] for v in self.given), default=1.0)
        total = covered = 0.0
        for share in sorted({min(self.shares[v], whole) for v in self.event.levels}):
            present = [v for v in self.event.levels if self.shares[v] >= share]
            total += (share - covered) * model.chance(self.event.among(present), self.given)
            covered = share
        return total / whole

    def limits(
        self,
        model: OnTree,
        margins: Mapping[Node, Limits],
        condition: Mapping[Node, Limits],
        dependence: Callable[[Quantity], Interval],
    ) -> Limits:
        """The margins move to their limits together, as if their errors were perfectly correlated.

        On the logit scale that adds in quadrature to the moves by the dependence and the condition.
        """
        low, high = (
            replace(self, event=self.event.at({v: ends[side] for v, ends in margins.items()}, {}))
            for side in (0, 1)
        )
        estimate = self.nearest_answer(model)
        if estimate == 0:
            return 0.0, max(dependence(high.nearest_answer).upper, TINY)
        found = dependence(self.nearest_answer)
        others = [replace(self, given={v: q}) for v, ends in condition.items() for q in ends]
        moved = [other.nearest_answer(model) for other in (low, high, *others)]
        moved += [found.lower, found.upper]
        centre, moves = logits([estimate])[0], logits(moved) - logits([estimate])
        lower = special.expit(centre - np.linalg.norm(moves[moves < 0])) if min(moved) else 0.0
        upper = special.expit(centre + np.linalg.norm(moves[moves > 0]))
        return float(min(lower, estimate)), float(max(upper, estimate))

    def nearest_answer(self, model: OnTree) -> float:
        """A condition that is too rare for the model counts as the rarest that it can take."""
        least = model.rarest_condition(self.event.levels, self.given) if self.given else 0
        given = {v: max(q, least, TINY) for v, q in self.given.items()}
        return replace(self, given=given).answer(model)
