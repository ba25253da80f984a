"""The posterior of a tail's scale and shape, on a grid that zooms in on its mass.

The grid is in θ = shape / scale and the log scale. The support depends on θ alone, and so do all
sums over the data, which are therefore computed only once for each θ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.shape_prior import ShapePrior

_THETAS, _SCALES = 48, 16  # cells of the grid: each is then about one standard deviation wide
_NEGLIGIBLE = 28.0  # in log density: the grid leaves out about 1e-12 of the mass
_MOST_ZOOMS = 8
_WIDEST = 6.0  # how far the search for the log scale goes from its first guess


class Section(NamedTuple):
    """The posterior at some values of θ = shape / scale. Each array has one row for each θ."""

    theta: Array
    log_slope: Array  # log dθ/ds, where s is the coordinate in which the grid is evenly spaced
    guess: Array  # a first guess at the log scale
    # The log density of (log scale, shape) at given log scales, without the shape's prior.
    log_density: Callable[[Array], Array]


class Laws(NamedTuple):
    """The nodes and posterior weights of the quadrature, with a row for each θ = shape / scale."""

    theta: Array
    scale: Array
    weights: Array


def posterior_laws(
    section: Callable[[Array], Section],
    span: tuple[float, float],
    shapes: tuple[float, float],
    prior: ShapePrior,
) -> Laws:
    """Return midpoint-rule nodes and weights for the posterior of θ = shape / scale and the scale.

    The grid is evenly spaced in a coordinate s of θ. It starts on the interval `span` of s, and
    zooms in on the mass. `section` evaluates the likelihood at a column of values of s. `shapes`
    holds the least and the greatest shape allowed, and `prior` is the prior of the shape.
    """
    low, high = np.array([[span[0]]]), np.array([[span[1]]])
    for _ in range(_MOST_ZOOMS):
        places = _midpoints(low, high, _THETAS)
        at_thetas = section(places.T)
        log_scale, log_weights = _along_scales(at_thetas, shapes, prior)
        low, high, done = _zoom_in(places, special.logsumexp(log_weights, axis=1)[None])
        if done:
            break
    return Laws(at_thetas.theta, np.exp(log_scale), special.softmax(log_weights))


def _along_scales(
    section: Section, shapes: tuple[float, float], prior: ShapePrior
) -> tuple[Array, Array]:
    """Return a grid of log scales for each θ = shape / scale, and the log posterior weights on it.

    Each row of the grid zooms in on its mass, and keeps the shape within the bounds `shapes`. The
    weights are not normalised.
    """
    with np.errstate(divide="ignore"):
        largest = np.log(np.where(section.theta < 0, -shapes[0], shapes[1]) / np.abs(section.theta))
    high = np.minimum(section.guess + _WIDEST, largest)
    low = np.minimum(section.guess, high) - _WIDEST
    for _ in range(_MOST_ZOOMS):
        log_scale, width = _midpoints(low, high, _SCALES), high - low
        density = section.log_density(log_scale) + prior.log_density(
            section.theta * np.exp(log_scale)
        )
        # The Jacobian is d shape = scale · dθ.
        log_weights = (
            np.nan_to_num(density, nan=-np.inf) + log_scale + section.log_slope + np.log(width)
        )
        matters = log_weights.max(axis=1) > log_weights.max() - 10 * _NEGLIGIBLE
        low, high, done = _zoom_in(log_scale, log_weights, matters)
        if done:
            break
    return log_scale, log_weights


def _midpoints(low: Array, high: Array, count: int) -> Array:
    """Return the midpoints of `count` equal cells between `low` and `high`."""
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _zoom_in(
    places: Array, log_weights: Array, matters: Array | slice = slice(None)
) -> tuple[Array, Array, bool]:
    """Narrow each row of a grid to the range in which its log weights are not negligible.

    `places` holds evenly spaced cell midpoints. Return the new lower ends, the new upper ends, and
    whether zooming can stop. It can if the range fills 70% of every row that `matters` selects.
    """
    count = places.shape[1]
    step = places[:, 1:2] - places[:, :1]
    inside = log_weights >= log_weights.max(axis=1, keepdims=True) - _NEGLIGIBLE
    first, last = inside.argmax(axis=1), count - inside[:, ::-1].argmax(axis=1)
    start, end = np.maximum(first - 0.5, 0), np.minimum(last + 0.5, count)
    left = places[:, :1] - step / 2
    done = bool(((end - start)[matters] >= 0.7 * count).all())
    return left + step * start[:, None], left + step * end[:, None], done
