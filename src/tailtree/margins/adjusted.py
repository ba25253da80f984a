"""A margin that is built on another."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import msgspec

from tailtree.margins.curve import SurvivalCurve
from tailtree.margins.margin import Margin, renamed


@dataclass(frozen=True, kw_only=True)
class Adjusted(Margin):
    inner: Margin

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", self.inner.share)
        object.__setattr__(self, "months", self.inner.months)
        object.__setattr__(self, "has_predictive", self.inner.has_predictive)

    @property
    def law(self) -> str:
        return self.inner.law

    def at(self, value: float) -> Self:
        return replace(self, inner=self.inner.at(value))

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        return self.inner.predictive_curve(shape_sd)

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        inner, resamples = self.inner.saved()
        names = (f.name for f in fields(self) if f.name != "inner")
        own = msgspec.to_builtins({name: getattr(self, name) for name in names})
        return renamed(own, self.file_keys) | {
            "inner": {"kind": self.inner.kind} | inner
        }, resamples
