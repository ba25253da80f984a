"""A generalized Pareto tail, and how often a variable enters it."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from tailtree._ranges import Finite, Positive, Share
from tailtree.margins.gpd.maximum_likelihood import gpd_survival


@dataclass(frozen=True)
class Tail:
    """P(X > x) = rate · (1 − GPD(x − threshold)) for x at or above the threshold."""

    threshold: Finite
    rate: Share
    scale: Positive
    shape: Annotated[float, Meta(ge=-1, le=1e9)]  # huge if nearly all excesses are censored

    @property
    def end_point(self) -> float:
        return self.threshold - self.scale / self.shape if self.shape < 0 else np.inf

    def probability(self, level: float) -> float:
        return float(self.rate * gpd_survival(level - self.threshold, self.scale, self.shape))
