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
    """A joint event and an optional condition, with each level given by its marginal probability.

    A marginal probability refers to a row in which the variable is observed. `shares` says what
    share of a year's rows that is, if not all. The shorter seasons lie within the longer.
    """

    event: Event
    given: Probabilities
    shares: Mapping[Node, float] = field(default_factory=dict)

    @property
    def nodes(self) -> list[Node]:
        """The distinct variables in the event or in the condition."""
        return list(dict.fromkeys([*self.event.nodes, *self.given]))

    def answer(self, model: OnTree) -> float:
        """Return the model's probability of the event, given the condition if there is one.

        If the variables have different seasons, it is the weighted sum over the parts of the year.
        """
        return sum(
            share * model.event_probability(event, self.given) for share, event in self._seasons()
        )

    def nearest_answer(self, model: OnTree) -> float:
        """Return the event's probability, keeping the condition within the model's range.

        A condition that is too rare for the model to compute is replaced by the rarest that it can.
        """
        least = model.rarest_condition(self.event.levels, self.given) if self.given else 0
        given = {v: max(q, least, TINY) for v, q in self.given.items()}
        return replace(self, given=given).answer(model)

    def is_close(self, other: "Question") -> bool:
        """Return whether another version of this question has the same marginal probabilities."""
        first, second = (
            [*q.event.levels.values(), *q.event.below.values(), *q.given.values()]
            for q in (self, other)
        )
        return np.allclose(first, second, atol=0)

    def is_slow(self, model: OnTree) -> bool:
        """Return whether this model needs a slow method, such as simulation, for the answer."""
        return model.is_slow(self.event, self.given)

    def sampling_error(self, model: OnTree) -> float:
        """Return the answer's relative Monte Carlo error: the largest over the seasons."""
        parts = [event for _, event in self._seasons() if event.possible]
        return max(model.sampling_error(event, self.given) for event in parts)

    @property
    def most(self) -> float:
        """The Fréchet upper bound on the answer, which holds under any dependence.

        If m of the event's conditions may fail, at least one of the m + 1 rarest must hold. The sum
        of their probabilities is divided by the probability of `given`, if there is any.
        """
        event = self.event
        probabilities = sorted([*event.levels.values(), *event.below.values()])
        bound = sum(probabilities[: event.size - event.least + 1])
        return min(bound / max(min(self.given.values(), default=1.0), TINY), 1.0)

    @property
    def quantity(self) -> Quantity:
        """The answer as a function of the model, for a confidence interval on the logit scale."""
        return Quantity(
            name="the probability",
            value=self.nearest_answer,
            nodes=self.nodes,
            scale=LOGIT,
            most=self.most,
            is_slow=self.is_slow,
        )

    def limits(
        self, propagation: Propagation, ends: tuple["Question", "Question"]
    ) -> tuple[float, float]:
        """Return confidence limits for the answer, from the errors of margins and dependence.

        `propagation` carries the estimate and the error of the dependence. `ends` holds the
        question with
        all marginal probabilities at their lower limits, and at their upper limits. The event's
        margins move together, as if perfectly correlated, and the condition's margin moves
        separately.
        """
        others = [replace(self, event=end.event) for end in ends]
        others += [replace(self, given=end.given) for end in ends if self.given]
        most = replace(ends[1], given=ends[0].given).most
        lower, upper = propagation.limits([other.nearest_answer for other in others], (0, most))
        return float(lower), max(float(upper), min(TINY, most))  # only a bound can give 0

    def _seasons(self) -> Iterator[tuple[float, Event]]:
        """Split the year by which variables are observed, and yield (weight, event) for each part.

        The event is restricted to the variables observed in that part. With a condition, the
        weights are shares of the condition's season.
        """
        shares = {v: self.shares.get(v, 1.0) for v in self.nodes}
        whole = min((shares[v] for v in self.given), default=1.0)
        covered = 0.0
        for share in sorted({min(shares[v], whole) for v in self.event.nodes}):
            observed = [v for v in shares if shares[v] >= share]
            yield (share - covered) / whole, self.event.restricted_to(observed)
            covered = share
