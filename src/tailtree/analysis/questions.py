"""A question about several variables, and how the limits of its parts make one interval."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._choices import How
from tailtree._common import Node
from tailtree.estimation.uncertainty import Interval
from tailtree.models.tree import TreeModel

Chances = dict[Node, float]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Question:
    """`asked` and `given` hold each variable's probability in a row that observes it.

    `shares` says how much of a year's rows that is. The shorter seasons lie within the longer.
    """

    how: How
    asked: Chances
    given: Chances
    shares: Mapping[Node, float]

    def answer(self, model: TreeModel) -> float:
        return self._answer(model, self.asked, self.given)

    def limits(
        self,
        model: TreeModel,
        margins: Mapping[Node, Limits],
        condition: Mapping[Node, Limits],
        dependence: Callable[[Callable[[TreeModel], float]], Interval],
    ) -> Limits:
        """The margins move to their limits together, as if their errors were perfectly correlated.

        On the logit scale that adds in quadrature to the moves by the dependence and the condition.
        """

        def at(asked: Chances, given: Chances = self.given, other: TreeModel = model) -> float:
            least = other.rarest_condition(asked, given) if given else 0
            return self._answer(other, asked, {v: max(q, least, 1e-300) for v, q in given.items()})

        low, high = ({v: ends[side] for v, ends in margins.items()} for side in (0, 1))
        estimate = at(self.asked)
        if estimate == 0:
            return 0.0, max(dependence(lambda other: at(high, other=other)).upper, 1e-300)
        found = dependence(lambda other: at(self.asked, other=other))
        moved = [at(low), at(high), found.lower, found.upper]
        moved += [at(self.asked, {v: q}) for v, ends in condition.items() for q in ends]
        centre, moves = _logit([estimate])[0], _logit(moved) - _logit([estimate])
        lower = special.expit(centre - np.linalg.norm(moves[moves < 0])) if min(moved) else 0.0
        upper = special.expit(centre + np.linalg.norm(moves[moves > 0]))
        return float(min(lower, estimate)), float(max(upper, estimate))

    def _answer(self, model: TreeModel, asked: Chances, given: Chances) -> float:
        whole = min((self.shares[v] for v in given), default=1.0)
        total = covered = 0.0
        for share in sorted({min(self.shares[v], whole) for v in asked}):
            present = {v: p for v, p in asked.items() if self.shares[v] >= share}
            if self.how == "any" or len(present) == len(asked):
                chance = model.exceedance_probability(present, how=self.how, given=given or None)
                total += (share - covered) * chance
            covered = share
        return total / whole


def _logit(probabilities: Iterable[float]) -> np.ndarray:
    return special.logit(np.clip(list(probabilities), 1e-300, 1 - 1e-16))
