"""A margin that is built on another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import msgspec

from tailtree.margins.margin import Margin


@dataclass(frozen=True, kw_only=True)
class Adjusted(Margin):
    inner: Margin

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", self.inner.share)
        object.__setattr__(self, "months", self.inner.months)

    @property
    def law(self) -> str:
        return self.inner.law

    def at(self, value: float) -> Self:
        return replace(self, inner=self.inner.at(value))

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        inner, resamples = self.inner.saved()
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "inner"}
        return msgspec.to_builtins(own) | {"inner": {"kind": self.inner.kind} | inner}, resamples

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """`saved["inner"]` is already a margin."""
        return msgspec.convert(dict(saved), cls)
