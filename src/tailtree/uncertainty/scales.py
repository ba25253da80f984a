"""The scales on which errors are taken to be normal, and are added."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

TINY = 1e-300  # stands in for 0 on the logit scale
_NEARLY_1 = 1 - 1e-16


class Scale:
    """The quantity's own scale, as for a level."""

    longest_move: float | None = None  # that can still pass for a normal error

    def forward(self, values: ArrayLike) -> Any:
        return np.asarray(values, float)

    def backward(self, values: ArrayLike) -> Any:
        return np.asarray(values, float)

    def unit(self, value: float) -> float:
        """The change of the quantity for a small unit step on the scale."""
        return 1.0

    def is_inside(self, values: ArrayLike) -> Any:
        """Whether each value is short of the ends of the scale."""
        return np.isfinite(values)

    def shifted(self, estimate: float, start: float, end: float) -> float:
        """The estimate, moved on this scale as far as a rough one moves from start to end."""
        if not self.is_inside([estimate, start, end]).all():
            return estimate if start == end else end
        return float(self.backward(self.forward([estimate, start, end]) @ [1, -1, 1]))


class Logit(Scale):
    """The log odds of a probability."""

    longest_move = float(np.log(1e6))

    def forward(self, values: ArrayLike) -> Any:
        return special.logit(np.clip(values, TINY, _NEARLY_1))

    def backward(self, values: ArrayLike) -> Any:
        return special.expit(values)

    def unit(self, value: float) -> float:
        return max(value * (1 - value), TINY)

    def is_inside(self, values: ArrayLike) -> Any:
        return np.greater(values, 0) & np.less(values, 1)


LINEAR, LOGIT = Scale(), Logit()
