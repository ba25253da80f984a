"""A goodness-of-fit test of a tree, on the pairs that are no edge.

A pair's gap is the model's λ less the data's, less what the gaps of the edges on its path explain.
So neither the estimator nor its k makes a gap. λ̂ at level p is λ itself for Pareto data, and
more for max-stable data; a gap counts only as far as it shows on both readings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tailtree._common import Array, Edge
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import WIDEST_LEVEL
from tailtree.models.graph import descendants, path_sums, spanning_walk, walk
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_gamma, husler_reiss_lambda
from tailtree.models.max_stable.tree import TreeModel

_LEAST_MEAN, _LEAST_PAIR = 0.03, 0.1  # smaller gaps do not matter, however sure
_LEAST_KNOWN = 0.05  # the mean gap worth repeating, once the whole tree is known not to fit
_SIGNIFICANCE = 0.01  # among all single pairs together
_Z = 2.5  # for the mean gap, about the same rate
_LEAST_SPREAD = 0.02  # k times a variance. The formula gives 0 at λ = 1, where λ̂ still errs
_MOST_GENERAL = 32  # nodes, where λ needs the recursion for each pair


@dataclass(frozen=True)
class EmpiricalLambdas:
    """λ̂ of all pairs, the k behind each, and the share of the rows that this is."""

    lambda_hat: Array
    k: Array
    share: float

    @classmethod
    def of(cls, lambda_hat: Array, shared_rows: Array | None, k: int, n: int) -> "EmpiricalLambdas":
        rows = np.full(lambda_hat.shape, n) if shared_rows is None else shared_rows
        return cls(lambda_hat, k * rows / n, k / n)

    def from_limits(self) -> "EmpiricalLambdas":
        """Convert the λ̂ of maxima, which are limits, to those of counts at this level."""
        p = self.share
        at_level = 2 - (1 - (1 - p) ** (2 - self.lambda_hat)) / p
        return replace(self, lambda_hat=np.minimum(at_level * (1 + 1 / self.k.clip(1)), 1))

    @classmethod
    def of_sample(cls, lambda_hat: Array, sample: RankedSample, k: int) -> "EmpiricalLambdas":
        return cls.of(lambda_hat, sample.shared_rows, k, sample.n)


@dataclass(frozen=True)
class Misfit:
    pairs: list[Edge]
    everywhere: bool  # whether those are all the pairs that are no edge
    strength: float  # their mean λ in the model
    gap: float  # by how much that is too high


class Gaps:
    """The residuals in λ among the nodes `at`.

    A tree with hidden nodes matches no pair exactly, so its mean residual is taken out.
    """

    def __init__(self, model: TreeModel, evidence: EmpiricalLambdas, at: Sequence[int]) -> None:
        self.names, self.hidden = model.nodes, bool(model.latent)
        self.at = np.arange(len(model.nodes))
        if not model.latent and not model.all_husler_reiss:
            steps = spanning_walk(model.pairs, at[0], at)[: _MOST_GENERAL - 1]
            self.at = np.array([at[0], *(child for _, child, _ in steps)])
            edges = list(model.edges.items())
            part = dict(edges[e] for _, _, e in steps)
            model = TreeModel(part, nodes=[model.nodes[v] for v in self.at])
        inside, asked = np.ix_(self.at, self.at), np.isin(self.at, at)
        self.model, self.k = model, np.maximum(evidence.k[inside], 1)
        self.fitted = model.lambda_matrix()
        self.seen = evidence.lambda_hat[inside] * self.k / (self.k + 1)
        others = np.triu(~model.is_edge(), 1) & ~np.isnan(self.seen)
        self.pairs = others & np.outer(asked, asked)
        if not self.pairs.any():
            return
        p = min(evidence.share, WIDEST_LEVEL)
        readings = (self.seen, 2 - np.log1p(-p * (2 - self.seen)) / np.log1p(-p))
        self._both = [self._unexplained(self.fitted - reading, others) for reading in readings]
        self.gap = _agreed(*self._both)
        spread = self.seen * (1 - self.seen) * (2 - self.seen) / 2 + p * (1 - self.seen)
        self.variance = (spread + _LEAST_SPREAD) / self.k

    @property
    def mean(self) -> float:
        return float(_agreed(*(gaps[self.pairs].mean() for gaps in self._both)))

    def mean_error(self, sample: RankedSample, share: float) -> float:
        """The standard error of `mean`, from each row's effect on every λ̂."""
        weights = self.pairs / self.pairs.sum()
        weights, splits = weights + weights.T, descendants(self.model.pairs)[0].astype(float)
        through = ((splits @ (weights * _slope(self._gamma))) * (1 - splits)).sum(axis=1)
        a, b = np.transpose(self.model.pairs)
        weights[a, b] = weights[b, a] = -through / _slope(self._gamma[a, b])
        doubled_ranks = sample.doubled_ranks[self.at]
        cuts = np.array([np.quantile(column[column > 0], 1 - share) for column in doubled_ranks])
        joint = (weights / self.k).astype(np.float32)
        own = joint * np.nan_to_num(self.seen).astype(np.float32)
        terms = []
        for block in np.array_split(doubled_ranks.T, 1 + doubled_ranks.size // 4_000_000):
            high = (block > cuts).astype(np.float32)
            alone = own.sum(axis=0) if block.all() else (block > 0).astype(np.float32) @ own
            terms.append(((high @ joint - alone) * high).sum(axis=1) / 2)
        every = np.concatenate(terms)
        return float(every.std() * np.sqrt(len(every)))

    def misfit(self, mean_error: float | None = None) -> Misfit | None:
        """Test the mean residual, then single pairs. The mean's default error is rough."""
        count = int(self.pairs.sum())
        if mean_error is None:
            mean_error = np.sqrt(self.variance[self.pairs].mean() * (1 + 1 / count) / 2)
        z = -special.ndtri(_SIGNIFICANCE / 2 / count)  # by Bonferroni's rule
        least = np.maximum(_LEAST_PAIR, z * np.sqrt(self.variance))
        stray, mean = self.pairs & (np.abs(self.gap) > least), self.mean
        if abs(mean) > max(_LEAST_MEAN, _Z * mean_error):
            stray = self.pairs
        elif stray.any():
            stray &= self.gap * max(self.gap[stray], key=abs) > 0
            mean = float(self.gap[stray].mean())
        else:
            return None
        pairs = [(self.names[a], self.names[b]) for a, b in self.at[np.argwhere(stray)]]
        return Misfit(pairs, len(pairs) == count, float(self.fitted[stray].mean()), mean)

    def _unexplained(self, gaps: Array, others: Array) -> Array:
        if self.hidden:
            return gaps - gaps[others].mean()
        edges = tuple(np.transpose(self.model.pairs))
        lengths = husler_reiss_gamma(
            np.clip([self.fitted[edges], (self.fitted - np.nan_to_num(gaps))[edges]], 1e-3, 1)
        )
        fitted, self._gamma = path_sums(self.model.pairs, lengths)
        return gaps - (husler_reiss_lambda(fitted) - husler_reiss_lambda(self._gamma))


def tree_misfit(
    model: TreeModel, evidence: EmpiricalLambdas, sample: RankedSample
) -> Misfit | None:
    nodes = [0, *(v for _, v, _ in walk(model.pairs) if v < len(model.nodes))]
    gaps = Gaps(model, evidence, nodes)
    if not gaps.pairs.any():
        return None
    matters = not model.latent and abs(gaps.mean) > _LEAST_MEAN
    return gaps.misfit(gaps.mean_error(sample, evidence.share) if matters else None)


def misfit_among(
    model: TreeModel, evidence: EmpiricalLambdas, at: list[int], known: bool
) -> Misfit | None:
    """Test some of the nodes; if the tree is `known` not to fit, the size alone decides."""
    if len(set(at)) < 2 or not (gaps := Gaps(model, evidence, at)).pairs.any():
        return None
    return gaps.misfit(_LEAST_KNOWN / _Z if known and not model.latent else None)


def _agreed(first: Array, second: Array) -> Array:
    return np.median([first, second, np.zeros_like(first)], axis=0)


def _slope(gamma: Array) -> Array:
    """Differentiate the Hüsler–Reiss λ in γ, up to a factor."""
    return np.exp(-gamma / 8) / np.sqrt(np.maximum(gamma, 0.01))
