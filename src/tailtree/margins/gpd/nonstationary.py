"""Estimating the trend of a station's extremes."""

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gev import likelihood
from tailtree.margins.gpd.likelihood import scale_scores
from tailtree.margins.gpd.maximum_likelihood import GPDFit, fit_censored
from tailtree.margins.likelihood import in_units_of, inverse_information, maximum
from tailtree.margins.trends.trend import Trend
from tailtree.uncertainty.scales import TINY

_MOST_GROWTH = 1.5  # of the log scale, in a standard deviation of the covariate: beyond any record
_BEND_LEAD = 4.0  # in deviance, by which a proportional change must beat a line: a test at about 5%
_LEAST_BELOW = 3  # peaks that the curve leaves under it: two fix it, and one shows their scale
_LEAST_SHAPE = -0.4  # in the variance of the growth, whose formula fails at −½


def of_maxima(sample: likelihood.Maxima, t: Array) -> tuple[Trend, float]:
    """By maximum likelihood. Also gives the least scale that the law has within the record."""
    tau = (t - t.mean()) / t.std()

    def loglik(point: Array) -> float:
        location, log_scale, shape, slope, growth = point
        law = location + slope * tau, log_scale + growth * tau, shape
        return float(likelihood.log_likelihoods(sample.unit, sample.sides, *law).sum())

    line = np.polyfit(tau, sample.unit, 1)[0]
    found = np.array([0, 0, 0, line, 0])
    for _ in range(2):  # in five dimensions the search may stall, and then needs a fresh start
        found = maximum(loglik, found)
    covariance = inverse_information(loglik, found)[3:, 3:]
    if not np.isfinite(covariance).all():  # the law ends at a value; take a Gumbel law's errors
        covariance = np.diag([np.exp(2 * found[1]), 1]) / len(t)
    units = np.array([sample.spread, 1]) / t.std()
    slope, growth = (found[3:] * units).tolist()
    location, scale, _ = sample.law(found[:3])
    trend = Trend(
        centre=float(t.mean()),
        location=float(location),
        slope=slope,
        growth=growth,
        growth_below=growth,
        covariance=(covariance * np.outer(units, units)).tolist(),
    )
    return trend, float(scale * np.exp((found[4] * tau).min()))


def of_peaks(
    peaks: Array, at_least: Array, t: Array, years: Array, count: int, floor: float | None
) -> Trend:
    """The location is the curve that `count` peaks pass, by quantile regression.

    The growth is that of a generalized Pareto scale above it, by maximum likelihood.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    count = max(min(count, len(peaks) - _LEAST_BELOW), 0)
    tau, share = (t - t.mean()) / t.std(), count / len(peaks)
    spread = float(np.abs(peaks - np.median(peaks)).mean()) or 1.0
    peaks = in_units_of(spread, peaks)
    location, slope, bend = _location(peaks, tau, count, floor and in_units_of(spread, floor))
    offset = peaks - location - slope * tau * special.exprel(bend * tau)
    offset -= np.partition(offset, -count - 1)[-count - 1]  # which is 0 but for rounding
    high = offset > 0

    def tail(growth: float) -> GPDFit:
        return fit_censored(offset[high] * np.exp(-growth * tau[high]), at_least[high])

    def above(growth: float) -> float:
        return float(growth * tau[high & ~at_least].sum() - tail(growth).loglik)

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
    scores = high * scale_scores(high * offset * np.exp(-growth * tau) / scale, shape, at_least)
    variance = 1 + 2 * shape
    effects = np.array([spread * fit.scale * (high - share), variance * scores]) * tau / count
    return Trend(
        centre=float(t.mean()),
        location=float(spread * location),
        bend=float(bend / t.std()),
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
    """Location, slope and bend. A line cannot follow a large change that a floor holds back."""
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

        def height(bend: float) -> float:
            return passed((peaks - floor) * np.exp(-bend * tau))

        bent = minimize_scalar(
            lambda x: loss(floor + height(x) * np.exp(x * tau)),
            bounds=(-_MOST_GROWTH, _MOST_GROWTH),
        )
        scale = np.maximum(peaks - line(slope), 0).sum() / count
        if 2 * (loss(line(slope)) - bent.fun) / scale > _BEND_LEAD:
            return floor + height(bent.x), float(bent.x * height(bent.x)), float(bent.x)
    return passed(peaks - slope * tau), slope, 0.0


def _between(years: Array, effects: Array, least: Array) -> Array:
    """The sandwich over years, with variances no less than those for independent peaks."""
    sums = np.array([np.bincount(years - years.min(), own) for own in effects])
    found = sums @ sums.T
    return found + np.diag(np.maximum(least - np.diag(found), 0))


def dithered(values: Array) -> Array:
    """Rounded values, each at a random place in its cell; ties would hold a line flat."""
    distinct, counts = np.unique(values[values > np.median(values)], return_counts=True)
    if len(distinct) < 2 or len(distinct) > counts.sum() / 2:
        return values
    unit = np.quantile(np.diff(distinct), 0.5, weights=counts[:-1], method="inverted_cdf")
    # The seed differs between stations, or their dither would pass for dependence.
    rng = np.random.default_rng(counts.tolist())
    return values + unit * rng.uniform(-0.5, 0.5, len(values))
