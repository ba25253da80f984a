"""The nonstationary GPD: a threshold by quantile regression, and a log-linear scale above it."""

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gpd.likelihood import scale_scores
from tailtree.margins.gpd.maximum_likelihood import GPDFit, fit_censored
from tailtree.margins.likelihood import in_units_of
from tailtree.margins.trends.trend import Trend
from tailtree.uncertainty.scales import TINY

_MOST_GROWTH = 1.5  # of the log scale, in a standard deviation of the covariate: beyond any record
_PROPORTIONAL_LEAD = (
    4.0  # in deviance, by which a proportional change must beat a line: a test at about 5%
)
_LEAST_BELOW = 3  # peaks that the curve leaves under it: two fix it, and one shows their scale
_LEAST_SHAPE = -0.4  # in the variance of the growth, whose formula fails at −½


def fit_peaks_trend(
    peaks: Array, right_censored: Array, t: Array, years: Array, count: int, floor: float | None
) -> Trend:
    """Fit a nonstationary threshold by quantile regression, and the GPD's scale above it.

    The threshold is the curve that `count` peaks pass. The growth of the log scale is by maximum
    likelihood.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    count = max(min(count, len(peaks) - _LEAST_BELOW), 0)
    tau, share = (t - t.mean()) / t.std(), count / len(peaks)
    spread = float(np.abs(peaks - np.median(peaks)).mean()) or 1.0
    peaks = in_units_of(spread, peaks)
    location, slope, relative_slope = _location(
        peaks, tau, count, floor and in_units_of(spread, floor)
    )
    offset = peaks - location - slope * tau * special.exprel(relative_slope * tau)
    offset -= np.partition(offset, -count - 1)[-count - 1]  # which is 0 but for rounding
    high = offset > 0

    def tail(growth: float) -> GPDFit:
        return fit_censored(offset[high] * np.exp(-growth * tau[high]), right_censored[high])

    def above(growth: float) -> float:
        return float(growth * tau[high & ~right_censored].sum() - tail(growth).loglik)

    def below(growth: float) -> float:
        depth = max(-offset[~high] @ np.exp(-growth * tau[~high]), TINY)  # 0 if they all tie
        return float(np.log(depth) + growth * tau[~high].mean())

    growth, growth_below = (
        minimize_scalar(cost, bounds=(-_MOST_GROWTH, _MOST_GROWTH), options={"xatol": 1e-4}).x
        for cost in (above, below)
    )
    fit = tail(growth)
    # A shorter tail has no usable scores. It takes those of the least shape, at the same mean.
    shape, scale = fit.shape, fit.scale
    if shape < _LEAST_SHAPE:
        shape, scale = _LEAST_SHAPE, scale * (1 - _LEAST_SHAPE) / (1 - shape)
    scores = high * scale_scores(
        high * offset * np.exp(-growth * tau) / scale, shape, right_censored
    )
    variance = 1 + 2 * shape
    effects = np.array([spread * fit.scale * (high - share), variance * scores]) * tau / count
    return Trend(
        centre=float(t.mean()),
        location=float(spread * location),
        relative_slope=float(relative_slope / t.std()),
        slope=float(spread * slope / t.std()),
        growth=float(growth / t.std()),
        growth_below=float(growth_below / t.std()),
        covariance=(
            _between(years, effects, np.array([(spread * fit.scale) ** 2, variance]) / count)
            / t.var()
        ).tolist(),
    )


def _location(
    peaks: Array, tau: Array, count: int, floor: float | None
) -> tuple[float, float, float]:
    """Fit the quantile regression: its location, its slope and its relative slope.

    A line cannot follow a large change that a floor holds back, so an exponential curve above the
    floor is tried too.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    def passed(values: Array) -> float:
        return float(np.partition(values, -count - 1)[-count - 1])

    def loss(curve: Array) -> float:
        return float((peaks - curve) @ ((peaks > curve) - count / len(peaks)))

    def line(slope: float) -> Array:
        return passed(peaks - slope * tau) + slope * tau

    spread = np.abs(peaks - passed(peaks)).mean()
    slope = float(minimize_scalar(lambda x: loss(line(x)), bracket=(-spread, spread), tol=1e-4).x)
    if floor is not None:

        def height(relative_slope: float) -> float:
            return passed((peaks - floor) * np.exp(-relative_slope * tau))

        bent = minimize_scalar(
            lambda x: loss(floor + height(x) * np.exp(x * tau)),
            bounds=(-_MOST_GROWTH, _MOST_GROWTH),
        )
        scale = np.maximum(peaks - line(slope), 0).sum() / count
        if 2 * (loss(line(slope)) - bent.fun) / scale > _PROPORTIONAL_LEAD:
            return floor + height(bent.x), float(bent.x * height(bent.x)), float(bent.x)
    return passed(peaks - slope * tau), slope, 0.0


def _between(years: Array, effects: Array, least: Array) -> Array:
    """Estimate a cluster-robust covariance over years, no less than for independent peaks."""
    sums = np.array([np.bincount(years - years.min(), own) for own in effects])
    found = sums @ sums.T
    return found + np.diag(np.maximum(least - np.diag(found), 0))
