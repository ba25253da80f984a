"""Two variables with a Student copula. ν = ∞ is the Gaussian copula."""

from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.quadrature import crowded_rule

_NODES, _WEIGHTS = crowded_rule(64)


def student_level(p: Any, nu: float) -> Any:
    """The level that a Student variable passes with probability p."""
    return -special.ndtri(p) if nu == np.inf else -special.stdtrit(nu, p)


def student_lambda(rho: Array, nu: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        value = 2 * special.stdtr(nu + 1, -np.sqrt((nu + 1) * (1 - rho) / (1 + rho)))
    return np.where(rho >= 1, 1.0, value)


def both_pass(p: Any, q: Any, rho: Any, nu: float) -> Array:
    """P(both pass the levels that have these probabilities). Broadcasts.

    It is the value at ρ = −1 plus the integral of its slope, a sum of positive terms.
    """
    inside = (np.minimum(p, q) > 0) & (np.maximum(p, q) < 1)
    h, k = (student_level(np.where(inside, x, 0.5), nu)[..., None] for x in (p, q))
    span = np.asarray(np.arcsin(rho) + np.pi / 2)
    rise = span * (slope_in_angle(h, k, span[..., None] * _NODES - np.pi / 2, nu) @ _WEIGHTS)
    return np.minimum(np.maximum(p + q - 1, 0) + rise * inside, np.minimum(p, q))


def slope_in_angle(h: Array, k: Array, angle: Array, nu: float) -> Array:
    """Differentiate P(X > h, Y > k) in the angle arcsin ρ."""
    rho, tiny = np.sin(angle), np.finfo(float).tiny
    with np.errstate(over="ignore"):
        distance = (h + k) ** 2 / (2 + 2 * rho + tiny) + (h - k) ** 2 / (2 - 2 * rho + tiny)
    log = distance / 2 if nu == np.inf else nu / 2 * np.log1p(distance / nu)
    return np.exp(-log) / (2 * np.pi)
