"""From a Gaussian tree to a Student one: the integral over the scale that all nodes share.

In log S the integrand is a smooth bump. The trapezoidal rule starts near its top, and goes on each
way until nothing more is added.
"""

from functools import partial

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.student.gaussian_tree import Branch, count_distribution

LEAST_NU = 0.5
_NEARLY_GAUSSIAN = 1e12  # a larger ν differs from ∞ by less than the rule's error
_TOLERANCE = 1e-8  # what may be left out, as a share of the result
_ROUGH_TOLERANCE = 1e-3
_MOST_TRUNCATION = 38.0  # a normal density beyond it underflows
_MOST_WIDENINGS = int(2 * _MOST_TRUNCATION)  # each adds at least a half to the truncation point
_FURTHEST = 1500  # in log S, from one end of the floating-point numbers to the other


def scale_mixture(root: Branch, nu: float, most: int, rough: bool) -> Array:
    """Integrate `count_distribution` over the scale S, holding the last term's relative error."""
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    gaussian = partial(_gaussian, root, most, tolerance)
    levels = np.array([c.level for node in root.nodes() for c in node.conditions])
    highest = np.abs(levels[np.isfinite(levels)]).max(initial=0)
    if nu > _NEARLY_GAUSSIAN:
        return gaussian(1.0, _truncation(special.ndtr(-highest) ** 1.5, tolerance))[0]

    # The bump has the width 1/√(2ν), and for small ν a steep right side.
    step = (2 if rough else 1) / np.sqrt(2 * nu + 14)
    start = -np.log(np.hypot(1, highest / np.sqrt(nu)))  # the top, for the rarest level alone
    total, truncation = (
        np.zeros(most + 1),
        _truncation(special.ndtr(-highest * np.exp(start)), tolerance),
    )
    for direction in (-1, 1):
        at, last = start + max(direction, 0) * step, np.inf
        for _ in range(int(_FURTHEST / step)):
            weight = step * _density(at, nu)
            probabilities, truncation = gaussian(
                np.exp(at), truncation, total[-1] / max(weight, 1e-300)
            )
            total += weight * probabilities
            term = weight * probabilities[-1]
            if not weight > tolerance * total[-1] or (term < last and term < tolerance * total[-1]):
                break
            left = np.exp(at) * highest * len(levels)  # bounds the relative change from here on
            if direction < 0 and (left < tolerance or left * term < tolerance * total[-1]):
                # All levels are now as good as 0, so the other points share these probabilities.
                rest = at - step * np.arange(1, 1 - np.log(tolerance) * 2 / nu / step)
                total += step * _density(rest, nu).sum() * probabilities
                break
            at, last = at + direction * step, term
    return total


def _gaussian(
    root: Branch, most: int, tolerance: float, scale: float, truncation: float, beside: float = 0.0
) -> tuple[Array, float]:
    """Evaluate the Gaussian tree, widening its truncation until that loses nothing."""
    for _ in range(_MOST_WIDENINGS):
        probabilities = count_distribution(root, scale, most, truncation)
        needed = _truncation(max(probabilities[-1], beside), tolerance)
        if not needed > truncation + 0.5:
            break
        truncation = min(needed, 2 * truncation)
    return probabilities, needed


def _truncation(probability: float, tolerance: float) -> float:
    return float(
        np.clip(-special.ndtri(tolerance * min(probability, 1) / 100), 0, _MOST_TRUNCATION)
    )


def _density(log_scale: Array | float, nu: float) -> Array:
    half = nu / 2
    constant = np.log(2) + half * np.log(half) - half - special.gammaln(half)
    if half > 1e4:  # Stirling's series, where that difference would lose its digits
        constant = np.log(2 * half / np.pi) / 2 - 1 / (12 * half)
    return np.exp(constant - half * (np.expm1(2 * log_scale) - 2 * log_scale))
