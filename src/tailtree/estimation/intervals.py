"""An interval for a probability under a fitted model, by the delta method."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._display import Summarised
from tailtree.models.on_tree import OnTree
from tailtree.models.slopes import slope

Quantity = Callable[[OnTree], float]


@dataclass(frozen=True, repr=False)
class Interval(Summarised):
    """An estimate with its standard error and confidence limits."""

    estimate: float
    se: float
    lower: float
    upper: float
    confidence: float

    def _summary(self) -> Iterator[str]:
        yield (
            f"{self.estimate:.4g} (standard error {self.se:.2g}; "
            f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g})"
        )


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")


def logit_interval(estimate: float, se: float, confidence: float, bias: float = 0) -> Interval:
    """A normal interval on the logit scale, which holds with and without the bias."""
    check_confidence(confidence)
    if not 0 < estimate < 1:
        return Interval(estimate, se, estimate, estimate, confidence)
    reach = special.ndtri((1 + confidence) / 2) * se
    moves = np.array([-reach - max(bias, 0), reach - min(bias, 0)]) / (estimate * (1 - estimate))
    lower, upper = special.expit(special.logit(estimate) + moves)
    return Interval(estimate, se, float(lower), float(upper), confidence)


def gradient(quantity: Quantity, model: OnTree, covariance: Array, edges: Collection[int]) -> Array:
    """Of a quantity that depends on these edges alone."""
    found, involved = np.zeros(len(covariance)), set(edges)
    for i, parameter in enumerate(model.parameters):
        if not involved.isdisjoint(parameter.edges):

            def moved(value: float, i: int = i) -> float:
                return quantity(model.with_parameters({i: value}))

            found[i] = slope(moved, parameter.value, parameter.bounds, covariance[i, i])
    return found
