"""The confidence interval that users get, and Wald's and Wilson's textbook intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._display import Summarised
from tailtree.uncertainty.scales import Scale

LEAST_LIMIT = 1e-12  # No record can rule out a smaller probability.
# These describe the names in `Probability.methods`. A main method gives the limits, and the other
# methods may then widen them.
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
        """Yield the printed lines: the estimate and its interval, and any Monte Carlo error."""
        yield (
            f"{self.estimate:.4g} (standard error {self.se:.2g}; "
            f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g})"
        )
        yield from sampling_words(self.sampling_error)


def sampling_words(error: float) -> Iterator[str]:
    """Yield a line that reports a relative Monte Carlo standard error, or nothing if it is 0."""
    if error:
        size = f"{100 * error:.2g}%" if error >= 1e-4 else "under 0.01%"
        yield f"Simulated, with a standard error of {size} of the answer"


def method_words(methods: Sequence[str]) -> str:
    """Describe an interval's methods, as in "delta method, widened by the rival model"."""
    main = [method for method in methods if method in MAIN_METHODS] or methods[:1]
    main_words = " and ".join(METHODS[method] for method in methods if method in main)
    widening_words = " and ".join(METHODS[method] for method in methods if method not in main)
    return f"{main_words}, widened by {widening_words}" if widening_words else main_words


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")


def normal_quantile(confidence: float) -> float:
    """Return the normal quantile z of a two-sided interval, such as 1.96 for 0.95."""
    return float(special.ndtri((1 + confidence) / 2))


def wald(estimate: float, se: float, confidence: float, scale: Scale) -> Array:
    """Return Wald's [lower, upper] confidence limits, formed on a scale such as the logit.

    `estimate` and `se` are in the original units. An estimate at an end of the scale, such as a
    probability of 0, is returned as both limits.
    """
    half = normal_quantile(confidence) * se / scale.unit(estimate)
    if not scale.is_inside(estimate):
        return np.array([estimate, estimate])
    return scale.backward(scale.forward(estimate) + np.array([-half, half]))


def wilson(p: Array | float, n: float, z: Array | float) -> tuple[Any, Any]:
    """Return Wilson's score interval (lower, upper) for a proportion p observed in n trials.

    z is the normal quantile of the confidence level.
    """
    centre = p + z**2 / (2 * n)
    half = z * np.sqrt(p * (1 - p) / n + (z / (2 * n)) ** 2)
    lower, upper = (centre - half) / (1 + z**2 / n), (centre + half) / (1 + z**2 / n)
    return np.clip(lower, 0, p), np.clip(upper, p, 1)
