"""Closed forms for the Hüsler–Reiss ℓ and λ, in terms of normal distribution functions."""

from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.max_stable.joint_exceedances import Profiles


def husler_reiss_lambda(variogram: Array) -> Array:
    """Return the Hüsler–Reiss tail dependence coefficient λ = 2 Φ(−√γ / 2) for each entry γ."""
    return 2 * special.ndtr(-np.sqrt(variogram) / 2)


def husler_reiss_gamma(strength: Any) -> Any:
    """Return the Hüsler–Reiss parameter γ = (2 Φ⁻¹(λ/2))² that gives λ = `strength`."""
    return (2 * special.ndtri(strength / 2)) ** 2


def gaussian_profiles(factor: Array, variogram: Array, rng: np.random.Generator) -> Profiles:
    """Return a sampler (site, m) ↦ m draws (d, m) of the Hüsler–Reiss log spectral vector.

    A draw is W − W_site − Γ[site] / 2, where W = `factor` · normals has the variogram Γ.
    """

    def log_profiles(site: int, m: int) -> Array:
        """Draw W − W_site − Γ[site] / 2 for the Gaussian vector W m times, as (d, m)."""
        normals = rng.standard_normal((factor.shape[1], m))
        return (factor - factor[site]) @ normals - variogram[site, :, None] / 2

    return log_profiles


def bivariate_normal_cdf(h: Array, k: Array, rho: Array) -> Array:
    """Return P(X ≤ h, Y ≤ k) for standard normal X and Y with correlation ρ.

    The formula uses Owen's T function, so it is vectorised and deterministic.
    """
    h, k = (np.where(z == 0, 1e-100, np.clip(z, -40, 40)) for z in (h, k))
    rho = np.clip(rho, -1 + 2e-16, 1 - 2e-16)
    s = np.sqrt((1 - rho) * (1 + rho))
    wedges = special.owens_t(h, (k - rho * h) / (h * s))
    wedges += special.owens_t(k, (h - rho * k) / (k * s))
    return (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - wedges


def small_stdf(variogram: Array, y: Array) -> Array:
    """Return the Hüsler–Reiss stable tail dependence function ℓ(y) in up to three dimensions.

    ℓ(y) = Σ_u y_u Φ((log(y_u / y_v) + Γ_uv / 2) / √Γ_uv for v ≠ u), where Φ is a univariate or
    bivariate normal distribution function. Variograms (..., d, d) broadcast against points (...,
    d).
    """
    d = y.shape[-1]
    if d == 1:
        return y[..., 0]
    gamma = np.clip(variogram, 1e-24, 1e6)  # At both bounds, ℓ equals its limit up to rounding.
    log_y = np.log(np.maximum(y, 1e-300))
    u = np.arange(d)
    v, w = (u + 1) % d, (u + 2) % d

    def limit(other: Array) -> Array:
        """Return (log(y_u / y_v) + Γ_uv / 2) / √Γ_uv for each node u, with v = other[u]."""
        return (log_y - log_y[..., other] + gamma[..., u, other] / 2) / np.sqrt(
            gamma[..., u, other]
        )

    if d == 2:
        return (y * special.ndtr(limit(v))).sum(axis=-1)
    uv, uw = gamma[..., u, v], gamma[..., u, w]
    rho = (uv + uw - gamma[..., v, w]) / (2 * np.sqrt(uv * uw))
    return (y * bivariate_normal_cdf(limit(v), limit(w), rho)).sum(axis=-1)
