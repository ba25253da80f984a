"""The predictive distribution of a maximum, under the prior 1/scale times a prior on the shape.

For a level u within the data, −log F(x) = Λ · g(x), where g is the survival function of a GPD above
u, and Λ is the rate at which u is exceeded. The prior becomes flat in log Λ and in that GPD's
scale. Λ then has a gamma posterior, and integrates out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.censoring import EXACT, RIGHT_CENSORED
from tailtree.margins.gev.likelihood import SHAPES, GEVLikelihood
from tailtree.margins.gpd.likelihood import cumulative_hazard
from tailtree.margins.posterior import Section, posterior_laws
from tailtree.margins.shape_prior import ShapePrior

# θ = shape / scale lies between two limits, at which an end point of the GEV meets a data value.
# This is the range of asinh(logit(s)), where s is θ's relative position between those limits.
_SPAN = (-3.5, 3.5)
_RATES = 32  # nodes for Λ, which are needed only with right-censoring


def predictive_survival(likelihood: GEVLikelihood, prior: ShapePrior) -> Callable[[Array], Array]:
    """Return the posterior predictive survival function of a GEV maximum.

    The prior is 1/scale times `prior` for the shape. The GEV is written as exp(−Λ g(x)), where g is
    a GPD survival function above the mean of the data. The rate Λ has a gamma posterior and
    integrates out. The GPD's scale and θ = shape / scale are summed on a grid.
    """
    z = likelihood.unit - likelihood.unit.mean()
    censoring = likelihood.censoring
    least_theta, greatest_theta = -1 / z.max(), -1 / z.min()
    count = int((censoring == EXACT).sum())
    other_values, other_counts = np.unique(z[censoring != RIGHT_CENSORED], return_counts=True)
    right_censored, right_counts = np.unique(z[censoring == RIGHT_CENSORED], return_counts=True)

    def rate_posterior(theta: Array, scale: Array) -> tuple[Array, Any, Array]:
        """Integrate the likelihood over the exceedance rate Λ, at each θ and scale.

        Return the log of the integral, and the shape (order) and rate of Λ's gamma posterior.
        """

        def expected(values: Array) -> Array:
            """Return g(x), the expected yearly number of exceedances of each value if Λ = 1."""
            return np.exp(-cumulative_hazard(values, theta)[:, None] / scale[..., None])

        with np.errstate(all="ignore"):
            total = expected(other_values) @ other_counts
            if not right_counts.size:
                return -count * np.log(total), count, total
            log_mass, order, rate = _tilted_gamma(
                count, expected(right_censored) / total[..., None], right_counts
            )
            return log_mass - count * np.log(total), order, rate * total

    def section(places: Array) -> Section:
        """Evaluate the likelihood's sums at the θ = shape / scale of these grid coordinates."""
        share = special.expit(np.sinh(places))
        theta = least_theta + (greatest_theta - least_theta) * share
        hazards = cumulative_hazard(z, theta)
        exact = hazards[:, censoring == EXACT].sum(axis=1, keepdims=True)

        def log_density(log_scale: Array) -> Array:
            """Return the log density of (log scale, shape) without the shape's prior or Λ."""
            scale = np.exp(log_scale)
            without_rate = (1 - count) * log_scale - (1 / scale + theta) * exact
            return without_rate + rate_posterior(theta, scale)[0]

        log_slope = np.log(share * (1 - share) * np.cosh(places))
        return Section(theta, log_slope, np.log(hazards.std(axis=1, keepdims=True)), log_density)

    laws = posterior_laws(section, _SPAN, SHAPES, prior)
    kept = laws.weights > 0
    _, *gamma = rate_posterior(laws.theta, laws.scale)
    order, rate = (np.broadcast_to(parameter, kept.shape)[kept] for parameter in gamma)
    u = likelihood.values.mean()
    rows = np.nonzero(kept)[0]

    def survival(x: Array) -> Array:
        """Return the posterior mean of the probability that a maximum exceeds each level x."""
        hazards = cumulative_hazard((x[:, None] - u) / likelihood.spread, laws.theta[:, 0])
        with np.errstate(over="ignore"):
            expected = np.exp(-hazards[:, rows] / laws.scale[kept]) / rate
        return -np.expm1(-order * np.log1p(expected)) @ laws.weights[kept]

    return survival


def _tilted_gamma(order: int, rates: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Approximate the density ∝ x^(order − 1) e^(−x) Π (1 − e^(−rate · x))^count by a gamma.

    Each factor of the product is the probability of exceeding a right-censored value. Return the
    log of the total mass up to a constant, and the shape and rate of the gamma with the same mean
    and variance. The far tail of the predictive distribution needs only the mean.
    """
    room = 5 / np.sqrt(order)
    nodes = np.exp(np.linspace(np.log(order) - room, np.log(order + counts.sum()) + room, _RATES))
    logs = order * np.log(nodes) - nodes
    for rate, times in zip(np.moveaxis(rates, -1, 0), counts, strict=True):
        logs = logs + times * np.log(-np.expm1(-rate[..., None] * nodes))
    weights = special.softmax(logs, axis=-1)
    mean = weights @ nodes
    variance = np.maximum(weights @ nodes**2 - mean**2, mean / 2)
    return special.logsumexp(logs, axis=-1), mean**2 / variance, mean / variance
