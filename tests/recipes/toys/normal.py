"""A toy margin: the normal law, fitted to all of a station's values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailtree._common import Array
from tailtree._ranges import Finite, Months, Positive, Share
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit
from tailtree.uncertainty.intervals import normal_quantile


@dataclass(frozen=True, kw_only=True)
class NormalMargin(Margin):
    kind, law = "normal", "normal"

    location: Finite
    scale: Positive
    values: Array
    share: Share
    months: Months

    def probability(self, level: float) -> float:
        return float(special.ndtr((self.location - level) / self.scale))

    def level(self, probability: ArrayLike) -> Any:
        return self.location - self.scale * special.ndtri(np.clip(probability, 1e-300, 1 - 1e-16))

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        z = (self.location - level) / self.scale
        lower, upper = special.ndtr(z + self._errors(z, confidence)).ravel().tolist()
        return lower, upper

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        errors = self._errors(special.ndtri(probabilities), confidence)
        return self.level(probabilities) + self.scale * errors

    def limit_methods(self, level: float) -> tuple[str, ...]:
        return ("wald",)

    @property
    def extremes(self) -> tuple[Array, float]:
        return self.values, 1.0

    def summary(self, sign: int) -> dict[str, Any]:
        return {"n": len(self.values), "location": sign * self.location, "scale": self.scale}

    def _errors(self, z: Any, confidence: float) -> Array:
        se = np.sqrt((1 + z**2 / 2) / len(self.values))
        return np.outer([-1, 1], normal_quantile(confidence) * se)


class NormalFit(MarginFit):
    gives = NormalMargin

    def margin(self, per_year: float | None, resamples: Sequence[Any] = ()) -> NormalMargin:
        return NormalMargin(
            location=float(self.values.mean()),
            scale=float(self.values.std()),
            values=np.sort(self.values),
            share=self.station.share,
            months=self.station.months,
        )

    @classmethod
    def note(cls, fits: Sequence[Any]) -> str:
        return "Each margin is a normal law."
