"""The margin of annual maxima, which is a generalized extreme value (GEV) distribution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree._ranges import (
    Finite,
    Months,
    Positive,
    Share,
    check_inverse_information,
    checked_array,
    require,
)
from tailtree.data.censoring import EXACT, LEFT_CENSORED, RIGHT_CENSORED
from tailtree.margins.curve import SurvivalCurve
from tailtree.margins.gev.likelihood import (
    SHAPES,
    GEVLikelihood,
    gev_flag,
    gev_quantile,
    gev_survival,
)
from tailtree.margins.gev.low_peaks import LowPeaks
from tailtree.margins.gev.predictive import predictive_survival
from tailtree.margins.gpd.confidence_region import directions
from tailtree.margins.likelihood import inverse_information
from tailtree.margins.margin import Margin
from tailtree.margins.shape_prior import ShapePrior
from tailtree.margins.unlike import widen_pooled_limits
from tailtree.uncertainty.intervals import LEAST_LIMIT, normal_quantile, wilson

# The bisection for the border of a likelihood region starts at this multiple of the Wald
# ellipsoid's radius, and takes so many steps.
_FURTHEST, _HALVINGS = 6.0, 12
# A predictive curve starts so many mean deviations below the least value. Next to no mass is lower.
_BELOW = 3.0


@dataclass(frozen=True, kw_only=True)
class GEVMargin(Margin):
    """A GEV margin, with profile likelihood confidence intervals."""

    kind = "gev"
    has_predictive = True
    file_keys: ClassVar = {"censoring": "sides"}

    location: Finite
    scale: Positive
    shape: Annotated[float, Meta(ge=SHAPES[0], le=SHAPES[1])]
    covariance: Array  # of location, scale and shape
    values: Array  # the annual maxima, ascending
    censoring: Array  # 1 for a right-censored value, −1 for a left-censored value, and otherwise 0
    months: Months
    share: Share = 1.0
    pooled: bool = False  # whether the shape is pooled with other stations
    guarded: bool = False  # whether pooled limits allow for a station that is unlike the others
    resamples: int = 0  # the number of bootstrap resamples, which do not change these limits
    quiet: Finite | None = None  # the maximum of a year in which nothing happened, if there is one
    censored_below: Finite | None = None  # the level at which low peaks were left-censored, if any

    def probability(self, level: float) -> float:
        """Return the probability that a year's maximum exceeds the level."""
        return float(self._survival(level, *self._law))

    def level(self, probability: ArrayLike) -> Any:
        """Return the level that a year's maximum exceeds with this probability."""
        return self._quantile(probability, *self._law)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return profile likelihood limits for the probability of exceeding a level in a year.

        Among censored low peaks, the limits also cover Wilson's interval. If the shape is pooled,
        they are widened in case the station is unlike the others.
        """
        probabilities = np.append(
            self._survival(level, *self._laws(confidence)), self.probability(level)
        )
        if self._low_peaks and level < self._low_peaks.threshold:
            probabilities = np.append(probabilities, self._wilson(probabilities[-1], confidence))
        limits = float(probabilities.min()), float(max(probabilities.max(), LEAST_LIMIT))
        if not self.guarded:
            return limits
        unpooled_limits = partial(self._unpooled.probability_limits, level)
        return tuple(
            widen_pooled_limits(limits, unpooled_limits, self._shape_gap, confidence).tolist()
        )

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return profile likelihood limits (2, m) for the levels with these yearly probabilities.

        Among censored low peaks, the limits also cover Wilson's interval. If the shape is pooled,
        they are widened in case the station is unlike the others.
        """
        border_levels = self._quantile(probabilities[:, None], *self._laws(confidence))
        levels = np.column_stack([border_levels, self.level(probabilities)])
        ends = np.array([levels.min(axis=1), levels.max(axis=1)])
        if self._low_peaks:
            upper, lower = self.level(self._wilson(probabilities, confidence))
            wider = [np.minimum(ends[0], lower), np.maximum(ends[1], upper)]
            ends = np.where(ends < self._low_peaks.threshold, wider, ends)
        if not self.guarded:
            return ends
        return widen_pooled_limits(
            ends, partial(self._unpooled.level_limits, probabilities), self._shape_gap, confidence
        )

    @property
    def law(self) -> str:
        """The name of the distribution, for messages and reports."""
        return "generalized extreme value"

    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the method of the limits: Wilson's among censored low peaks, else the profile."""
        return ("wilson" if self._low_peaks and level < self._low_peaks.threshold else "profile",)

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether a bootstrap was run. It leaves the limits of annual maxima unchanged."""
        return self.resamples > 0

    @property
    def end_point(self) -> float:
        """The upper end point of the GEV, which is finite only for a negative shape."""
        return self.location - self.scale / self.shape if self.shape < 0 else np.inf

    @property
    def extremes(self) -> tuple[Array, float]:
        """The ascending annual maxima, and the probability that a year has such a value.

        That probability is 1, since a GEV law is fitted to every year and not only above a
        threshold. A year in which no event was recorded was left-censored for the fit. Here it gets
        the value `quiet`, which stands for such a year, in place of its censoring limit.
        """
        if self.quiet is None:
            return self.values, 1.0
        is_quiet = (self.values == self.values[0]) & (self.censoring == LEFT_CENSORED)
        return np.sort(np.where(is_quiet, self.quiet, self.values)), 1.0

    def summary(self, sign: int) -> dict[str, Any]:
        """Return the row in the table of margins. `sign` is −1 for a negated lower tail."""
        names, errors = ("location", "scale", "shape"), np.sqrt(np.diag(self.covariance))
        row: dict[str, Any] = {"n": len(self.values)} | dict(zip(names, self._law, strict=True))
        row |= {f"{name}_se": error for name, error in zip(names, errors, strict=True)}
        row |= {"location": sign * self.location, "flag": gev_flag(self.shape)}
        if self.censored_below is not None:
            row["censored_above" if sign < 0 else "censored_below"] = sign * self.censored_below
        return row

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """Return the fields for fit.json, and a placeholder None for each bootstrap resample."""
        return super().saved()[0], [None] * self.resamples

    @classmethod
    def from_saved(cls, fields: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """Rebuild the margin from a saved fit. Raise ValueError if its fields are inconsistent.

        The messages use the keys of the file, where the codes of `censoring` are called "sides".
        """
        margin = super().from_saved(fields, resamples)
        values = checked_array(margin.values, "values", (None,))
        require(len(set(values)) > 1 and np.diff(values) >= 0, "values", "be ascending, and vary")
        require(
            checked_array(margin.censoring, "sides", values.shape, -1, 1) % 1 == 0,
            "sides",
            "be whole",
        )
        require(margin.quiet is None or margin.quiet < values[0], "quiet", "lie below the values")
        require(
            margin.censored_below is None
            or (
                (values[margin.censoring != RIGHT_CENSORED] < margin.censored_below).any()
                and (values[margin.censoring == EXACT] > margin.censored_below).any()
            ),
            "censored_below",
            "lie among the values",
        )
        check_inverse_information(margin.covariance, "covariance", 3)
        require(margin.resamples == len(resamples), "resamples", "count those of the bootstrap")
        return margin

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return the posterior predictive survival curve of an annual maximum.

        The shape's prior is N(0, shape_sd²), times the evidence of the other stations if the shape
        is pooled. The curve starts where any left-censoring ends, or else well below the data.
        """
        likelihood = self._likelihood
        prior = ShapePrior(shape_sd)
        if self.pooled:
            point = likelihood.point(*self._law)
            prior = likelihood.pooled_prior(point, self.covariance[2, 2], shape_sd)
        start = self.values[0] if self.censored_below is None else self.censored_below
        if self._floor is None and self.censored_below is None:
            start -= _BELOW * likelihood.spread
        survival = predictive_survival(likelihood, prior)
        origin = float(np.median(likelihood.values))
        return SurvivalCurve.of(survival, start, origin, likelihood.spread)

    @cached_property
    def _likelihood(self) -> GEVLikelihood:
        """The likelihood that was maximised, with any low peaks left-censored."""
        return GEVLikelihood(self.values, self.censoring).censored_below(self.censored_below)

    @cached_property
    def _low_peaks(self) -> LowPeaks | None:
        """The empirical distribution of the censored low peaks, or None if none were censored."""
        if self.censored_below is None:
            return None
        values = self.extremes[0]
        return LowPeaks(self.censored_below, values[values < self.censored_below])

    def _wilson(self, probability: Any, confidence: float) -> Array:
        """Return Wilson's (lower, upper) limits for a probability, with one trial for each year."""
        return np.array(wilson(probability, len(self.values), normal_quantile(confidence)))

    @property
    def _law(self) -> tuple[float, float, float]:
        """The fitted GEV parameters (location, scale, shape)."""
        return self.location, self.scale, self.shape

    @property
    def _floor(self) -> float | None:
        """The maximum of a year in which nothing happens, such as 0 without any flow, or None."""
        return 0.0 if self.values[0] == 0 and self.censoring[0] < 0 else self.quiet

    def _survival(self, level: float, *law: Any) -> Any:
        """Return P(X > level) for the GEV parameters `law` = (location, scale, shape).

        Censored low peaks follow their empirical distribution. If some years have no event, the
        GEV's mass below the least recorded value lies on the value of such years, the floor.
        """
        if self._low_peaks:
            return self._low_peaks.survival(level, *law)
        if self._floor is None:
            return gev_survival(level, *law)
        return 1.0 if level < self._floor else gev_survival(max(level, self.values[0]), *law)

    def _quantile(self, probability: ArrayLike, *law: Any) -> Any:
        """Return the level with this exceedance probability, for `law` = (location, scale, shape).

        Censored low peaks follow their empirical distribution. If some years have no event, a level
        below the least recorded value becomes the value of such years, the floor.
        """
        if self._low_peaks:
            return self._low_peaks.quantile(probability, *law)
        levels = gev_quantile(probability, *law)
        if self._floor is None:
            return levels
        return np.where(levels < self.values[0], self._floor, levels)

    def _laws(self, confidence: float) -> tuple[Array, Array, Array]:
        """Return cached (locations, scales, shapes) on the border of the likelihood region.

        A quantity's profile likelihood limits are its least and greatest value over these GEVs.
        """
        if confidence not in self._borders:
            self._borders[confidence] = self._border(normal_quantile(confidence))
        return self._borders[confidence]

    @cached_property
    def _unpooled(self) -> "GEVMargin":
        """The margin refitted to this station's maxima alone, without pooling the shape."""
        likelihood = self._likelihood
        point = likelihood.fit()
        location, scale, shape = map(float, likelihood.law(point))
        units = np.array([likelihood.spread, scale, 1])
        covariance = inverse_information(likelihood.loglik, point) * np.outer(units, units)
        law = {"location": location, "scale": scale, "shape": shape}
        return replace(self, **law, covariance=covariance, pooled=False, guarded=False)  # type: ignore[arg-type]

    @property
    def _shape_gap(self) -> float:
        """The unpooled shape minus the pooled shape, in standard errors of the pooled shape."""
        return (self._unpooled.shape - self.shape) / np.sqrt(self.covariance[2, 2])

    @cached_property
    def _borders(self) -> dict[float, tuple[Array, Array, Array]]:
        """The cache of GEVs on the border of the likelihood region, by confidence level."""
        return {}

    def _border(self, z: float) -> tuple[Array, Array, Array]:
        """Return the (locations, scales, shapes) of GEVs whose deviance from the fit is z².

        They are found by bisection along rays from the estimate in all directions. If the shape is
        pooled, the log-likelihood includes a quadratic term for the other stations.
        """
        likelihood = self._likelihood
        centre = likelihood.point(*self._law)
        units = np.array([likelihood.spread, self.scale, 1])
        covariance = self.covariance / np.outer(units, units)
        if not np.isfinite(covariance).all():
            covariance = np.eye(3) / len(self.values)
        rays = z * directions() @ np.linalg.cholesky(covariance).T
        slope, curvature = likelihood.borrowed(centre, covariance[2, 2]) if self.pooled else (0, 0)
        least_loglik = likelihood.loglik(centre) - z**2 / 2
        inside, outside = np.zeros((len(rays), 1)), np.full((len(rays), 1), _FURTHEST)
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            points = (centre + middle * rays).T[..., None]
            loglik = likelihood.pointwise(points).sum(axis=1, keepdims=True)
            shape_move = middle * rays[:, 2:]
            kept = loglik + slope * shape_move - curvature * shape_move**2 / 2 > least_loglik
            inside, outside = np.where(kept, middle, inside), np.where(kept, outside, middle)
        return likelihood.law(centre + inside * rays)
