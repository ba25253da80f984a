"""The Hüsler–Reiss stdf and λ, written in normal distribution functions."""

from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.max_stable.joint_exceedances import Profiles


def husler_reiss_lambda(variogram: Array) -> Array:
    return 2 * special.ndtr(-np.sqrt(variogram) / 2)


def husler_reiss_gamma(strength: Any) -> Any:
    """The γ that gives this λ."""
    return (2 * special.ndtri(strength / 2)) ** 2


def gaussian_profiles(factor: Array, variogram: Array, rng: np.random.Generator) -> Profiles:
    """Return the sampler of Hüsler–Reiss spectral functions, given the variogram's factor."""

    def log_profiles(site: int, m: int) -> Array:
        normals = rng.standard_normal((factor.shape[1], m))
        return (factor - factor[site]) @ normals - variogram[site, :, None] / 2

    return log_profiles


def bivariate_normal_cdf(h: Array, k: Array, rho: Array) -> Array:
    """Φ₂(h, k; ρ) by Owen's T: vectorised and deterministic."""
    h, k = (np.where(z == 0, 1e-100, np.clip(z, -40, 40)) for z in (h, k))
    rho = np.clip(rho, -1 + 2e-16, 1 - 2e-16)
    s = np.sqrt((1 - rho) * (1 + rho))
    wedges = special.owens_t(h, (k - rho * h) / (h * s))
    wedges += special.owens_t(k, (h - rho * k) / (k * s))
    return (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - wedges


def small_stdf(variogram: Array, y: Array) -> Array:
    """ℓ in up to three dimensions. Broadcasts variograms (..., d, d) against points (..., d)."""
    d = y.shape[-1]
    if d == 1:
        return y[..., 0]
    gamma = np.clip(variogram, 1e-24, 1e6)  # both ends are the limit, to rounding
    log_y = np.log(np.maximum(y, 1e-300))
    u = np.arange(d)
    v, w = (u + 1) % d, (u + 2) % d

    def limit(other: Array) -> Array:
        return (log_y - log_y[..., other] + gamma[..., u, other] / 2) / np.sqrt(
            gamma[..., u, other]
        )

    if d == 2:
        return (y * special.ndtr(limit(v))).sum(axis=-1)
    uv, uw = gamma[..., u, v], gamma[..., u, w]
    rho = (uv + uw - gamma[..., v, w]) / (2 * np.sqrt(uv * uw))
    return (y * bivariate_normal_cdf(limit(v), limit(w), rho)).sum(axis=-1)
