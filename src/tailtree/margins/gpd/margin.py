"""A margin that is empirical up to a threshold, and generalized Pareto above it.

Its confidence limits come from the profile likelihood in the tail, and are Wilson's below the
threshold. They are widened if the yearly counts are overdispersed, or if the tails of a bootstrap
vary more than independent rows would.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree._ranges import (
    Count,
    Months,
    Positive,
    Share,
    check_inverse_information,
    checked_array,
    require,
)
from tailtree.data.time.calendar import ALL_YEAR
from tailtree.margins.curve import SurvivalCurve
from tailtree.margins.gpd.confidence_region import Region, likelihood_region, normal_region
from tailtree.margins.gpd.distribution import Tail, gpd_quantile, gpd_survival
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES, GPDLikelihood, fit_censored
from tailtree.margins.gpd.predictive import predictive_survival
from tailtree.margins.gpd.profile_limits import TailLimits
from tailtree.margins.margin import Margin
from tailtree.margins.shape_prior import ShapePrior
from tailtree.margins.unlike import widen_pooled_limits
from tailtree.uncertainty.intervals import normal_quantile, wilson

# The bootstrap's standard error is compared with that for independent rows only up to the level
# that this share of the excesses exceed. Beyond it, estimates are too skewed for a standard error.
FURTHEST_COMPARED = 0.2
_KNOTS = 12  # the number of levels in the tail at which the upper limit is made monotone


@dataclass(frozen=True, kw_only=True)
class GPDMargin(Margin):
    """A semiparametric margin: empirical up to a threshold, and GPD above it."""

    kind = "pareto"
    has_predictive = True
    file_keys: ClassVar = {"se_inflation": "stretch"}

    tail: Tail
    n: Count  # rows or events in the variable's whole record
    n_excesses: Count
    flag: str
    covariance: Array  # of scale and shape
    levels: Array  # the observed values up to the threshold, ascending
    probabilities: Array  # the probability of exceeding each of `levels`
    excesses: Array
    # Row 0 has levels below the threshold. Row 1 has the variance between blocks of each level's
    # count of exceedances, divided by the binomial variance.
    dispersion: Array
    censored: tuple[int, ...] = ()  # the indices of the right-censored excesses
    # The factor on the tail's standard errors, if the yearly counts are significantly
    # overdispersed.
    se_inflation: Positive | None = None
    # The variance of the yearly counts over the Poisson variance, significant or not; at least 1.
    variance_ratio: Positive | None = None
    pooled: bool = False  # whether the shape is pooled with other stations
    guarded: bool = False  # whether pooled limits allow for a station that is unlike the others
    share: Share = 1.0
    months: Months = ALL_YEAR
    extremal_index: Share | None = None
    resampled: tuple[Tail, ...] = ()  # the tail of each bootstrap resample

    def probability(self, level: float) -> float:
        """Return P(X > level), from the GPD above the threshold and empirically below it."""
        if level >= self.tail.threshold:
            return self.tail.probability(level)
        below = np.searchsorted(self.levels, level, side="right")
        return float(self.probabilities[below - 1]) if below else 1.0

    def level(self, probability: ArrayLike) -> Any:
        """Return the level with this exceedance probability: a GPD or an empirical quantile."""
        p, tail = np.asarray(probability), self.tail
        high = gpd_quantile(np.minimum(p / tail.rate, 1), tail.scale, tail.shape)
        steps = np.append(self.levels, tail.threshold)
        low = steps[np.searchsorted(-self.probabilities, -p)]
        return np.where(p < tail.rate, tail.threshold + high, low)

    def standard_error(self, level: float) -> float:
        """Return the standard error of the estimated P(X > level), for independent rows.

        Below the threshold it is binomial. Above it, the delta method adds the error of the scale
        and the shape to the binomial error of the exceedance rate.
        """
        p, tail = self.probability(level), self.tail
        if level <= tail.threshold or p == 0:
            return float(np.sqrt(p * (1 - p) / self.n))
        if not np.isfinite(self.covariance).all():
            return np.inf
        steps = 1e-6 * np.array([tail.scale, 1])
        moved = [(tail.scale + steps[0], tail.shape), (tail.scale, tail.shape + steps[1])]
        slope = np.array([tail.rate * gpd_survival(level - tail.threshold, *m) for m in moved])
        slope = (slope - p) / steps
        binomial = p**2 * (1 - tail.rate) / (tail.rate * self.n)
        return float(np.sqrt(binomial + slope @ self.covariance @ slope))

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return confidence limits for P(X > level).

        The upper limit is clipped so that it does not rise with the level. If the shape is pooled,
        the limits are widened in case the station is unlike the others.
        """
        lower, upper = self._pointwise_limits(level, confidence)
        knots, ceiling = self._ceiling(confidence)
        after = np.searchsorted(knots, level, side="right")
        limits = lower, float(np.clip(upper, ceiling[after + 1], ceiling[after]))
        if not self.guarded:
            return limits
        unpooled_limits = partial(self._unpooled.probability_limits, level)
        return tuple(
            widen_pooled_limits(limits, unpooled_limits, self._shape_gap, confidence).tolist()
        )

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return confidence limits (2, m) for the levels with these exceedance probabilities.

        A limit comes from the tail's confidence region, or from Wilson's interval if it falls below
        the threshold. If the shape is pooled, the limits are widened in case the station is unlike
        the others.
        """
        estimates = self.level(probabilities)
        limits = self._limits(float(estimates.max()), confidence)
        intervals = []
        for p, estimate in zip(probabilities, estimates, strict=True):
            lower, upper = limits.level(p)
            if lower <= self.tail.threshold:
                lower = self.level(wilson(p, self._rows, limits.critical_value)[1])
            if upper <= self.tail.threshold:
                upper = self.level(wilson(p, self._rows, limits.critical_value)[0])
            intervals.append((min(lower, estimate), max(upper, estimate)))
        ends = np.array(intervals, float).T
        if not self.guarded:
            return ends
        return widen_pooled_limits(
            ends, partial(self._unpooled.level_limits, probabilities), self._shape_gap, confidence
        )

    @property
    def law(self) -> str:
        """The name of the tail's distribution, for messages and reports."""
        return "generalized Pareto"

    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the method of the confidence limits at this level, and then any that widens them."""
        if level < self.tail.threshold:
            method = "wilson"
        elif self.pooled:
            method = "wald"
        else:
            method = "profile"
        if self.is_bootstrapped(level):
            return method, "bootstrap"
        return (method, "overdispersion") if self.se_inflation else (method,)

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether the confidence limits at this level use a block bootstrap.

        Levels below the threshold also need `dispersion`, which a saved fit of version 1 lacks.
        """
        return bool(self.resampled) and (self.dispersion.size > 0 or level >= self.tail.threshold)

    @property
    def end_point(self) -> float:
        """The upper end point of the GPD tail, which is finite only for a negative shape."""
        return self.tail.end_point

    @property
    def extremes(self) -> tuple[Array, float]:
        """The peaks above the threshold, ascending, and the probability of such a peak."""
        return self.tail.threshold + np.sort(self.excesses), self.tail.rate

    def summary(self, sign: int) -> dict[str, Any]:
        """Return the row in the table of margins. `sign` is −1 for a negated lower tail."""
        scale_se, shape_se = np.sqrt(np.diag(self.covariance))
        row = {"n": self.n, "excesses": self.n_excesses} | asdict(self.tail)
        row |= {"threshold": sign * self.tail.threshold, "scale_se": scale_se, "shape_se": shape_se}
        index = {"extremal_index": self.extremal_index} if self.extremal_index else {}
        return row | {"flag": self.flag} | index

    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """Return the fields for fit.json, and separately the tail of each bootstrap resample."""
        fields, _ = super().saved()
        resamples = fields.pop("resampled")
        return fields, list(resamples)

    @classmethod
    def from_saved(cls, fields: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """Rebuild the margin from its saved fields and resampled tails, and validate it."""
        margin = super().from_saved({**fields, "resampled": resamples}, ())
        margin._check()  # noqa: SLF001
        return margin

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return the posterior predictive survival curve above the threshold.

        The likelihood is raised to the power 1 / overdispersion, because clustered excesses carry
        less information. The shape's prior is N(0, shape_sd²), times the evidence of the other
        stations if the shape is pooled.
        """
        tail = self.tail
        prior = ShapePrior(shape_sd)
        if self.pooled:
            point = np.array([np.log(tail.scale / self.excesses.mean()), tail.shape])
            likelihood = GPDLikelihood(self.excesses, self._right_censored)
            prior = likelihood.pooled_prior(point, self.covariance[1, 1], shape_sd)
        power = 1 / (self.variance_ratio or (self.se_inflation or 1) ** 2)
        survival = predictive_survival(self.excesses, self._right_censored, prior, power)
        return SurvivalCurve.of(
            lambda x: tail.rate * survival(x - tail.threshold),
            tail.threshold,
            tail.threshold,
            tail.scale,
        )

    def _check(self) -> None:
        """Raise ValueError if the fields from a saved fit are invalid or inconsistent.

        The messages use the keys of the file, where `se_inflation` is called "stretch".
        """
        count = self.n_excesses
        levels = checked_array(self.levels, "levels", (None,))
        require(np.diff([*levels, self.tail.threshold]) >= 0, "levels", "rise to the threshold")
        probabilities = checked_array(self.probabilities, "probabilities", levels.shape, 0, 1)
        require(np.diff(probabilities) <= 0, "probabilities", "be descending")
        excesses = checked_array(self.excesses, "excesses", (count,), 0)
        require(excesses.any(), "excesses", "include a positive value")
        places = checked_array(self.censored, "censored", (None,), 0, count - 1)
        require(np.diff(places) > 0, "censored", "be ascending")
        require(
            count - len(places) >= LEAST_EXCESSES,
            "excesses",
            f"include {LEAST_EXCESSES} values that are not censored",
        )
        check_inverse_information(self.covariance, "covariance", 2)
        require(
            not self.pooled or np.isfinite(self.covariance), "covariance", "be finite if pooled"
        )
        require(
            checked_array(self.dispersion, "dispersion", (2, None))[1] >= 0,
            "dispersion",
            "have no negative variance",
        )
        require(
            1 <= (self.se_inflation or 1) <= np.sqrt(self.n),
            "stretch",
            "lie from 1 to the root of n",
        )
        require(1 <= (self.variance_ratio or 1) <= self.n, "variance_ratio", "lie from 1 to n")

    @cached_property
    def _right_censored(self) -> Array:
        """A mask of the excesses that are right-censored."""
        return np.isin(np.arange(len(self.excesses)), self.censored)

    @cached_property
    def _unpooled(self) -> "GPDMargin":
        """The margin refitted to this station's excesses alone, without pooling the shape."""
        gpd = fit_censored(self.excesses, self._right_censored)
        tail = replace(self.tail, scale=gpd.scale, shape=gpd.shape)
        return replace(
            self, tail=tail, covariance=gpd.covariance, flag=gpd.flag, pooled=False, guarded=False
        )

    @property
    def _shape_gap(self) -> float:
        """The unpooled shape minus the pooled shape, in standard errors of the pooled shape."""
        return (self._unpooled.tail.shape - self.tail.shape) / np.sqrt(self.covariance[1, 1])

    @property
    def _rows(self) -> float:
        """The effective sample size for binomial intervals: excesses over the exceedance rate."""
        return self.n_excesses / self.tail.rate

    def _pointwise_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return confidence limits for P(X > level), before the upper limit is made monotone.

        They are Wilson's below the threshold, and come from the tail's confidence region above it.
        """
        p, limits = self.probability(level), self._limits(level, confidence)
        if level < self.tail.threshold:
            lower, upper = wilson(p, self._rows, limits.critical_value)
            return float(lower), float(upper)
        lower, upper = limits.probability(level)
        return min(lower, p), max(upper, p)

    def _ceiling(self, confidence: float) -> tuple[Array, Array]:
        """Return ascending levels, and bounds that keep a probability's upper limit from rising.

        The bounds are 1, then for each level the highest upper confidence limit at that level or
        any higher, and then 0. The result is cached.
        """
        if confidence not in self._ceilings:
            shares = np.geomspace(1, FURTHEST_COMPARED, _KNOTS if self.resampled else 1)
            knots = self.tail.threshold + gpd_quantile(shares, self.tail.scale, self.tail.shape)
            uppers = np.array([self._pointwise_limits(x, confidence)[1] for x in knots])
            if (self.resampled or self.se_inflation) and self.dispersion.size:
                body = self.levels < self.tail.threshold
                critical_value = normal_quantile(confidence) * self._body_se_inflation(
                    self.levels[body]
                )
                knots = np.append(self.levels[body], knots)
                uppers = np.append(
                    wilson(self.probabilities[body], self._rows, critical_value)[1], uppers
                )
            highest = np.maximum.accumulate(np.r_[1.0, uppers, 0.0][::-1])[::-1]
            self._ceilings[confidence] = knots, highest
        return self._ceilings[confidence]

    @cached_property
    def _ceilings(self) -> dict[float, tuple[Array, Array]]:
        """The cache of `_ceiling`, keyed by the confidence level."""
        return {}

    def _limits(self, level: float, confidence: float) -> TailLimits:
        """Return the calculator of the tail's confidence limits.

        Its standard errors are inflated by the factor for serial dependence that holds at `level`.
        """
        se_inflation = self._se_inflation(level)
        return TailLimits(self.tail, len(self.excesses), self._region, confidence, se_inflation)

    def _region(self, bound: float) -> Region:
        """Return a grid over the (scale, shape) pairs whose deviance is at most `bound`.

        The region is a likelihood region, or a Wald ellipse if the shape is pooled.
        """
        tail = self.tail
        if self.pooled:
            return normal_region(tail.scale, tail.shape, self.covariance, self.n_excesses, bound)
        return likelihood_region(self.excesses, self.censored, tail.scale, tail.shape, bound)

    def _body_se_inflation(self, level: Array | float) -> Any:
        """Return the factor on the binomial standard error at a level below the threshold.

        It is the square root of the interpolated overdispersion between blocks, and at least 1.
        """
        return np.sqrt(np.maximum(1, np.interp(level, *self.dispersion)))

    def _se_inflation(self, level: float) -> float:
        """Return the factor, at least 1, by which dependent rows inflate the error of P(X > level).

        It is the square root of a design effect. In the tail it is the bootstrap's standard error
        over that for independent rows, or without a bootstrap it comes from the overdispersion of
        the yearly counts.
        """
        tail = self.tail
        allows_for_dependence = self.resampled or self.se_inflation
        if level < tail.threshold and allows_for_dependence and self.dispersion.size:
            return float(self._body_se_inflation(level))
        if not self.is_bootstrapped(level):
            return self.se_inflation or 1.0
        furthest = tail.threshold + gpd_quantile(FURTHEST_COMPARED, tail.scale, tail.shape)
        compared_level = tail.threshold if self.flag else min(level, furthest)
        error = self.standard_error(compared_level)
        spread = np.std(
            [resampled_tail.probability(compared_level) for resampled_tail in self.resampled],
            ddof=1,
        )
        return max(1.0, float(spread / error)) if error else 1.0
