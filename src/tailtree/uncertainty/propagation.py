"""The one routine that joins the errors of the margins and of the dependence."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailtree._common import listing
from tailtree.uncertainty.delta import OfModel
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import Interval
from tailtree.uncertainty.quadrature import add_in_quadrature
from tailtree.uncertainty.quantity import Quantity


class Propagation:
    """The errors of a fit, carried into an estimate of a quantity."""

    def __init__(
        self, quantity: Quantity, estimate: Any, errors: DependenceErrors, confidence: float
    ) -> None:
        self.quantity, self.confidence, self.model = quantity, confidence, errors.model
        self.estimate = self._number(estimate, "estimate")
        self.dependence = errors.limits(quantity, estimate, confidence)

    def limits(
        self, at_limits: Sequence[OfModel] = (), within: tuple[Any, Any] = (-np.inf, np.inf)
    ) -> tuple[Any, Any]:
        """The lower and the upper confidence limit, which hold the estimate and are never NaN.

        Parameters
        ----------
        at_limits
            The quantity with a further source of error, such as the margins, at each of its limits.
            Its effect and that of the dependence add in quadrature, on the quantity's scale.
        within
            The least and the most that the quantity can be.
        """
        estimate, found = self.estimate, self.dependence
        ends = found.lower, np.minimum(found.upper, self.quantity.most)
        moved = [self._number(end, "error of the dependence") for end in ends]
        if at_limits:
            evaluate = self.quantity.moves_from(self.model, estimate)
            values = (evaluate(function, self.model) for function in at_limits)
            moved += [self._number(value, "error of the margins") for value in values]
        lower, upper = np.clip(add_in_quadrature(estimate, moved, self.quantity.scale), *within)
        return np.minimum(lower, estimate), np.maximum(upper, estimate)

    def interval(self) -> Interval:
        """Return the confidence interval with the margins taken as known."""
        numbers = map(float, (self.estimate, self.dependence.se, *self.limits()))
        estimate, se, lower, upper = numbers
        return Interval(estimate, se, lower, upper, self.confidence)

    def _number(self, value: Any, part: str) -> Any:
        if np.isnan(value).any():
            raise ValueError(
                f"{self.quantity.name} cannot be found from this fit: the {part} is not a number. "
                f"See the fit's findings on {listing(self.quantity.nodes)}"
            )
        return value
