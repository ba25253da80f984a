"""The generalized Pareto distribution (GPD), and a tail that follows it above a threshold."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from tailtree._ranges import LARGEST, Finite, Positive, Share
from tailtree.margins.gpd.likelihood import cumulative_hazard


@dataclass(frozen=True)
class Tail:
    """A GPD tail: P(X > x) = rate · (1 − GPD(x − threshold)) for x at or above the threshold."""

    threshold: Finite
    rate: Share
    scale: Positive
    shape: Annotated[float, Meta(ge=-1, le=1e9)]  # huge if nearly all excesses are censored

    @property
    def end_point(self) -> float:
        """The upper end point of the GPD tail, which is finite only for a negative shape."""
        return self.threshold - self.scale / self.shape if self.shape < 0 else np.inf

    def probability(self, level: float) -> float:
        """Return P(X > level) for a level at or above the threshold: rate times GPD survival."""
        return float(self.rate * gpd_survival(level - self.threshold, self.scale, self.shape))


def gpd_survival(x: ArrayLike, scale: float, shape: float) -> Any:
    """Return the GPD survival function (1 + shape · x / scale)^(−1/shape) of an excess x."""
    return np.exp(-cumulative_hazard(np.maximum(x, 0) / scale, shape))


def gpd_quantile(survival: ArrayLike, scale: float, shape: float) -> Any:
    """Return the GPD excess with the exceedance probability p = `survival`.

    It is scale · (p^(−shape) − 1) / shape, or −scale · log p at shape 0, capped to stay finite.
    """
    with np.errstate(divide="ignore", over="ignore"):
        hazard = -np.log(survival)
        return np.minimum(scale * (np.expm1(shape * hazard) / shape if shape else hazard), LARGEST)
