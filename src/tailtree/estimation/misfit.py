"""Whether a tree describes the pairs that are no edge.

A pair's gap is the model's λ less the data's, less what the gaps of the edges on its path explain.
So neither the estimator nor its k makes a gap. λ̂ at level p is λ itself for Pareto data, and
more for max-stable data; a gap counts only as far as it shows on both readings.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array, DataWarning, listing
from tailtree.data.overlaps import Sample
from tailtree.models.graph import descendants, path_sums, spanning_walk, walk
from tailtree.models.normal import husler_reiss_gamma, husler_reiss_lambda
from tailtree.models.tree import TreeModel

_LEAST_MEAN, _LEAST_PAIR = 0.03, 0.1  # smaller gaps do not matter, however sure
_Z = 2.5
_MOST_GENERAL = 32  # nodes, where λ needs the recursion for each pair


@dataclass(frozen=True)
class Evidence:
    """λ̂ of all pairs, the k behind each, and the share of the rows that this is."""

    lambda_hat: Array
    k: Array
    share: float

    @classmethod
    def of(cls, lambda_hat: Array, shared_rows: Array | None, k: int, n: int) -> "Evidence":
        rows = np.full(lambda_hat.shape, n) if shared_rows is None else shared_rows
        return cls(lambda_hat, k * rows / n, k / n)


class Gaps:
    """Among the nodes `at`. With hidden nodes no pair is matched exactly, so the mean gap goes."""

    def __init__(self, model: TreeModel, evidence: Evidence, at: Sequence[int]) -> None:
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
        p = min(evidence.share, 0.45)
        readings = (self.seen, 2 - np.log1p(-p * (2 - self.seen)) / np.log1p(-p))
        self._both = [self._unexplained(self.fitted - reading, others) for reading in readings]
        self.gap = _agreed(*self._both)
        spread = self.seen * (1 - self.seen) * (2 - self.seen) / 2 + p * (1 - self.seen)
        self.variance = (spread + 0.02) / self.k

    @property
    def mean(self) -> float:
        return float(_agreed(*(gaps[self.pairs].mean() for gaps in self._both)))

    def mean_error(self, sample: Sample, share: float) -> float:
        """The standard error of `mean`, from each row's effect on every λ̂."""
        weights = self.pairs / self.pairs.sum()
        weights, sides = weights + weights.T, descendants(self.model.pairs)[0].astype(float)
        through = ((sides @ (weights * _slope(self._gamma))) * (1 - sides)).sum(axis=1)
        a, b = np.transpose(self.model.pairs)
        weights[a, b] = weights[b, a] = -through / _slope(self._gamma[a, b])
        twice = sample.twice[self.at]
        cuts = np.array([np.quantile(column[column > 0], 1 - share) for column in twice])
        joint = (weights / self.k).astype(np.float32)
        own = joint * np.nan_to_num(self.seen).astype(np.float32)
        terms = []
        for block in np.array_split(twice.T, 1 + twice.size // 4_000_000):
            high = (block > cuts).astype(np.float32)
            alone = own.sum(axis=0) if block.all() else (block > 0).astype(np.float32) @ own
            terms.append(((high @ joint - alone) * high).sum(axis=1) / 2)
        every = np.concatenate(terms)
        return float(every.std() * np.sqrt(len(every)))

    def warn(self, mean_error: float | None = None) -> bool:
        """Of the mean gap, or else of single pairs. The default error of the mean is rough."""
        count = int(self.pairs.sum())
        if mean_error is None:
            mean_error = np.sqrt(self.variance[self.pairs].mean() * (1 + 1 / count) / 2)
        least = np.maximum(_LEAST_PAIR, -special.ndtri(0.005 / count) * np.sqrt(self.variance))
        stray, mean = self.pairs & (np.abs(self.gap) > least), self.mean
        if abs(mean) > max(_LEAST_MEAN, _Z * mean_error):
            stray = self.pairs
        elif stray.any():
            stray &= self.gap * max(self.gap[stray], key=abs) > 0
            mean = float(self.gap[stray].mean())
        else:
            return False
        names = [f"{self.names[a]}–{self.names[b]}" for a, b in self.at[np.argwhere(stray)]]
        where = (
            f"the {count} pairs that are no edge" if len(names) == count > 3 else listing(names, 3)
        )
        size, effect = (
            ("low", "understates the chance that all are extreme, the unsafe side, and overstates")
            if mean < 0
            else ("high", "overstates the chance that all are extreme, and understates")
        )
        remedy = (
            "no tree may describe these data; `tailtree compare` scores the choices"
            if self.hidden
            else "try --structure latent (structure= in Python), and `tailtree compare`"
        )
        warnings.warn(
            f"the tree does not fit: on {where}, its λ of {self.fitted[stray].mean():.2f} is too "
            f"{size} by {abs(mean):.2f}{' on average' * (len(names) > 1)}. So it {effect} the "
            f"chance that any is; {remedy}",
            DataWarning,
            stacklevel=4,
        )
        return True

    def _unexplained(self, gaps: Array, others: Array) -> Array:
        if self.hidden:
            return gaps - gaps[others].mean()
        edges = tuple(np.transpose(self.model.pairs))
        lengths = husler_reiss_gamma(
            np.clip([self.fitted[edges], (self.fitted - np.nan_to_num(gaps))[edges]], 1e-3, 1)
        )
        fitted, self._gamma = path_sums(self.model.pairs, lengths)
        return gaps - (husler_reiss_lambda(fitted) - husler_reiss_lambda(self._gamma))


def warn_if_tree_misfits(model: TreeModel, evidence: Evidence, sample: Sample) -> bool:
    nodes = [0, *(v for _, v, _ in walk(model.pairs) if v < len(model.nodes))]
    gaps = Gaps(model, evidence, nodes)
    if not gaps.pairs.any():
        return False
    matters = not model.latent and abs(gaps.mean) > _LEAST_MEAN
    return gaps.warn(gaps.mean_error(sample, evidence.share) if matters else None)


def warn_if_nodes_misfit(model: TreeModel, evidence: Evidence, at: list[int], known: bool) -> None:
    """If the whole tree is `known` not to fit, the size of the gap is enough."""
    if len(set(at)) > 1 and (gaps := Gaps(model, evidence, at)).pairs.any():
        gaps.warn(0.02 if known and not model.latent else None)


def _agreed(first: Array, second: Array) -> Array:
    return np.median([first, second, np.zeros_like(first)], axis=0)


def _slope(gamma: Array) -> Array:
    """Of λ in γ, up to a factor."""
    return np.exp(-gamma / 8) / np.sqrt(np.maximum(gamma, 0.01))
