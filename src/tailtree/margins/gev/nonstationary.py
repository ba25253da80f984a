"""The nonstationary GEV: a location and a log scale that are linear in a covariate."""

import numpy as np

from tailtree._common import Array
from tailtree.margins.gev.likelihood import GEVLikelihood, log_likelihoods
from tailtree.margins.likelihood import inverse_information, maximum
from tailtree.margins.trends.trend import Trend


def fit_gev_trend(likelihood: GEVLikelihood, t: Array) -> tuple[Trend, float]:
    """Fit a GEV whose location and log scale are linear in the covariate t, by maximum likelihood.

    Return the trend, and the least scale that the GEV has within the record, by which the caller
    can detect a degenerate fit.
    """
    tau = (t - t.mean()) / t.std()

    def loglik(point: Array) -> float:
        """Return the log-likelihood of the standardised maxima under the nonstationary GEV."""
        location, log_scale, shape, slope, growth = point
        law = location + slope * tau, log_scale + growth * tau, shape
        return float(log_likelihoods(likelihood.unit, likelihood.censoring, *law).sum())

    initial_slope = np.polyfit(tau, likelihood.unit, 1)[0]
    estimate = np.array([0, 0, 0, initial_slope, 0])
    for _ in range(2):  # in five dimensions the search may stall, and then needs a fresh start
        estimate = maximum(loglik, estimate)
    covariance = inverse_information(loglik, estimate)[3:, 3:]
    if not np.isfinite(covariance).all():  # the fit is irregular, so use a Gumbel's errors
        covariance = np.diag([np.exp(2 * estimate[1]), 1]) / len(t)
    units = np.array([likelihood.spread, 1]) / t.std()
    slope, growth = (estimate[3:] * units).tolist()
    location, scale, _ = likelihood.law(estimate[:3])
    trend = Trend(
        centre=float(t.mean()),
        location=float(location),
        slope=slope,
        growth=growth,
        growth_below=growth,
        covariance=(covariance * np.outer(units, units)).tolist(),
    )
    return trend, float(scale * np.exp((estimate[4] * tau).min()))
