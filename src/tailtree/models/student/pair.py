"""Two variables with a Student copula. ν = ∞ is the Gaussian copula."""

from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.quadrature import crowded_rule

_NODES, _WEIGHTS = crowded_rule(64)


def student_level(p: Any, nu: float) -> Any:
    """Return the level that a Student t(ν) variable exceeds with probability p; ν may be ∞."""
    return -special.ndtri(p) if nu == np.inf else -special.stdtrit(nu, p)


def student_lambda(rho: Array, nu: Array) -> Array:
    """Return the tail dependence coefficient of a Student copula with correlation ρ.

    λ = 2 T(−√((ν + 1)(1 − ρ)/(1 + ρ))), where T is the t distribution function on ν + 1 degrees of
    freedom.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        value = 2 * special.stdtr(nu + 1, -np.sqrt((nu + 1) * (1 - rho) / (1 + rho)))
    return np.where(rho >= 1, 1.0, value)


def both_pass(p: Any, q: Any, rho: Any, nu: float) -> Array:
    """Return P(U > 1 − p, V > 1 − q) under the Student copula with parameters ρ and ν.

    The probability is its value at ρ = −1 plus the integral of its derivative in arcsin ρ. All
    terms are positive, so small probabilities stay accurate. p, q and ρ broadcast.
    """
    inside = (np.minimum(p, q) > 0) & (np.maximum(p, q) < 1)
    h, k = (student_level(np.where(inside, x, 0.5), nu)[..., None] for x in (p, q))
    span = np.asarray(np.arcsin(rho) + np.pi / 2)
    integral = span * (slope_in_angle(h, k, span[..., None] * _NODES - np.pi / 2, nu) @ _WEIGHTS)
    return np.minimum(np.maximum(p + q - 1, 0) + integral * inside, np.minimum(p, q))


def slope_in_angle(h: Array, k: Array, angle: Array, nu: float) -> Array:
    """Return the derivative of P(X > h, Y > k) with respect to `angle` = arcsin ρ.

    (X, Y) is bivariate Student with correlation ρ. The derivative is (1 + Q/ν)^(−ν/2) / 2π, where Q
    = (h² − 2ρhk + k²) / (1 − ρ²), or exp(−Q/2) / 2π if ν = ∞.
    """
    rho = np.sin(angle)
    tiny = np.finfo(float).tiny
    with np.errstate(over="ignore"):
        quadratic_form = (h + k) ** 2 / (2 + 2 * rho + tiny) + (h - k) ** 2 / (2 - 2 * rho + tiny)
    exponent = quadratic_form / 2 if nu == np.inf else nu / 2 * np.log1p(quadratic_form / nu)
    return np.exp(-exponent) / (2 * np.pi)
