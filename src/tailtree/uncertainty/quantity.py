"""A function of a fit that is to get a confidence interval."""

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
    name: str  # for a message, as in "the probability"
    value: OfModel  # under any model, with the margins at their estimates
    nodes: Sequence[Node]  # whose dependence it rests on
    scale: Scale
    most: float = math.inf  # under any dependence
    is_slow: Callable[[OnTree], bool] = lambda _: False  # its moves then come from rough models
    is_simulated: bool = False  # whether each value takes a sample of its own, so few can be had
    has_slopes: bool = True  # a table of noisy summaries has none, and goes by its spread

    def moves_from(self, model: OnTree, estimate: Any) -> Callable[[OfModel, OnTree], Any]:
        """How to evaluate this function, or one like it, under this model or one near it."""
        if not self.is_slow(model):
            return lambda function, other: function(other)
        start = self.value(model.rough())
        return lambda function, other: self.scale.shifted(estimate, start, function(other.rough()))
