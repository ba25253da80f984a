"""A goodness-of-fit test of a tree, on the pairs that are not edges.

A pair's gap is the model's λ minus the empirical λ, minus the part that the gaps of the edges on
its path explain. So neither the estimator nor its k causes a gap. λ̂ at level p estimates λ itself
for Pareto data, and more than λ for max-stable data. A gap counts only as far as it shows under
both of these readings.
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

_LEAST_MEAN, _LEAST_PAIR = 0.03, 0.1  # Smaller gaps do not matter, however significant.
_LEAST_KNOWN = 0.05  # Once the whole tree is known not to fit, this mean gap is worth reporting.
_SIGNIFICANCE = 0.01  # The significance level over all single pairs together.
_Z = 2.5  # The critical value for the mean gap, which has about the same level.
_LEAST_SPREAD = 0.02  # It is added to k times a variance, which is 0 at λ = 1 although λ̂ errs.
_MOST_GENERAL = 32  # The most nodes that are tested if each pair's λ needs the slow recursion.


@dataclass(frozen=True)
class EmpiricalLambdas:
    """The empirical λ of all pairs, each pair's number of extremes k, and the fraction k/n."""

    lambda_hat: Array
    k: Array
    share: float

    @classmethod
    def of(cls, lambda_hat: Array, shared_rows: Array | None, k: int, n: int) -> "EmpiricalLambdas":
        """Bundle an empirical tail dependence matrix, from k of n rows, with each pair's k.

        `shared_rows` has the number of rows that each pair shares, which scales its k, or is None
        for data without gaps.
        """
        rows = np.full(lambda_hat.shape, n) if shared_rows is None else shared_rows
        return cls(lambda_hat, k * rows / n, k / n)

    def at_finite_level(self) -> "EmpiricalLambdas":
        """Convert estimates of the limit λ, as from annual maxima, to λ̂ at the finite level p.

        For a max-stable pair, λ(p) = 2 − (1 − (1 − p)^(2 − λ)) / p. The factor 1 + 1/k mimics the
        usual λ̂, which counts k + 1 values.
        """
        p = self.share
        at_level = 2 - (1 - (1 - p) ** (2 - self.lambda_hat)) / p
        return replace(self, lambda_hat=np.minimum(at_level * (1 + 1 / self.k.clip(1)), 1))

    @classmethod
    def of_sample(cls, lambda_hat: Array, sample: RankedSample, k: int) -> "EmpiricalLambdas":
        """Bundle a sample's empirical tail dependence matrix with each pair's share of k."""
        return cls.of(lambda_hat, sample.shared_rows, k, sample.n)


@dataclass(frozen=True)
class Misfit:
    """The pairs of variables whose tail dependence a tree model fails to match."""

    pairs: list[Edge]
    everywhere: bool  # True if these are all the tested pairs that are not edges.
    strength: float  # Their mean λ in the model.
    gap: float  # The amount by which that mean is too high.


