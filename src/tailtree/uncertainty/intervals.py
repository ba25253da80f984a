"""An interval as users get it, and the two textbook ones: Wald's and Wilson's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._display import Summarised
from tailtree.uncertainty.scales import Scale

LEAST_LIMIT = 1e-12  # no record can rule out a smaller probability
# By the names in `Probability.methods`: what gives limits, and what may then widen them.
MAIN_METHODS = {
    "profile": "profile likelihood",
    "wald": "normal approximation",
    "wilson": "Wilson's interval",
    "delta": "delta method",
}
WIDENINGS = {
    "bootstrap": "the bootstrap",
    "overdispersion": "overdispersion",
    "trend": "the trend's error",
    "rival": "the rival model",
}
METHODS = MAIN_METHODS | WIDENINGS


@dataclass(frozen=True, repr=False)
class Interval(Summarised):
    """An estimate with its standard error and confidence interval.

    Attributes
    ----------
    estimate, se : float
        The estimate and its standard error.
    lower, upper, confidence : float
        The limits of the interval, and its level.
    sampling_error : float
        The estimate's relative Monte Carlo standard error, or 0 for an exact computation.
    """

    estimate: float
    se: float
    lower: float
    upper: float
    confidence: float
    sampling_error: float = 0.0

    def _summary(self) -> Iterator[str]:
        yield (
            f"{self.estimate:.4g} (standard error {self.se:.2g}; "
            f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g})"
        )
        yield from sampling_words(self.sampling_error)


def sampling_words(error: float) -> Iterator[str]:
    if error:
        size = f"{100 * error:.2g}%" if error >= 1e-4 else "under 0.01%"
        yield f"Simulated, with a standard error of {size} of the answer"


def method_words(methods: Sequence[str]) -> str:
    """Describe an interval's methods, as in "delta method, widened by the rival model"."""
    main = [m for m in methods if m in MAIN_METHODS] or methods[:1]
    first, rest = (
        " and ".join(METHODS[m] for m in methods if (m in main) == own) for own in (True, False)
    )
    return f"{first}, widened by {rest}" if rest else first


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")


def normal_quantile(confidence: float) -> float:
    """How many standard errors a two-sided interval extends either way."""
    return float(special.ndtri((1 + confidence) / 2))


def wald(estimate: float, se: float, confidence: float, scale: Scale) -> Array:
    """Wald's lower and upper limit, for an estimate that is normal on the scale."""
    half = normal_quantile(confidence) * se / scale.unit(estimate)
    if not scale.is_inside(estimate):
        return np.array([estimate, estimate])
    return scale.backward(scale.forward(estimate) + np.array([-half, half]))


def wilson(p: Array | float, n: float, z: Array | float) -> tuple[Any, Any]:
    """Wilson's limits for a share p of n rows, z standard errors either way."""
    centre, half = p + z**2 / (2 * n), z * np.sqrt(p * (1 - p) / n + (z / (2 * n)) ** 2)
    lower, upper = (centre - half) / (1 + z**2 / n), (centre + half) / (1 + z**2 / n)
    return np.clip(lower, 0, p), np.clip(upper, p, 1)
