"""The Hüsler–Reiss stdf in more than three dimensions, by quasi-Monte Carlo with fixed seeds."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.max_stable.husler_reiss_formulas import small_stdf

_MOST_ALWAYS_PRECISE = 5  # On up to this many nodes, the precise method takes under a second.
_PRECISE_ERROR = 3e-6  # This error in each normal probability leaves about 1e-5 in ℓ.
_QUICK_ERROR = 1e-4  # The error of the quick method, relative to ℓ.
_STANDARD_ERRORS = 4  # So many standard errors must fit in that error, since they are estimates.
_SEQUENCES = 16  # The spread of this many independent scramblings gives the standard error.
_BLOCK = 2**11  # So many points are handled at a time, so that they stay in the processor's cache.
_BLOCKS_IN_A_STEP = 4  # Each sequence adds so many blocks between checks of the standard error.
_NORMAL_VALUES = 2**16  # The size of the table that replaces Φ⁻¹, which is five times slower.
_NEGLIGIBLE = 1e-9  # A node whose y is this fraction of the largest changes ℓ by less than that.
_DEVIATIONS = 6  # A difference of two normals stays within this many standard deviations.
# The log of the largest ratio whose square stays within the range of each type of float.
_LOG_RANGES = {np.float32: 40, np.float64: 340}


def large_stdf(variogram: Array, y: Array, *, precise: bool = False) -> float:
    """Return the Hüsler–Reiss stable tail dependence function ℓ at one point y, in any dimension.

    If `precise`, or on few nodes, ℓ is a sum of normal probabilities with an error of about 1e-5.
    Otherwise a quicker quasi-Monte Carlo method gives a relative error of 1e-4.
    """
    kept: list[int] = []
    for v in np.argsort(-y):  # Among completely dependent nodes, only the largest y matters.
        if y[v] > 0 and (variogram[v, kept] > 0).all():
            kept.append(v)
    gamma = variogram[np.ix_(kept, kept)]
    y = y[kept]
    if len(y) <= 3:
        return float(small_stdf(gamma, y))
    if precise or len(y) <= _MOST_ALWAYS_PRECISE:
        return _by_normal_probabilities(gamma, y, _PRECISE_ERROR)
    matters = y > _NEGLIGIBLE * y.max()
    if not matters.all():
        return large_stdf(gamma, y * matters)
    log_range = _DEVIATIONS * np.sqrt(gamma.max()) + np.log(y.max() / y.min())
    for float_type, limit in _LOG_RANGES.items():
        if log_range <= limit:
            return _by_spectral_functions(gamma, y, float_type)
    # Such a model is near independence, where the probabilities are near 1 and quick to find.
    return _by_normal_probabilities(gamma, y, _QUICK_ERROR * y.max() / y.sum())


def _by_normal_probabilities(gamma: Array, y: Array, error: float) -> float:
    """Return the Hüsler–Reiss ℓ(y) = Σ_u y_u Φ(log(y_u / y_v) + Γ_uv / 2 for v ≠ u; Σ^u).

    Φ is the multivariate normal distribution function with covariance Σ^u_vw = (Γ_uv + Γ_uw − Γ_vw)
    / 2. SciPy computes each Φ to the absolute error `error`.
    """
    from scipy.stats import multivariate_normal  # slow to import, seldom needed

    total = 0.0
    for u in range(len(y)):
        rest = np.delete(np.arange(len(y)), u)
        to_u = gamma[u, rest]
        covariance = (to_u[:, None] + to_u - gamma[np.ix_(rest, rest)]) / 2
        total += y[u] * multivariate_normal.cdf(
            np.log(y[u] / y[rest]) + to_u / 2,
            cov=covariance,
            allow_singular=True,
            abseps=error,
            releps=0,
            rng=np.random.default_rng(0),
        )
    return float(total)


def _by_spectral_functions(gamma: Array, y: Array, float_type: Any) -> float:
    """Return the Hüsler–Reiss ℓ(y) by quasi-Monte Carlo, adding points until it is precise enough.

    ℓ(y) = Σ_u y_u E[X_u max_v X_v / Σ_v X_v²], where X_v = y_v exp(W_v − Γ_uv / 2) and W is normal
    with the variogram Γ. To derive this, split max X among the nodes in the shares X_u² / Σ X_v²,
    and take the mean of each share under the law that is tilted by X_u. The ratio is bounded and
    continuous, and one W serves all d terms. Squares give a smaller variance than first or third
    powers.
    """
    from scipy.stats import qmc  # slow to import, seldom needed

    factor = _greedy_factor(gamma, y / y.sum()).astype(float_type)
    log_y = np.log(y)[:, None].astype(float_type)
    tilts = np.exp(-gamma / 2).astype(float_type)
    normals = _normal_values().astype(float_type)

    def block_mean(sequence: Any) -> float:
        """Return the estimate of ℓ from the next block of points of one Sobol' sequence."""
        places = (sequence.random(_BLOCK) * _NORMAL_VALUES).astype(np.int32)
        log_x = factor @ normals.take(places).T + log_y
        x = np.exp(log_x - log_x.max(axis=0))  # The ratio does not depend on the scale of x.
        ratios = x * _largest_products(tilts, x) / (tilts**2 @ x**2)
        return float(y @ ratios.mean(axis=1))

    sequences = [qmc.Sobol(factor.shape[1], rng=seed) for seed in range(_SEQUENCES)]
    sums = np.zeros(_SEQUENCES)
    blocks = 0
    is_too_noisy = True
    while is_too_noisy:
        for _ in range(_BLOCKS_IN_A_STEP):
            with np.errstate(under="ignore"):
                sums += [block_mean(sequence) for sequence in sequences]
            blocks += 1
        standard_error = sums.std(ddof=1) / np.sqrt(_SEQUENCES)
        is_too_noisy = _STANDARD_ERRORS * standard_error > _QUICK_ERROR * sums.mean()
    return float(sums.mean() / blocks)


