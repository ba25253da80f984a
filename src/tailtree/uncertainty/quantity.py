"""A function of a fit for which a confidence interval is wanted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tailtree._common import Node
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.delta import OfModel
from tailtree.uncertainty.scales import Scale


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """A function of the dependence model, with the facts needed to propagate errors into it."""

    name: str  # The name in messages, such as "the probability".
    value: OfModel  # The quantity under any dependence model, with the margins at their estimates.
    nodes: Sequence[Node]  # The variables whose dependence the quantity depends on.
    scale: Scale  # The scale on which its error is taken to be normal.
    most: float = math.inf  # The quantity's upper bound under any dependence.
    # If a model is slow to evaluate, changes in the quantity are computed from rough models.
    is_slow: Callable[[OnTree], bool] = lambda _: False
    is_simulated: bool = False  # True if each value needs a simulation, so that few are affordable.
    has_slopes: bool = True  # False for noisy summaries, whose limits come from their spread.

    def moves_from(self, model: OnTree, estimate: Any) -> Callable[[OfModel, OnTree], Any]:
        """Return evaluate(function, other), which gives this quantity for a perturbed fit.

        `function` is `value` or a variant of it, and `other` is the fitted `model` or a model near
        it. Usually the result is just function(other). If that is slow, fast rough models give the
        change from the fitted value, and this change is applied to the accurate `estimate`.
        """
        if not self.is_slow(model):
            return lambda function, other: function(other)
        start = self.value(model.rough())
        return lambda function, other: self.scale.shifted(estimate, start, function(other.rough()))
