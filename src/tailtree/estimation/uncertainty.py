"""The joint covariance of the edge parameters (the paper's Corollary 2), and the delta method.

Each estimator is, to first order, a sum over observations. The covariance of all of them is the
sum of the products of those terms, which assumes nothing about pairs that are no edge.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from tailtree._common import Array
from tailtree._display import Summarised
from tailtree.data.ranks import PairTails
from tailtree.estimation.edges import EdgeFit, parameters
from tailtree.estimation.solver import jacobian, neighbours
from tailtree.models.edge_law import Family


@dataclass(frozen=True)
class Covariance:
    """Over all parameters, edge by edge. `matrix` is finite: it leaves out what is `unbounded`."""

    matrix: Array
    unbounded: Array  # parameters that are infinite, or that the data do not identify

    def standard_errors(self) -> Array:
        return np.where(self.unbounded, np.inf, np.sqrt(np.diag(self.matrix)))


def joint_covariance(fits: Sequence[EdgeFit], parts: Sequence[tuple[PairTails, int]]) -> Covariance:
    """`parts` has the tails of the edges in order, each group with its own k."""
    rows, terms, unbounded = [], [], []
    edges = [(*edge, k) for t, k in parts for edge in zip(t.rows, t.a, t.b, strict=True)]
    for fit, (at, a, b, k) in zip(fits, edges, strict=True):
        used = at >= 0
        influence, loose = _influence(fit, a[used] / k, b[used] / k)
        rows += [at[used]] * len(influence)
        terms += list(influence / k)
        unbounded += list(loose)
    distinct, position = np.unique(np.concatenate(rows), return_inverse=True)
    starts = np.cumsum([0, *map(len, rows)])
    table = sparse.csc_array((np.concatenate(terms), position, starts)).tocsr()
    matrix = np.zeros((len(rows), len(rows)))
    size = max(1, 4_000_000 // len(rows))
    for start in range(0, len(distinct), size):
        block = table[start : start + size].toarray()
        matrix += block.T @ block
    return Covariance(matrix, np.array(unbounded))


def _influence(fit: EdgeFit, u: Array, v: Array) -> tuple[Array, Array]:
    """Each observation's effect (p, m) on the parameters, times k, and which are unbounded."""
    size = len(fit.unit)
    if fit.flag in ("complete dependence", "independence"):
        return np.zeros((size, len(u))), np.full(size, fit.flag == "independence")
    statistics, root = fit.estimator.design(fit.family)
    slope = root @ jacobian(fit.family, statistics, fit.unit)
    inverse = np.linalg.pinv(slope, rcond=1e-7)
    ends, distance = neighbours(fit.unit)
    values = np.array(parameters(fit.family, ends))
    stretch = np.diagonal(values[:, 0] - values[:, 1]) / distance
    finite = np.isfinite(stretch)
    terms = inverse @ root @ statistics.influence(fit.law, u, v)
    return np.where(finite, stretch, 0)[:, None] * terms, ~finite | (
        np.diag(inverse @ slope) < 0.99
    )


def parameter_gradient(
    function: Callable[[list[Family]], float],
    laws: Sequence[Family],
    covariance: Covariance,
    involved: Iterable[int],
) -> Array:
    """Of a function of the laws that depends on the `involved` edges alone."""
    starts = np.cumsum([0, *(len(law.bounds) for law in laws)])
    gradient = np.zeros(starts[-1])
    for e in involved:
        for i, (key, value) in enumerate(laws[e].parameters.items(), starts[e]):
            if covariance.matrix[i, i] == 0:
                continue
            step = 1e-3 * min(np.sqrt(covariance.matrix[i, i]), max(abs(value), 1))
            ends = np.clip([value - step, value + step], *laws[e].bounds[key])
            low, high = (
                function([*laws[:e], replace(laws[e], **{key: end}), *laws[e + 1 :]])
                for end in ends
            )
            gradient[i] = (high - low) / (ends[1] - ends[0])
    return gradient


def finite_k_bias(laws: Sequence[Family], covariance: Covariance, shares: Iterable[float]) -> Array:
    """How far the parameters overshoot if the data are max-stable and each edge has its share k/n.

    At level t, λ̂ aims at λ + t (1 − λ)(2 − λ)/2; the estimators average over levels up to k/n.
    Each edge's parameters move with its λ as their covariance says.
    """
    starts = np.cumsum([0, *(len(law.bounds) for law in laws)])
    bias = np.zeros(starts[-1])
    for law, share, start, end in zip(laws, shares, starts, starts[1:], strict=False):
        own = Covariance(covariance.matrix[start:end, start:end], covariance.unbounded[start:end])
        slope = parameter_gradient(lambda one: one[0].tail_dependence(), [law], own, [0])
        variance, strength = slope @ own.matrix @ slope, law.tail_dependence()
        if variance > 0:
            excess = 0.7 * share * (1 - strength) * (2 - strength) / 2
            bias[start:end] = own.matrix @ slope * excess / variance
    return bias


@dataclass(frozen=True, repr=False)
class Interval(Summarised):
    """An estimate with its standard error and confidence limits."""

    estimate: float
    se: float
    lower: float
    upper: float
    confidence: float

    def _summary(self) -> Iterator[str]:
        yield (
            f"{self.estimate:.4g} (standard error {self.se:.2g}; "
            f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g})"
        )


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")


def logit_interval(estimate: float, se: float, confidence: float, bias: float = 0) -> Interval:
    """A normal interval on the logit scale, which holds with and without the bias."""
    check_confidence(confidence)
    if not 0 < estimate < 1:
        return Interval(estimate, se, estimate, estimate, confidence)
    reach = special.ndtri((1 + confidence) / 2) * se
    moves = np.array([-reach - max(bias, 0), reach - min(bias, 0)]) / (estimate * (1 - estimate))
    lower, upper = special.expit(special.logit(estimate) + moves)
    return Interval(estimate, se, float(lower), float(upper), confidence)