class Gaps:
    """The residuals (gaps) in λ of the pairs among the nodes `at` that are not edges.

    A tree with hidden nodes matches no pair exactly, so its mean residual is subtracted.
    """

    def __init__(self, model: TreeModel, evidence: EmpiricalLambdas, at: Sequence[int]) -> None:
        """Compute the residuals, model λ minus empirical λ, and their variances for non-edges.

        Only pairs among the node positions `at` count. A tree whose λ has no closed form is cut
        down to `_MOST_GENERAL` nodes.

        The empirical λ̂ at the tail fraction p gives two estimates of the limit λ. For Pareto data
        it is λ̂ itself, and for max-stable data it is 2 − log(1 − p (2 − λ̂)) / log(1 − p). The
        kind of data is unknown, so the residual that is nearer to 0 counts.
        """
        self.names = model.nodes
        self.hidden = bool(model.latent)
        self.at = np.arange(len(model.nodes))
        if not model.latent and not model.all_husler_reiss:
            steps = spanning_walk(model.pairs, at[0], at)[: _MOST_GENERAL - 1]
            self.at = np.array([at[0], *(child for _, child, _ in steps)])
            edges = list(model.edges.items())
            part = dict(edges[e] for _, _, e in steps)
            model = TreeModel(part, nodes=[model.nodes[v] for v in self.at])
        inside = np.ix_(self.at, self.at)
        asked = np.isin(self.at, at)
        self.model = model
        self.k = np.maximum(evidence.k[inside], 1)
        self.fitted = model.lambda_matrix()
        self.seen = evidence.lambda_hat[inside] * self.k / (self.k + 1)
        others = np.triu(~model.is_edge(), 1) & ~np.isnan(self.seen)
        self.pairs = others & np.outer(asked, asked)
        if not self.pairs.any():
            return
        p = min(evidence.share, WIDEST_LEVEL)
        readings = (self.seen, 2 - np.log1p(-p * (2 - self.seen)) / np.log1p(-p))
        self._both = [self._unexplained(self.fitted - reading, others) for reading in readings]
        self.gap = _nearer_to_zero(*self._both)
        spread = self.seen * (1 - self.seen) * (2 - self.seen) / 2 + p * (1 - self.seen)
        self.variance = (spread + _LEAST_SPREAD) / self.k

    @property
    def mean(self) -> float:
        """The mean residual in λ (model minus data) over the tested pairs.

        It is computed twice: with the empirical λ as it is, and with its finite-level bias for
        max-stable data removed. The result is the mean nearer to 0, or 0 if they differ in sign.
        """
        return float(_nearer_to_zero(*(gaps[self.pairs].mean() for gaps in self._both)))

    def mean_error(self, sample: RankedSample, share: float) -> float:
        """Return the standard error of the mean residual in λ, from each row's influence on it.

        The mean is linearised as a weighted sum of the pairs' empirical λ, in which the edges have
        negative weights since they predict the other pairs. `share` is the tail fraction k/n.
        """
        weights = self.pairs / self.pairs.sum()
        weights = weights + weights.T
        splits = descendants(self.model.pairs)[0].astype(float)
        through = ((splits @ (weights * _slope(self._gamma))) * (1 - splits)).sum(axis=1)
        a, b = np.transpose(self.model.pairs)
        weights[a, b] = weights[b, a] = -through / _slope(self._gamma[a, b])
        doubled_ranks = sample.doubled_ranks[self.at]
        cuts = np.array([np.quantile(column[column > 0], 1 - share) for column in doubled_ranks])
        joint = (weights / self.k).astype(np.float32)
        marginal = joint * np.nan_to_num(self.seen).astype(np.float32)
        terms = []
        for block in np.array_split(doubled_ranks.T, 1 + doubled_ranks.size // 4_000_000):
            high = (block > cuts).astype(np.float32)
            alone = (
                marginal.sum(axis=0) if block.all() else (block > 0).astype(np.float32) @ marginal
            )
            terms.append(((high @ joint - alone) * high).sum(axis=1) / 2)
        influences = np.concatenate(terms)
        return float(influences.std() * np.sqrt(len(influences)))

    def misfit(self, mean_error: float | None = None) -> Misfit | None:
        """Test the residuals in λ, and return the pairs that the model misfits, or None.

        If the mean residual is large and significant, all tested pairs are reported. Otherwise
        single pairs are tested, and those with the sign of the worst are reported. `mean_error` is
        the mean's standard error, and None selects a rough approximation.
        """
        count = int(self.pairs.sum())
        if mean_error is None:
            mean_error = np.sqrt(self.variance[self.pairs].mean() * (1 + 1 / count) / 2)
        z = -special.ndtri(_SIGNIFICANCE / 2 / count)  # This is Bonferroni's correction.
        threshold = np.maximum(_LEAST_PAIR, z * np.sqrt(self.variance))
        misfits = self.pairs & (np.abs(self.gap) > threshold)
        mean = self.mean
        if abs(mean) > max(_LEAST_MEAN, _Z * mean_error):
            misfits = self.pairs
        elif misfits.any():
            misfits &= self.gap * max(self.gap[misfits], key=abs) > 0
            mean = float(self.gap[misfits].mean())
        else:
            return None
        pairs = [(self.names[a], self.names[b]) for a, b in self.at[np.argwhere(misfits)]]
        return Misfit(pairs, len(pairs) == count, float(self.fitted[misfits].mean()), mean)

    def _unexplained(self, gaps: Array, others: Array) -> Array:
        """Return the residuals in λ, `gaps`, minus the part that the edges' residuals explain.

        The edges' residuals are carried along the paths as in a Hüsler–Reiss tree, whose empirical
        distances are stored in `_gamma`. For a tree with hidden nodes, the mean residual over the
        pairs in the mask `others` is subtracted instead.
        """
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
    """Test a tree model's λ against the empirical λ, `evidence`, on the pairs that are not edges.

    Return the pairs that misfit, or None if the tree fits. The accurate standard error of the mean
    residual is computed only if that mean is large enough to matter.
    """
    nodes = [0, *(v for _, v, _ in walk(model.pairs) if v < len(model.nodes))]
    gaps = Gaps(model, evidence, nodes)
    if not gaps.pairs.any():
        return None
    matters = not model.latent and abs(gaps.mean) > _LEAST_MEAN
    return gaps.misfit(gaps.mean_error(sample, evidence.share) if matters else None)


def misfit_among(
    model: TreeModel, evidence: EmpiricalLambdas, at: list[int], known: bool
) -> Misfit | None:
    """Test a tree model's λ against the empirical λ, for the non-edges among the nodes `at`.

    Return the pairs that misfit, or None. If the whole tree is already `known` not to fit, the
    size of the mean residual decides, whatever its standard error.
    """
    if len(set(at)) < 2:
        return None
    gaps = Gaps(model, evidence, at)
    if not gaps.pairs.any():
        return None
    return gaps.misfit(_LEAST_KNOWN / _Z if known and not model.latent else None)


def _nearer_to_zero(first: Array, second: Array) -> Array:
    """Return, elementwise, the value that is nearer to 0, or 0 if the two differ in sign."""
    return np.median([first, second, np.zeros_like(first)], axis=0)


def _slope(gamma: Array) -> Array:
    """Return the derivative of the Hüsler–Reiss λ in γ, up to a constant factor."""
    return np.exp(-gamma / 8) / np.sqrt(np.maximum(gamma, 0.01))
