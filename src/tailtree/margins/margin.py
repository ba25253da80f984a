"""The interface of a fitted marginal distribution. Large values are the extreme ones."""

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
    """The distribution of one variable in a row, day or event in which it is observed."""

    kind: ClassVar[str]  # the name of the class in a saved fit
    file_keys: ClassVar[Mapping[str, str]] = {}  # a field's name in a saved fit, if that differs

    has_predictive: bool = False  # whether the class defines `_predictive_curve`
    share: float  # the share of a year's rows in which the variable is observed
    months: tuple[int, ...]  # the months in which the variable is observed

    @property
    @abstractmethod
    def law(self) -> str:
        """The name of the distribution of the extremes, such as "generalized Pareto"."""

    @abstractmethod
    def probability(self, level: float) -> float:
        """Return the probability of exceeding a level: the survival function."""

    @abstractmethod
    def level(self, probability: ArrayLike) -> Any:
        """Return the least level that is exceeded with at most this probability."""

    @abstractmethod
    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return a confidence interval for the probability of exceeding a level."""

    @abstractmethod
    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return confidence limits for the levels with these m exceedance probabilities.

        The result has the shape (2, m), with the lower limits in its first row.
        """

    @abstractmethod
    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the methods behind the confidence limits at this level, as keys of `METHODS`.

        The first method gives the limits, and any further methods widen them.
        """

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether the confidence limits at this level come from a block bootstrap.

        Such limits already allow for differences between seasons.
        """
        return False

    @property
    def end_point(self) -> float:
        """The upper end point of the fitted distribution, which is infinite if it has none."""
        return np.inf

    @property
    def highest(self) -> float:
        """The known upper bound of the variable, or infinity if there is none.

        The variable can attain this bound. Unlike a fitted end point, the bound has no error.
        """
        return np.inf

    def at(self, value: float) -> "Margin":
        """Return the margin at another value of a trend's covariate, such as another year.

        A margin without a trend is the same at every value.
        """
        return self

    def predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return the posterior predictive survival function of the tail, and cache it.

        `shape_sd` is the standard deviation of the normal prior on the shape parameter.
        """
        if shape_sd not in self._curves:
            self._curves[shape_sd] = self._predictive_curve(shape_sd)
        return self._curves[shape_sd]

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Compute the predictive survival curve. A class with `has_predictive` overrides this."""
        raise NotImplementedError

    @cached_property
    def _curves(self) -> dict[float, SurvivalCurve]:
        """The cache of predictive survival curves, keyed by the prior's `shape_sd`."""
        return {}

    def rules_out(self, level: float) -> bool:
        """Return whether the margin gives probability 0 to exceeding this level."""
        return level >= self.end_point

    @property
    @abstractmethod
    def extremes(self) -> tuple[Array, float]:
        """The ascending values that the tail was fitted to, and the probability of such a value."""

    @abstractmethod
    def summary(self, sign: int) -> dict[str, Any]:
        """Return this margin's row in the table of margins.

        `sign` is −1 for a lower tail, which was fitted to negated data, and otherwise 1. Levels are
        multiplied by it.
        """

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """Return the fields for fit.json, and a list with an entry for each bootstrap resample.

        The list is empty if the margin does not use resamples.
        """
        return renamed(asdict(self), self.file_keys), []  # type: ignore[call-overload]

    @classmethod
    def from_saved(cls, fields: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """Rebuild a margin from the output of `saved`, checking each field against its type.

        Raise ValueError for an invalid field, and name the field as the file does.
        """
        class_fields = renamed(fields, {key: name for name, key in cls.file_keys.items()})
        try:
            return msgspec.convert(class_fields, cls, dec_hook=_decoded)
        except msgspec.ValidationError as error:
            as_in_file = re.sub(
                r"\w+", lambda name: cls.file_keys.get(name[0], name[0]), str(error)
            )
            raise ValueError(as_in_file) from None


def _decoded(_: type, value: Any) -> Any:
    """Decode a saved field whose type msgspec does not know, as a float array.

    An inner margin has already been loaded, and is returned unchanged.
    """
    return value if isinstance(value, Margin) else np.array(value, float)


def renamed(fields: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Return a copy of a nested mapping, with its keys renamed by `names` (old to new)."""
    return {
        names.get(key, key): renamed(value, names) if isinstance(value, dict) else value
        for key, value in fields.items()
    }
