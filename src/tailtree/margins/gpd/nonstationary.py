"""The nonstationary GPD: a threshold by quantile regression, and a log-linear scale above it."""

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gpd.likelihood import scale_scores
from tailtree.margins.gpd.maximum_likelihood import GPDFit, fit_censored
from tailtree.margins.likelihood import in_units_of
from tailtree.margins.trends.trend import Trend
from tailtree.uncertainty.scales import TINY

# The largest change in the log scale per standard deviation of the covariate. No record comes near.
_MOST_GROWTH = 1.5
# An exponential curve must beat a line by this deviance, which makes a test at about the 5% level.
_PROPORTIONAL_LEAD = 4.0
# So many peaks must stay below the threshold curve: two fix the curve, and one shows their scale.
_LEAST_BELOW = 3
_LEAST_SHAPE = -0.4  # the least shape used in the variance of the growth, whose formula fails at −½


def fit_peaks_trend(
    peaks: Array, right_censored: Array, t: Array, years: Array, count: int, floor: float | None
) -> Trend:
    """Fit a nonstationary threshold by quantile regression, and a log-linear GPD scale above it.

    `t` and `years` hold the covariate and the year of each peak, and `floor` is a lower bound or
    None. The threshold is the curve that `count` peaks exceed. The slope of the log scale (the
    growth) is fitted by maximum likelihood, separately above and below that curve. The covariance
    of slope and growth is cluster-robust over the years.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    count = max(min(count, len(peaks) - _LEAST_BELOW), 0)
    tau = (t - t.mean()) / t.std()
    share = count / len(peaks)
    spread = float(np.abs(peaks - np.median(peaks)).mean()) or 1.0
    peaks = in_units_of(spread, peaks)
    if floor:
        floor = in_units_of(spread, floor)
    location, slope, relative_slope = _fit_threshold_curve(peaks, tau, count, floor)
    offset = peaks - location - slope * tau * special.exprel(relative_slope * tau)
    offset -= np.partition(offset, -count - 1)[-count - 1]  # this removes only rounding error
    high = offset > 0

    def tail(growth: float) -> GPDFit:
        """Fit a GPD to the excesses, after removing this slope from their log scale."""
        return fit_censored(offset[high] * np.exp(-growth * tau[high]), right_censored[high])

    def above(growth: float) -> float:
        """Return minus the profile log-likelihood of the log scale's slope, for the excesses."""
        return float(growth * tau[high & ~right_censored].sum() - tail(growth).loglik)

    def below(growth: float) -> float:
        """Return minus the mean profile log-likelihood of the log scale's slope, for low peaks.

        Their distances below the threshold are taken as exponential, and constants are dropped.
        """
        depth = max(-offset[~high] @ np.exp(-growth * tau[~high]), TINY)  # 0 if they all tie
        return float(np.log(depth) + growth * tau[~high].mean())

    growth, growth_below = (
        minimize_scalar(cost, bounds=(-_MOST_GROWTH, _MOST_GROWTH), options={"xatol": 1e-4}).x
        for cost in (above, below)
    )
    fit = tail(growth)
    # A very short tail has no usable scores, so use a GPD with the least shape and the same mean.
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
            _cluster_covariance(
                years, effects, np.array([(spread * fit.scale) ** 2, variance]) / count
            )
            / t.var()
        ).tolist(),
    )


def _fit_threshold_curve(
    peaks: Array, tau: Array, count: int, floor: float | None
) -> tuple[float, float, float]:
    """Fit the quantile regression on the standardised covariate `tau` that `count` peaks exceed.

    Return the curve's value and slope at tau = 0, and its exponential rate, which is 0 for a line.
    A line cannot follow a large change near a lower bound `floor`. So the curve
    floor + height · exp(rate · tau) is used instead if it fits significantly better.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    def passed(values: Array) -> float:
        """Return the order statistic that `count` of the values exceed."""
        return float(np.partition(values, -count - 1)[-count - 1])

    def loss(curve: Array) -> float:
        """Return the quantile regression's check (pinball) loss of a curve."""
        return float((peaks - curve) @ ((peaks > curve) - count / len(peaks)))

    def line(slope: float) -> Array:
        """Return at each peak the line with this slope that `count` peaks exceed."""
        return passed(peaks - slope * tau) + slope * tau

    spread = np.abs(peaks - passed(peaks)).mean()
    slope = float(minimize_scalar(lambda x: loss(line(x)), bracket=(-spread, spread), tol=1e-4).x)
    if floor is not None:

        def height(relative_slope: float) -> float:
            """Return the height at tau = 0 of the exponential curve that `count` peaks exceed."""
            return passed((peaks - floor) * np.exp(-relative_slope * tau))

        exponential = minimize_scalar(
            lambda x: loss(floor + height(x) * np.exp(x * tau)),
            bounds=(-_MOST_GROWTH, _MOST_GROWTH),
        )
        scale = np.maximum(peaks - line(slope), 0).sum() / count
        if 2 * (loss(line(slope)) - exponential.fun) / scale > _PROPORTIONAL_LEAD:
            return (
                floor + height(exponential.x),
                float(exponential.x * height(exponential.x)),
                float(exponential.x),
            )
    return passed(peaks - slope * tau), slope, 0.0


def _cluster_covariance(years: Array, effects: Array, least: Array) -> Array:
    """Estimate a cluster-robust covariance matrix, with the years as clusters.

    `effects` (parameters, peaks) holds each peak's influence on each estimate. Each variance is
    raised to at least its entry in `least`, the variance for independent peaks.
    """
    sums = np.array([np.bincount(years - years.min(), influences) for influences in effects])
    covariance = sums @ sums.T
    return covariance + np.diag(np.maximum(least - np.diag(covariance), 0))
