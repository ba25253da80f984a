"""The predictive law of an excess, under the prior 1/scale times one on the shape.

The rate of excesses integrates out: under the prior 1/rate, its posterior mean is its estimate.
"""

from collections.abc import Callable

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.likelihood import cumulative_hazard, log_likelihood
from tailtree.margins.likelihood import in_units_of
from tailtree.margins.posterior import Section, posterior_laws
from tailtree.margins.shape_prior import ShapePrior

_SPAN = (-3.5, 4.5)  # of asinh log(1 + θ · the largest excess), as far as the fit searches
_SHAPES = (-1.0, np.inf)  # below, the likelihood has no bound


def predictive_survival(
    excesses: Array, right_censored: Array, prior: ShapePrior, power: float
) -> Callable[[Array], Array]:
    """Average the survival function over the posterior, with the likelihood raised to a power."""
    top, count = excesses.max(), np.count_nonzero(~right_censored)
    z = in_units_of(top, excesses)

    def section(places: Array) -> Section:
        theta = np.expm1(np.sinh(places))
        hazards = cumulative_hazard(z, theta)
        exact, beyond = (hazards @ own[:, None] for own in (~right_censored, right_censored))

        def log_density(log_scale: Array) -> Array:
            scale = np.exp(log_scale)
            return power * log_likelihood(
                log_scale, theta * scale, count, exact / scale, beyond / scale
            )

        log_slope = np.sinh(places) + np.log(np.cosh(places))
        return Section(theta, log_slope, np.log((exact + beyond) / count), log_density)

    laws = posterior_laws(section, _SPAN, _SHAPES, prior)

    def survival(x: Array) -> Array:
        hazards = cumulative_hazard(x[:, None, None] / top, laws.theta)
        return np.exp(-hazards / laws.scale).reshape(len(x), -1) @ laws.weights.ravel()

    return survival
