"""What the rest of tailtree may ask of a margin. Large values are the extreme ones."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any, ClassVar, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.margins.curve import SurvivalCurve


class Margin(ABC):
    """One variable's distribution in a row, day or event that observes it."""

    kind: ClassVar[str]  # its name in a saved fit
    file_keys: ClassVar[Mapping[str, str]] = {}  # the fields that have another name there

    has_predictive: bool = False  # whether it defines `_predictive_curve`
    share: float  # of the rows of a year, those at which the variable is observed
    months: tuple[int, ...]  # in which it is

    @property
    @abstractmethod
    def law(self) -> str:
        """The law of its extremes, in words."""

    @abstractmethod
    def probability(self, level: float) -> float:
        """Return the probability of exceeding a level: the survival function."""

    @abstractmethod
    def level(self, probability: ArrayLike) -> Any:
        """The least level that is exceeded with at most this probability."""

    @abstractmethod
    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return a confidence interval for the probability of exceeding a level."""

    @abstractmethod
    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return confidence intervals (2, m) for the levels with these probabilities."""

    @abstractmethod
    def limit_methods(self, level: float) -> tuple[str, ...]:
        """What gives the limits at this level, and then what widens them; see `METHODS`."""

    def is_bootstrapped(self, level: float) -> bool:
        """Whether the limits at this level allow for differences between seasons."""
        return False

    @property
    def end_point(self) -> float:
        """The upper end point of the fitted law."""
        return np.inf

    @property
    def highest(self) -> float:
        """A bound that it reaches and that is not in doubt; unlike a fitted end point."""
        return np.inf

    def at(self, value: float) -> "Margin":
        """Return the margin at another value of the covariate."""
        return self

    def predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return its tail averaged over the parameters, given the prior's spread of the shape."""
        if shape_sd not in self._curves:
            self._curves[shape_sd] = self._predictive_curve(shape_sd)
        return self._curves[shape_sd]

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        raise NotImplementedError

    @cached_property
    def _curves(self) -> dict[float, SurvivalCurve]:
        return {}

    def rules_out(self, level: float) -> bool:
        return level >= self.end_point

    @property
    @abstractmethod
    def extremes(self) -> tuple[Array, float]:
        """The values that the tail was fitted to, ascending, and the probability of being one."""

    @abstractmethod
    def summary(self, sign: int) -> dict[str, Any]:
        """Return its row in the table of margins. `sign` restores the sign of a level."""

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """Return its fields for fit.json, and an entry for each resample if it uses them."""
        return renamed(asdict(self), self.file_keys), []  # type: ignore[call-overload]

    @classmethod
    def from_saved(cls, fields: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """Invert `saved`, checking each field against its annotated type."""
        own = renamed(fields, {key: name for name, key in cls.file_keys.items()})
        try:
            return msgspec.convert(own, cls, dec_hook=_decoded)
        except msgspec.ValidationError as error:
            as_in_file = re.sub(
                r"\w+", lambda name: cls.file_keys.get(name[0], name[0]), str(error)
            )
            raise ValueError(as_in_file) from None


def _decoded(_: type, value: Any) -> Any:
    """Turn a field that msgspec does not know into an array, unless it is an inner margin."""
    return value if isinstance(value, Margin) else np.array(value, float)


def renamed(fields: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Rename some keys of a mapping, and of the mappings within it."""
    return {
        names.get(key, key): renamed(value, names) if isinstance(value, dict) else value
        for key, value in fields.items()
    }
