"""A generalized Pareto tail, and how often a variable enters it."""

from dataclasses import dataclass

import numpy as np

from tailtree.margins.gpd import gpd_survival


@dataclass(frozen=True)
class Tail:
    """P(X > x) = rate · (1 − GPD(x − threshold)) for x at or above the threshold."""

    threshold: float
    rate: float
    scale: float
    shape: float

    @property
    def end_point(self) -> float:
        return self.threshold - self.scale / self.shape if self.shape < 0 else np.inf

    def probability(self, level: float) -> float:
        return float(self.rate * gpd_survival(level - self.threshold, self.scale, self.shape))
