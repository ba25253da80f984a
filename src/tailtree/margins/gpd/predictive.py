"""The predictive distribution of an excess, under the prior 1/scale times a prior on the shape.

The rate of excesses integrates out: under the prior 1/rate, its posterior mean is its estimate.
"""

from collections.abc import Callable

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.likelihood import cumulative_hazard, log_likelihood
from tailtree.margins.likelihood import in_units_of
from tailtree.margins.posterior import Section, posterior_laws
from tailtree.margins.shape_prior import ShapePrior

_SPAN = (-3.5, 4.5)  # the range of asinh log(1 + θ · largest excess), about as wide as the fit's
_SHAPES = (-1.0, np.inf)  # below −1, the likelihood is unbounded


def predictive_survival(
    excesses: Array, right_censored: Array, prior: ShapePrior, power: float
) -> Callable[[Array], Array]:
    """Return the posterior predictive survival function of a GPD excess.

    The prior is 1/scale times `prior` for the shape. The likelihood is raised to `power`, which is
    below 1 if the excesses are dependent.
    """
    top = excesses.max()
    count = np.count_nonzero(~right_censored)
    z = in_units_of(top, excesses)

    def section(places: Array) -> Section:
        """Evaluate the likelihood's sums at θ = shape / scale = exp(sinh(places)) − 1."""
        theta = np.expm1(np.sinh(places))
        hazards = cumulative_hazard(z, theta)
        exact = hazards @ (~right_censored)[:, None]
        censored = hazards @ right_censored[:, None]

        def log_density(log_scale: Array) -> Array:
            """Return the GPD log-likelihood times `power`, at these log scales for each θ."""
            scale = np.exp(log_scale)
            return power * log_likelihood(
                log_scale, theta * scale, count, exact / scale, censored / scale
            )

        log_slope = np.sinh(places) + np.log(np.cosh(places))
        return Section(theta, log_slope, np.log((exact + censored) / count), log_density)

    laws = posterior_laws(section, _SPAN, _SHAPES, prior)

    def survival(x: Array) -> Array:
        """Return the posterior mean of the probability of exceeding each excess x."""
        hazards = cumulative_hazard(x[:, None, None] / top, laws.theta)
        return np.exp(-hazards / laws.scale).reshape(len(x), -1) @ laws.weights.ravel()

    return survival