def _largest_products(tilts: Array, x: Array) -> Array:
    """Return max_v tilts[u, v] · x[v, i] for each u and i. Most of the time is spent here."""
    largest, products = np.zeros_like(x), np.empty_like(x)
    with np.errstate():  # Leaving this context restores the size of NumPy's buffer.
        np.setbufsize(_BLOCK // 8)  # NumPy would first copy rows that are shorter than its buffer
        for v in range(len(x)):
            np.multiply(tilts[:, v, None], x[v], out=products)
            np.maximum(largest, products, out=largest)
    return largest


def _greedy_factor(gamma: Array, weights: Array) -> Array:
    """Return L such that L · normals has the variogram Γ, with the most important columns first.

    This is Cholesky's method on the normal vector minus its mean under `weights`. Each pivot is the
    node that explains most of the remaining variance, since Sobol' points are most even in their
    first coordinates.
    """
    centre = np.eye(len(gamma)) - weights
    covariance = -centre @ gamma @ centre.T / 2
    rounding = 1e-10 * gamma.max()
    columns: list[Array] = []
    while np.diag(covariance).max() > rounding:
        variances = np.diag(covariance)
        explained = weights @ covariance**2 / np.maximum(variances, rounding)
        pivot = np.argmax(np.where(variances > rounding, explained, -1))
        columns.append(covariance[:, pivot] / np.sqrt(variances[pivot]))
        covariance = covariance - np.outer(columns[-1], columns[-1])
    return np.column_stack(columns)


@cache
def _normal_values() -> Array:
    """Return a table of equally likely standard normal quantiles, rescaled to variance 1.

    Looking up a uniform number in the table is faster than evaluating Φ⁻¹.
    """
    quantiles = special.ndtri((np.arange(_NORMAL_VALUES) + 0.5) / _NORMAL_VALUES)
    return quantiles / quantiles.std()
