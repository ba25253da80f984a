"""Exact samplers, vectorised over rows."""

from collections.abc import Callable

import numpy as np

from tailtree._common import Array, Seed

_CELLS = 2_000_000  # The most values in a block of rows, which bounds the working memory.

# A proposer takes a site, the log values (m,) of m proposals at the site, and the log maxima
# (site, m) at the earlier sites. It returns the indices of the proposals that stay below those
# maxima, and their log values (d − site, kept) from the site on.
Proposer = Callable[[int, Array, Array], tuple[Array, Array]]


def sample_max_stable(n: int, d: int, propose: Proposer, rng: np.random.Generator) -> Array:
    """Draw an exact sample (n, d) of a max-stable law with unit Fréchet margins.

    This is the extremal functions algorithm of Dombry, Engelke and Oesting (2016), on the log scale
    and in blocks of rows. `propose` draws the model's candidate functions at a given node.
    """
    result = np.empty((n, d))
    block_size = max(1, _CELLS // d)
    for start in range(0, n, block_size):
        log_maxima = np.full((d, min(block_size, n - start)), -np.inf)
        for site in range(d):
            _add_extremal_function(log_maxima, site, propose, rng)
        np.exp(log_maxima.T, out=result[start : start + block_size])
    return result


def _add_extremal_function(
    log_maxima: Array, site: int, propose: Proposer, rng: np.random.Generator
) -> None:
    """Run the step of the extremal functions algorithm for node `site`, in place.

    `log_maxima` (d, n) has the log maxima so far of n draws. For each draw, Poisson points are
    proposed in decreasing order while they exceed the maximum at the site. The first point that
    stays below the maxima at all earlier nodes is accepted, and enters the maximum.
    """
    earlier, later = log_maxima[:site], log_maxima[site:]
    with np.errstate(over="ignore"):
        latest = np.exp(-later[0])  # A proposal that arrives later stays below the maximum.
    arrival = rng.standard_exponential(len(latest))
    draws = (arrival < latest).nonzero()[0]
    arrival = arrival[draws]
    while len(draws):
        kept, values = propose(site, -np.log(arrival), earlier.take(draws, axis=1))
        done = draws[kept]
        later[:, done] = np.maximum(later.take(done, axis=1), values, out=values)
        arrival += rng.standard_exponential(len(draws))
        again = arrival < latest[draws]
        again[kept] = False
        draws, arrival = draws[again], arrival[again]


def sample_pareto(
    n: int, d: int, log_profiles: Callable[[int, int], Array], rng: np.random.Generator
) -> Array:
    """Draw n rows of the multivariate Pareto law, in which some component exceeds 1.

    `log_profiles(site, m)` gives m draws (d, m) of the log spectral vector at a site. A proposal
    from a random site is kept with probability 1/(number of exceedances), which undoes multiple
    counting.
    """
    batches = [np.empty((0, d))]
    accepted = tried = 0
    while accepted < n:
        size = min(int(1.1 * (n - accepted) * (tried + 1) / (accepted + 1)) + 16, 1 + _CELLS // d)
        counts = rng.multinomial(size, np.full(d, 1 / d))
        logs = np.hstack([log_profiles(site, m) for site, m in enumerate(counts) if m]).T
        logs += rng.standard_exponential((size, 1))
        kept = logs[rng.random(size) * (logs > 0).sum(axis=1) < 1]
        batches.append(rng.permutation(kept))
        accepted += len(kept)
        tried += size
    return np.exp(np.vstack(batches)[:n])


def frechet_noise(size: int | tuple[int, ...], *, shape: float = 2.0, rng: Seed = None) -> Array:
    """Draw independent Fréchet noise, with P(ε ≤ x) = exp(−x^−shape).

    Parameters
    ----------
    size : int or tuple of int
        The shape of the array.
    shape : float, default 2.0
        The tail index. The paper adds noise of shape 2 to its samples.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.

    Returns
    -------
    ndarray
        The draws.

    References
    ----------
    Hu, Peng and Segers (2024), Section 5.

    Examples
    --------
    >>> round(float(np.median(frechet_noise(100_000, rng=0))), 1)  # 1 / sqrt(log 2)
    1.2
    """
    if not shape > 0:
        raise ValueError(f"the shape of the noise must be positive, not {shape!r}")
    return np.random.default_rng(rng).standard_exponential(size) ** (-1 / shape)
