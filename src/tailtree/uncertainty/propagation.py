"""The routine that combines the errors of the margins and of the dependence."""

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
    """The propagation of a fit's sampling errors into the estimate of a quantity."""

    def __init__(
        self, quantity: Quantity, estimate: Any, errors: DependenceErrors, confidence: float
    ) -> None:
        """Check the estimate, and compute its limits from the error of the dependence alone."""
        self.quantity = quantity
        self.confidence = confidence
        self.model = errors.model
        self.estimate = self._checked_for_nan(estimate, "estimate")
        self.dependence = errors.limits(quantity, estimate, confidence)

    def limits(
        self, at_limits: Sequence[OfModel] = (), within: tuple[Any, Any] = (-np.inf, np.inf)
    ) -> tuple[Any, Any]:
        """Return the confidence limits (lower, upper), which enclose the estimate and are not NaN.

        Parameters
        ----------
        at_limits
            Functions of the model that give the quantity when a further source of error, such as
            the margins, is at one of its confidence limits. Their effects and the effect of the
            dependence add in quadrature, on the quantity's scale.
        within
            The smallest and the largest value that the quantity can have.
        """
        estimate = self.estimate
        ends = self.dependence.lower, np.minimum(self.dependence.upper, self.quantity.most)
        moved = [self._checked_for_nan(end, "error of the dependence") for end in ends]
        if at_limits:
            evaluate = self.quantity.moves_from(self.model, estimate)
            values = (evaluate(function, self.model) for function in at_limits)
            moved += [self._checked_for_nan(value, "error of the margins") for value in values]
        lower, upper = np.clip(add_in_quadrature(estimate, moved, self.quantity.scale), *within)
        return np.minimum(lower, estimate), np.maximum(upper, estimate)

    def interval(self) -> Interval:
        """Return the confidence interval with the margins taken as known."""
        numbers = map(float, (self.estimate, self.dependence.se, *self.limits()))
        estimate, se, lower, upper = numbers
        return Interval(estimate, se, lower, upper, self.confidence)

    def _checked_for_nan(self, value: Any, part: str) -> Any:
        """Return `value`, or raise ValueError if it has a NaN. `part` names it in the message."""
        if np.isnan(value).any():
            raise ValueError(
                f"{self.quantity.name} cannot be found from this fit: the {part} is not a number. "
                f"See the fit's findings on {listing(self.quantity.nodes)}"
            )
        return value
