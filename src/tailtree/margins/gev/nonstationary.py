"""The nonstationary GEV: a location and a log scale that are linear in a covariate."""

import numpy as np

from tailtree._common import Array
from tailtree.margins.gev.likelihood import GEVLikelihood, log_likelihoods
from tailtree.margins.likelihood import inverse_information, maximum
from tailtree.margins.trends.trend import Trend


def fit_gev_trend(likelihood: GEVLikelihood, t: Array) -> tuple[Trend, float]:
    """Fit a nonstationary GEV, with location and log scale linear in the covariate.

    The fit is by maximum likelihood. It also returns the least scale that the law has within the
    record.
    """
    tau = (t - t.mean()) / t.std()

    def loglik(point: Array) -> float:
        location, log_scale, shape, slope, growth = point
        law = location + slope * tau, log_scale + growth * tau, shape
        return float(log_likelihoods(likelihood.unit, likelihood.censoring, *law).sum())

    line = np.polyfit(tau, likelihood.unit, 1)[0]
    found = np.array([0, 0, 0, line, 0])
    for _ in range(2):  # in five dimensions the search may stall, and then needs a fresh start
        found = maximum(loglik, found)
    covariance = inverse_information(loglik, found)[3:, 3:]
    if not np.isfinite(covariance).all():  # the law ends at a value; take a Gumbel law's errors
        covariance = np.diag([np.exp(2 * found[1]), 1]) / len(t)
    units = np.array([likelihood.spread, 1]) / t.std()
    slope, growth = (found[3:] * units).tolist()
    location, scale, _ = likelihood.law(found[:3])
    trend = Trend(
        centre=float(t.mean()),
        location=float(location),
        slope=slope,
        growth=growth,
        growth_below=growth,
        covariance=(covariance * np.outer(units, units)).tolist(),
    )
    return trend, float(scale * np.exp((found[4] * tau).min()))
