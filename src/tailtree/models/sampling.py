"""Exact samplers, vectorised over rows."""

from collections.abc import Callable

import numpy as np

from tailtree._common import Array, Seed

_CELLS = 2_000_000  # values in a block of rows; bounds the working memory

# (site, log level of each proposal at the site, log maxima at earlier sites)
#   -> (proposals that stay below those maxima, their logs from the site onwards)
Proposer = Callable[[int, Array, Array], tuple[Array, Array]]


def sample_max_stable(n: int, d: int, propose: Proposer, rng: np.random.Generator) -> Array:
    """The extremal functions algorithm of Dombry, Engelke and Oesting (2016), in logs."""
    result = np.full((n, d), -np.inf)
    size = max(1, _CELLS // d)
    for start in range(0, n, size):
        top = result[start : start + size]
        for site in range(d):
            rows, arrival = np.arange(len(top)), np.zeros(len(top))
            while True:
                arrival += rng.standard_exponential(len(rows))
                level = -np.log(arrival)
                alive = level > top[rows, site]
                rows, arrival = rows[alive], arrival[alive]
                if not len(rows):
                    break
                kept, values = propose(site, level[alive], top[rows, :site])
                top[rows[kept], site:] = np.maximum(top[rows[kept], site:], values)
    return np.exp(result, out=result)


def sample_pareto(
    n: int, d: int, log_profiles: Callable[[int, int], Array], rng: np.random.Generator
) -> Array:
    """Draws given that some component exceeds 1.

    `log_profiles(site, m)` gives m draws of log Θ seen from the site. A proposal from a random
    site is kept with probability 1/(number of exceedances), which undoes the multiple counting.
    """
    parts, found, tried = [np.empty((0, d))], 0, 0
    while found < n:
        size = min(int(1.1 * (n - found) * (tried + 1) / (found + 1)) + 16, 1 + _CELLS // d)
        counts = rng.multinomial(size, np.full(d, 1 / d))
        logs = np.vstack([log_profiles(site, m) for site, m in enumerate(counts) if m])
        logs += rng.standard_exponential((size, 1))
        kept = logs[rng.random(size) * (logs > 0).sum(axis=1) < 1]
        parts.append(rng.permutation(kept))
        found, tried = found + len(kept), tried + size
    return np.exp(np.vstack(parts)[:n])


def frechet_noise(size: int | tuple[int, ...], *, shape: float = 2.0, rng: Seed = None) -> Array:
    """Independent draws with P(ε ≤ x) = exp(−x^−shape). The paper adds shape 2 to its samples."""
    if not shape > 0:
        raise ValueError(f"the shape of the noise must be positive, not {shape!r}")
    return np.random.default_rng(rng).standard_exponential(size) ** (-1 / shape)
