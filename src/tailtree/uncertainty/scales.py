"""The scales on which errors are taken to be normal, and are added."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

TINY = 1e-300  # This replaces 0 on the logit scale.
_NEARLY_1 = 1 - 1e-16


class Scale:
    """A transformation under which errors are taken to be normal. This base is the identity."""

    longest_move: float | None = None  # The largest change that is plausible as a normal error.

    def forward(self, values: ArrayLike) -> Any:
        """Transform values to the scale on which errors are added; here, the identity."""
        return np.asarray(values, float)

    def backward(self, values: ArrayLike) -> Any:
        """Transform values back to the quantity's original units; here, the identity."""
        return np.asarray(values, float)

    def unit(self, value: float) -> float:
        """Return d(quantity) / d(transformed quantity) at `value`, which is 1 for the identity."""
        return 1.0

    def is_inside(self, values: ArrayLike) -> Any:
        """Return whether each value is strictly inside the scale's range; here, is finite."""
        return np.isfinite(values)

    def shifted(self, estimate: float, start: float, end: float) -> float:
        """Return `estimate` shifted by the change from `start` to `end` on the transformed scale.

        This carries a change between two rough values over to an accurate estimate. If any of the
        three is at an end of the scale, return `end`, or `estimate` if nothing changed.
        """
        if not self.is_inside([estimate, start, end]).all():
            return estimate if start == end else end
        return float(self.backward(self.forward([estimate, start, end]) @ [1, -1, 1]))


class Logit(Scale):
    """The log odds of a probability."""

    longest_move = float(np.log(1e6))

    def forward(self, values: ArrayLike) -> Any:
        """Return the log odds of probabilities, which are clipped so that the result is finite."""
        return special.logit(np.clip(values, TINY, _NEARLY_1))

    def backward(self, values: ArrayLike) -> Any:
        """Convert log odds back to probabilities."""
        return special.expit(values)

    def unit(self, value: float) -> float:
        """Return dp / d logit(p) = p (1 − p) at p = `value`, kept above 0 to allow division."""
        return max(value * (1 - value), TINY)

    def is_inside(self, values: ArrayLike) -> Any:
        """Return whether each probability lies strictly between 0 and 1."""
        return np.greater(values, 0) & np.less(values, 1)


LINEAR, LOGIT = Scale(), Logit()
