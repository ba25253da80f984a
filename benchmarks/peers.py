"""The same work in plain SciPy, and in PyPI's clayton, as a competent user would write it."""

from itertools import combinations

import numpy as np
from scipy import integrate, optimize, special, stats
from scipy.sparse import csgraph

from tailtree.models.max_stable.husler_reiss_formulas import small_stdf

NODES, WEIGHTS = special.roots_sh_legendre(32)


def pair_stdf(x: np.ndarray, y: np.ndarray, gamma: float) -> np.ndarray:
    a = np.sqrt(gamma)
    return x * special.ndtr(a / 2 + np.log(x / y) / a) + y * special.ndtr(a / 2 + np.log(y / x) / a)


def fit_edge(u: np.ndarray, v: np.ndarray, k: int, method: str) -> float:
    """γ from the depths n + ½ − rank of two columns."""
    keep = np.minimum(u, v) < k
    u, v = np.minimum(u[keep] / k, 1), np.minimum(v[keep] / k, 1)
    if method == "wls":
        x, y = np.array([[0.5, 0.5, 1, 1], [0.5, 1, 0.5, 1]])
        seen = ((u[:, None] < x) | (v[:, None] < y)).sum(axis=0) / k
    else:
        seen = (
            np.array([(1 - u * v).sum(), (1 - u * u * v).sum() / 2, (1 - u * v * v).sum() / 2]) / k
        )

    def criterion(gamma: float) -> float:
        if method == "wls":
            return ((pair_stdf(x, y, gamma) - seen) ** 2).sum()
        side = pair_stdf(np.ones(1), NODES, gamma) * WEIGHTS
        linear = (side.sum() + side @ NODES) / 4
        return ((np.array([2 * side.sum() / 3, linear, linear]) - seen) ** 2).sum()

    return optimize.minimize_scalar(criterion, bounds=(1e-4, 50)).x


def learn(data: np.ndarray, ranks: np.ndarray, weights: str) -> list[tuple[int, int]]:
    n, d = data.shape
    if weights == "lambda":
        high = (ranks >= 0.9 * n).astype(np.float32)
        matrix = (high.T @ high / (0.1 * n)).astype(float)
    else:
        matrix = np.zeros((d, d))
        for a, b in combinations(range(d), 2):
            matrix[a, b] = stats.kendalltau(data[:, a], data[:, b]).statistic
    return list(zip(*csgraph.minimum_spanning_tree(np.triu(3 - matrix, 1)).nonzero(), strict=True))


def replication(data: np.ndarray) -> list[float]:
    ranks = stats.rankdata(data, axis=0)
    depth, sums = len(data) + 0.5 - ranks, []
    for weights in ("lambda", "tau"):
        tree = learn(data, ranks, weights)
        for method in ("m", "wls"):
            for k in range(50, 201, 25):
                lengths = np.zeros((data.shape[1],) * 2)
                for a, b in tree:
                    lengths[a, b] = fit_edge(depth[:, a], depth[:, b], k, method)
                sums.append(csgraph.shortest_path(lengths, directed=False).sum())
    return sums


def fit(weights: str, data: np.ndarray) -> list[float]:
    """Tree and edges, without the standard errors and checks that `tt.fit` adds."""
    ranks, k = stats.rankdata(data, axis=0), round(len(data) ** (2 / 3))
    tree = learn(data, ranks, weights)
    for a, b in tree:
        fit_edge(len(data) + 0.5 - ranks[:, a], len(data) + 0.5 - ranks[:, b], k, "m")
    return [abs(a - b) for a, b in tree]


def truth(given: np.ndarray) -> list[float]:
    """The complement in s = 1/x, with the vectorised bivariate normal that tailtree uses."""
    gamma, u = given[:3], given[3]

    def integrand(s: np.ndarray) -> np.ndarray:
        return -np.expm1(-small_stdf(gamma, 1 / (u - 1 / s))) * (2 * s * np.exp(-s * s)).prod(
            axis=1
        )

    inside = integrate.cubature(integrand, 1 / u, [4.5] * 3, rule="gk15", rtol=1e-4).estimate
    return [inside - np.expm1(-(u**-2.0).sum())]


def stdf(gamma: np.ndarray) -> list[float]:
    total, rng = 0.0, np.random.default_rng(0)
    for u in range(len(gamma)):
        rest = np.delete(np.arange(len(gamma)), u)
        covariance = (gamma[u, rest, None] + gamma[u, rest] - gamma[np.ix_(rest, rest)]) / 2
        total += stats.multivariate_normal.cdf(
            gamma[u, rest] / 2, cov=covariance, abseps=1e-3, rng=rng
        )
    return [total]


def clayton_sample(gamma: np.ndarray, n: int) -> np.ndarray:
    from clayton.rng.evd import HuslerReiss

    return -1 / np.log(HuslerReiss(sigmat=gamma, n_samples=n, dim=len(gamma)).sample_unimargin())
