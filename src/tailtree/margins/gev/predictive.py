"""The predictive law of a maximum, under the prior 1/scale times one on the shape.

Seen from a level u within the data, −log F(x) = Λ · g(x), where g is the survival function of a
GPD above u and Λ the rate at which u is passed. The prior becomes flat in log Λ and in that GPD's
scale. Λ then has a gamma posterior, and integrates out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gev.likelihood import SHAPES, GEVLikelihood
from tailtree.margins.gpd.likelihood import cumulative_hazard
from tailtree.margins.posterior import Section, posterior_laws
from tailtree.margins.shape_prior import ShapePrior

_SPAN = (
    -3.5,
    3.5,
)  # of asinh logit of θ's place between the two values that end the law on a datum
_RATES = 32  # nodes for Λ, which are needed only with right-censoring


def predictive_survival(likelihood: GEVLikelihood, prior: ShapePrior) -> Callable[[Array], Array]:
    """Average the survival function over the posterior."""
    z, censoring = likelihood.unit - likelihood.unit.mean(), likelihood.censoring
    least, most, count = -1 / z.max(), -1 / z.min(), int((censoring == 0).sum())
    below, beyond = (
        np.unique(z[own], return_counts=True) for own in (censoring <= 0, censoring > 0)
    )

    def rate_posterior(theta: Array, scale: Array) -> tuple[Array, Any, Array]:
        """Integrate over Λ: return the log of the integral, and its gamma law's order and rate."""

        def expected(values: Array) -> Array:
            return np.exp(-cumulative_hazard(values, theta)[:, None] / scale[..., None])

        with np.errstate(all="ignore"):
            total = expected(below[0]) @ below[1]
            if not beyond[1].size:
                return -count * np.log(total), count, total
            log_mass, order, rate = _tilted_gamma(
                count, expected(beyond[0]) / total[..., None], beyond[1]
            )
            return log_mass - count * np.log(total), order, rate * total

    def section(places: Array) -> Section:
        share = special.expit(np.sinh(places))
        theta = least + (most - least) * share
        hazards = cumulative_hazard(z, theta)
        exact = hazards[:, censoring == 0].sum(axis=1, keepdims=True)

        def log_density(log_scale: Array) -> Array:
            scale = np.exp(log_scale)
            own = (1 - count) * log_scale - (1 / scale + theta) * exact
            return own + rate_posterior(theta, scale)[0]

        log_slope = np.log(share * (1 - share) * np.cosh(places))
        return Section(theta, log_slope, np.log(hazards.std(axis=1, keepdims=True)), log_density)

    laws = posterior_laws(section, _SPAN, SHAPES, prior)
    kept = laws.weights > 0
    _, *gamma = rate_posterior(laws.theta, laws.scale)
    order, rate = (np.broadcast_to(own, kept.shape)[kept] for own in gamma)
    u, rows = likelihood.values.mean(), np.nonzero(kept)[0]

    def survival(x: Array) -> Array:
        hazards = cumulative_hazard((x[:, None] - u) / likelihood.spread, laws.theta[:, 0])
        with np.errstate(over="ignore"):
            expected = np.exp(-hazards[:, rows] / laws.scale[kept]) / rate
        return -np.expm1(-order * np.log1p(expected)) @ laws.weights[kept]

    return survival


def _tilted_gamma(order: int, rates: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Weigh a standard gamma variable by the probability of passing each right-censored value.

    Return the log of the mass, and the order and rate of the gamma law with the same two moments.
    The far tail of the predictive law needs only the first.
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
