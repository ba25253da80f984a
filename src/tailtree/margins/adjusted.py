"""The base class of margins that wrap another margin."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import msgspec

from tailtree.margins.curve import SurvivalCurve
from tailtree.margins.margin import Margin, renamed


@dataclass(frozen=True, kw_only=True)
class Adjusted(Margin):
    """A margin that adds a trend, a bound or predictive averaging to an `inner` margin."""

    inner: Margin

    def __post_init__(self) -> None:
        """Copy the attributes that a wrapper shares with its inner margin, though it is frozen."""
        object.__setattr__(self, "share", self.inner.share)
        object.__setattr__(self, "months", self.inner.months)
        object.__setattr__(self, "has_predictive", self.inner.has_predictive)

    @property
    def law(self) -> str:
        """The name of the inner margin's distribution, such as "generalized Pareto"."""
        return self.inner.law

    def at(self, value: float) -> Self:
        """Return a copy with the inner margin moved to this value of a trend's covariate."""
        return replace(self, inner=self.inner.at(value))

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return the inner margin's predictive survival curve, for this prior sd of the shape."""
        return self.inner.predictive_curve(shape_sd)

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """Return the fields for fit.json, and the inner margin's bootstrap resamples.

        The inner margin's fields are nested under "inner".
        """
        inner_fields, resamples = self.inner.saved()
        names = (f.name for f in fields(self) if f.name != "inner")
        wrapper_fields = msgspec.to_builtins({name: getattr(self, name) for name in names})
        nested = {"inner": {"kind": self.inner.kind} | inner_fields}
        return renamed(wrapper_fields, self.file_keys) | nested, resamples
