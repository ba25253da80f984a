"""The true probability 1 − F(u) for ξ = Z + ε, with Z max-stable and ε independent Fréchet noise.

Integrating F itself would lose all precision, since 1 − F is tiny. So the probability that the
noise alone exceeds u is split off, and h(ε) = 1 − G(u − ε) is integrated over ε < u, where G is the
distribution function of Z. The function h is written as its value at the median noise plus mixed
differences of first, second and third order. Each order is far smaller than the one before, so the
integrals of higher dimension need few points.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.integrate import cubature

from tailtree._common import Array, Points
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic, shared_shock_stdf
from tailtree.models.max_stable.husler_reiss_formulas import small_stdf
from tailtree.study.settings.models import has_noisy_truth

# Given ε < u, ε^−shape − u^−shape is standard exponential. It is written as _T_SCALE · t⁴ for t in
# (0, 1), which spreads out both the bulk of the noise and the thin layer below u. The limits are
# finite on purpose: SciPy 1.17 mishandles (−∞, b].
_T_SCALE = 18.0
_MEDIAN = (np.log(2) / _T_SCALE) ** 0.25


def true_probability(
    model: Dependence,
    u: Points,
    *,
    noise_shape: float | None = 2.0,
    noise_scale: float = 1.0,
    rtol: float = 2e-5,
) -> float:
    """Compute P(Z_j + ε_j > u_j for some j) by adaptive cubature.

    Parameters
    ----------
    model : tailtree.HuslerReiss, tailtree.AsymmetricLogistic or tailtree.TreeModel
        The law of Z. Under noise, a tree must have Hüsler–Reiss edges.
    u : mapping or array_like
        Levels by node, or an array with ∞ for the nodes to ignore. Under noise, three at most.
    noise_shape : float or None, default 2.0
        The shape of the Fréchet noise ε, or None for no noise.
    noise_scale : float, default 1.0
        A factor on the noise.
    rtol : float, default 2e-5
        The relative error asked for. RuntimeError is raised if the cubature cannot attain it.

    Returns
    -------
    float
        The probability 1 − F(u) that the simulations compare their estimates with.

    References
    ----------
    Hu, Peng and Segers (2024), Section 5.

    Examples
    --------
    >>> import tailtree as tt
    >>> round(true_probability(tt.AsymmetricLogistic([1, 1]), [1000, 1000]), 5)
    0.001
    """
    return true_probability_with_error(
        model, u, noise_shape=noise_shape, noise_scale=noise_scale, rtol=rtol
    )[0]


def true_probability_with_error(
    model: Dependence,
    u: Points,
    *,
    noise_shape: float | None = 2.0,
    noise_scale: float = 1.0,
    rtol: float = 2e-5,
) -> tuple[float, float]:
    """Compute `true_probability`, with the cubature's estimate of its error.

    Parameters
    ----------
    model : tailtree.HuslerReiss, tailtree.AsymmetricLogistic or tailtree.TreeModel
        The law of Z. Under noise, a tree must have Hüsler–Reiss edges.
    u : mapping or array_like
        Levels by node, or an array with ∞ for the nodes to ignore. Under noise, three at most.
    noise_shape : float or None, default 2.0
        The shape of the Fréchet noise ε, or None for no noise.
    noise_scale : float, default 1.0
        A factor on the noise.
    rtol : float, default 2e-5
        The relative error asked for. RuntimeError is raised if the cubature cannot attain it.

    Returns
    -------
    probability, error : float
        The probability and its absolute error.

    Examples
    --------
    >>> import tailtree as tt
    >>> true_probability_with_error(tt.AsymmetricLogistic([1, 1]), [1000, 1000])[1] < 1e-7
    True
    """
    levels = model.points(u, absent=np.inf)
    if levels.ndim != 1 or not (levels > 0).all() or np.isinf(levels).all():
        raise ValueError("u must hold one positive level for each node of interest")
    if noise_shape is None:
        return model.exceedance_probability(-np.expm1(-1 / levels)), 0.0
    if not (noise_shape > 0 and noise_scale > 0 and rtol > 0):
        raise ValueError("noise_shape, noise_scale and rtol must be positive")
    used = np.flatnonzero(np.isfinite(levels))
    if len(used) > 3:
        raise ValueError(f"the true probability with noise takes 3 levels at most, not {len(used)}")
    stdf, is_smooth = _marginal_stdf(model, used)
    levels = levels[used]
    power = (levels / noise_scale) ** noise_shape

    def h(t: Array) -> Array:
        """Return P(Z_j > u_j − ε_j for some j), at the noise ε < u that t in (0, 1) stands for."""
        room = -levels * np.expm1(-np.log1p(_T_SCALE * t**4 * power) / noise_shape)  # u − ε
        return -np.expm1(-stdf(1 / room))

    p_noise_exceeds = float(-np.expm1(-(1 / power).sum()))
    mean_of_h = float(h(np.full((1, len(used)), _MEDIAN))[0])
    absolute_tolerance = rtol * (p_noise_exceeds + (1 - p_noise_exceeds) * mean_of_h) / len(used)
    error = 0.0
    for order in range(1, len(used) + 1):
        result = cubature(
            _reusing_last_values(_difference_integrand(h, len(used), order)),
            np.zeros(order),
            np.ones(order),
            rule=_cubature_rule(order, is_smooth),
            rtol=0,
            atol=absolute_tolerance,
            max_subdivisions=2000,
        )
        # cubature calls a NaN integrand converged.
        if result.status != "converged" or not np.isfinite(result.estimate + result.error):
            raise RuntimeError(
                f"the true probability at u = {levels.tolist()} did not converge to rtol = {rtol:g}"
            )
        mean_of_h += float(result.estimate)
        error += float(result.error)
    return p_noise_exceeds + (1 - p_noise_exceeds) * mean_of_h, (1 - p_noise_exceeds) * error


def _cubature_rule(dimension: int, is_smooth: bool) -> str:
    """Choose SciPy's cubature rule for an integral over the unit cube of this dimension.

    Genz–Malik needs far fewer points than Gauss–Kronrod in three dimensions, but is used only if
    the integrand is smooth.
    """
    if dimension == 1:
        return "gk21"
    return "genz-malik" if dimension == 3 and is_smooth else "gk15"


def _marginal_stdf(model: Any, used: Array) -> tuple[Callable[[Array], Array], bool]:
    """Return the stable tail dependence function of the nodes at `used`, and whether it is smooth.

    The asymmetric logistic function has kinks, and the Hüsler–Reiss function nearly has if some γ
    is 0.05 or less. Raise ValueError for any other model.
    """
    if not has_noisy_truth(model):
        raise ValueError(
            "no true probability is available with noise for this model: "
            "it must be Hüsler–Reiss or asymmetric logistic"
        )
    if isinstance(model, AsymmetricLogistic):
        return partial(shared_shock_stdf, model.psi[used]), False
    gamma = model.variogram[np.ix_(used, used)]
    return partial(small_stdf, gamma), bool((gamma + np.eye(len(used)) > 0.05).all())


def _difference_integrand(
    h: Callable[[Array], Array], d: int, order: int
) -> Callable[[Array], Array]:
    """Return the integrand for the terms of one order in the anchored ANOVA expansion of E[h].

    h takes points in (0, 1)^d, and the anchor has `_MEDIAN` in each coordinate. For t in
    (0, 1)^order, the integrand sums over all sets of `order` axes the mixed difference of h as
    those axes move from the anchor to t, and multiplies the sum by the density of t.
    """
    subsets = list(combinations(range(d), order))

    def integrand(t: Array) -> Array:
        """Return the sum of h's mixed differences at each row of t, times the density of t."""
        # A term that moves only some axes is constant along the others. So `code` numbers the
        # distinct points of each term, and h is evaluated only once at each of them.
        axes = [np.unique(column, return_inverse=True) for column in t.T]
        blocks = []
        terms = []
        start = 0
        for moved in product((False, True), repeat=order):
            code = np.zeros(len(t), int)
            for (values, place), is_moved in zip(axes, moved, strict=True):
                code = code * len(values) + (place if is_moved else 0)
            _, first, inverse = np.unique(code, return_index=True, return_inverse=True)
            block = np.full((len(subsets), len(first), d), _MEDIAN)
            for points, subset in zip(block, subsets, strict=True):
                points[:, subset] = np.where(moved, t[first], _MEDIAN)
            blocks.append(block)
            terms.append(((-1) ** (order - sum(moved)), start + inverse))
            start += len(first)
        values = h(np.hstack(blocks).reshape(-1, d)).reshape(len(subsets), -1).sum(axis=0)
        density = (4 * _T_SCALE * t**3 * np.exp(-_T_SCALE * t**4)).prod(axis=1)
        return sum(sign * values[positions] for sign, positions in terms) * density

    return integrand


def _reusing_last_values(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Wrap an integrand so that it reuses its last values if it is asked for the same points again.

    SciPy's cubature evaluates each region's points a second time to estimate its error.
    """
    points, values = np.full((1, 1), np.inf), np.empty(0)

    def remembered(t: Array) -> Array:
        """Return `function(t)`, from the last call's values if that call had all these points."""
        nonlocal points, values
        # The second request has the points in another order, and equal only up to rounding.
        at = np.searchsorted(_sort_keys(points), _sort_keys(t) - 1e-14).clip(max=len(points) - 1)
        if np.abs(points[at] - t).max() < 1e-14:
            return values[at]
        new_values = function(t)
        order = _sort_keys(t).argsort()
        points, values = t[order], new_values[order]
        return new_values

    return remembered


def _sort_keys(t: Array) -> Array:
    """Project each point (a row of t) to one number, by which the points can be sorted and found.

    The weights 1, 1/e, 1/e², ... give different numbers to the different points of a cubature rule.
    """
    return t @ np.exp(-np.arange(t.shape[1]))
