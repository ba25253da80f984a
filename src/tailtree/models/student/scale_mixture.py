"""Probabilities of a Student tree Z / S, as integrals of a Gaussian tree's over the scale S.

As a function of log S the integrand is smooth and has one peak. The trapezoidal rule starts near
the peak, and continues in each direction until the terms are negligible.
"""

from functools import partial

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.student.gaussian_tree import Branch, count_distribution

LEAST_NU = 0.5
_NEARLY_GAUSSIAN = 1e12  # A larger ν differs from ∞ by less than the rule's error.
_TOLERANCE = 1e-8  # The fraction of the result that may be left out.
_ROUGH_TOLERANCE = 1e-3
_MOST_TRUNCATION = 38.0  # The normal density underflows beyond this point.
_MOST_WIDENINGS = int(2 * _MOST_TRUNCATION)  # Each widening adds at least ½ to the truncation.
_FURTHEST = 1500  # This distance in log S spans all floating-point numbers.


def scale_mixture(root: Branch, nu: float, most: int, rough: bool) -> Array:
    """Return the distribution of the number of conditions that hold in a Student tree Z / S.

    The distribution for the Gaussian tree Z (`root`) is integrated over log S, where νS² ~ χ²(ν),
    by the trapezoidal rule from the integrand's peak outwards. The last entry is for `most` or more
    conditions, and its relative error decides when to stop. `rough` gives up accuracy for speed.
    """
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    gaussian = partial(_gaussian_counts, root, most, tolerance)
    levels = np.array([c.level for node in root.nodes() for c in node.conditions])
    highest = np.abs(levels[np.isfinite(levels)]).max(initial=0)
    if nu > _NEARLY_GAUSSIAN:
        return gaussian(1.0, _truncation(special.ndtr(-highest) ** 1.5, tolerance))[0]

    # The peak has the width 1/√(2ν), and for small ν a steep right side.
    step = (2 if rough else 1) / np.sqrt(2 * nu + 14)
    start = -np.log(np.hypot(1, highest / np.sqrt(nu)))  # The peak for the rarest level alone.
    total = np.zeros(most + 1)
    truncation = _truncation(special.ndtr(-highest * np.exp(start)), tolerance)
    for direction in (-1, 1):
        log_scale = start + max(direction, 0) * step
        last_term = np.inf
        for _ in range(int(_FURTHEST / step)):
            weight = step * _log_scale_density(log_scale, nu)
            probabilities, truncation = gaussian(
                np.exp(log_scale), truncation, total[-1] / max(weight, 1e-300)
            )
            total += weight * probabilities
            term = weight * probabilities[-1]
            if not weight > tolerance * total[-1] or (
                term < last_term and term < tolerance * total[-1]
            ):
                break
            # This bounds the relative change in the probabilities as S falls further.
            change_bound = np.exp(log_scale) * highest * len(levels)
            if direction < 0 and (
                change_bound < tolerance or change_bound * term < tolerance * total[-1]
            ):
                # All levels are now as good as 0, so the other points share these probabilities.
                remaining = log_scale - step * np.arange(1, 1 - np.log(tolerance) * 2 / nu / step)
                total += step * _log_scale_density(remaining, nu).sum() * probabilities
                break
            log_scale = log_scale + direction * step
            last_term = term
    return total


def _gaussian_counts(
    root: Branch,
    most: int,
    tolerance: float,
    scale: float,
    truncation: float,
    reference: float = 0.0,
) -> tuple[Array, float]:
    """Return a Gaussian tree's `count_distribution`, and the truncation point that it needs.

    The range of integration, ±`truncation`, is widened until the omitted mass is negligible (by
    `tolerance`) compared with the last probability, or with `reference` if that is larger.
    """
    for _ in range(_MOST_WIDENINGS):
        probabilities = count_distribution(root, scale, most, truncation)
        needed = _truncation(max(probabilities[-1], reference), tolerance)
        if not needed > truncation + 0.5:
            break
        truncation = min(needed, 2 * truncation)
    return probabilities, needed


def _truncation(probability: float, tolerance: float) -> float:
    """Return the z beyond which the normal tail is negligible compared with `probability`.

    The tail has mass tolerance · probability / 100, unless z is capped to avoid underflow.
    """
    return float(
        np.clip(-special.ndtri(tolerance * min(probability, 1) / 100), 0, _MOST_TRUNCATION)
    )


def _log_scale_density(log_scale: Array | float, nu: float) -> Array:
    """Return the density of log S at `log_scale`, where νS² is χ² on ν degrees of freedom."""
    half = nu / 2
    constant = np.log(2) + half * np.log(half) - half - special.gammaln(half)
    if half > 1e4:  # The difference above loses its digits, so use Stirling's series.
        constant = np.log(2 * half / np.pi) / 2 - 1 / (12 * half)
    return np.exp(constant - half * (np.expm1(2 * log_scale) - 2 * log_scale))
