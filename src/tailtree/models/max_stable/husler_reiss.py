"""The d-variate Hüsler–Reiss model."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tailtree._common import Array, Edge, Node, Numbers
from tailtree.models.dependence import node_names
from tailtree.models.families import built_in
from tailtree.models.graph import index_edges
from tailtree.models.max_stable.husler_reiss_formulas import (
    gaussian_profiles,
    husler_reiss_lambda,
    small_stdf,
)
from tailtree.models.max_stable.husler_reiss_integrals import large_stdf
from tailtree.models.max_stable.joint_exceedances import Exceedances, Profiles
from tailtree.models.max_stable.law import MaxStable
from tailtree.models.max_stable.sampling import sample_max_stable
from tailtree.models.max_stable.tree import TreeModel

_Model = TypeVar("_Model")


class HuslerReiss(MaxStable):
    """The d-variate Hüsler–Reiss law.

    Parameters
    ----------
    variogram : array_like or DataFrame
        Γ, a symmetric, conditionally negative definite matrix with a zero diagonal, scaled as in
        R's graphicalExtremes. It may be singular.
    nodes : sequence, optional
        The names of the nodes. By default they are the columns of a DataFrame, or 0 to d − 1.

    Notes
    -----
    `stdf` is exact where at most three of its arguments are positive. Beyond that it uses
    quasi-Monte Carlo with fixed seeds, so each call gives the same value. Its error is about 1e-5
    for four or five positive arguments, and up to 1e-4 of the value for more.

    References
    ----------
    Hu, Peng and Segers (2024), Example 1.

    Examples
    --------
    >>> model = HuslerReiss([[0, 4], [4, 0]])
    >>> round(model.stdf([1, 1]), 4)  # 2 Φ(1)
    1.6827
    """

    _most_counted = 3  # On more nodes, ℓ is itself a quasi-Monte Carlo estimate.
    _is_precise = False  # See `with_precise_stdf`.

    def __init__(self, variogram: Numbers, *, nodes: Sequence[Node] | None = None) -> None:
        if nodes is None and isinstance(variogram, pd.DataFrame):
            nodes = list(variogram.columns)
        try:
            gamma = np.array(variogram, float)
        except (TypeError, ValueError):
            raise ValueError("the variogram must be a square matrix of numbers") from None
        if gamma.ndim == 0:
            raise ValueError(
                "the variogram must be a square matrix, not one number; for the law of one edge, "
                "use tailtree.families.HuslerReiss"
            )
        if gamma.ndim != 2 or gamma.shape[0] != gamma.shape[1] or gamma.size == 0:
            raise ValueError(f"the variogram must be a square matrix, not of shape {gamma.shape}")
        self.nodes = node_names(nodes, len(gamma))
        _check_variogram(gamma, self.nodes)
        self.variogram: Array = (gamma + gamma.T) / 2
        self.variogram.flags.writeable = False

    def __repr__(self) -> str:
        return f"HuslerReiss({len(self.nodes)} nodes)"

    def margin(self, nodes: Sequence[Node]) -> "HuslerReiss":
        """Return the marginal law of some of the nodes.

        Parameters
        ----------
        nodes : sequence
            The nodes to keep, in the order that the result has them.

        Returns
        -------
        HuslerReiss
            A law of the same kind.

        Examples
        --------
        >>> HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]]).margin([0, 2]).variogram.tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        """
        at = self.positions(nodes)
        return HuslerReiss(self.variogram[np.ix_(at, at)], nodes=nodes)

    def tree_approximation(self, tree: Iterable[Edge]) -> TreeModel:
        """Approximate the law by the tree model that has its bivariate margins on some edges.

        Parameters
        ----------
        tree : iterable of pairs
            The edges (a, b) of a spanning tree.

        Returns
        -------
        TreeModel
            The approximation, whose error `approximation_error` measures.

        References
        ----------
        Hu, Peng and Segers (2024), Section 3.1.

        Examples
        --------
        >>> law = HuslerReiss([[0, 1, 2], [1, 0, 2], [2, 2, 0]])
        >>> float(law.tree_approximation([(0, 1), (1, 2)]).variogram[0, 2])  # 1 + 2
        3.0
        """
        return TreeModel(
            {
                (self.nodes[a], self.nodes[b]): built_in.HuslerReiss(self.variogram[a, b])
                for a, b in index_edges(tree, self.nodes)
            },
            nodes=self.nodes,
        )

    def _accuracy(self, size: int) -> float:
        """Return the relative error of ℓ on `size` nodes: exact up to 3, else quasi-Monte Carlo."""
        return 1e-15 if size <= 3 else 1e-5

    def _stdf(self, y: Array) -> Array:
        """Return the stable tail dependence function ℓ at each row of y (m, d).

        ℓ has a closed form if at most three nodes are used, and otherwise needs quasi-Monte Carlo.
        """
        used = np.flatnonzero(y.any(axis=0))
        if len(used) <= 3:
            return small_stdf(self.variogram[np.ix_(used, used)], y[:, used])
        return np.array([large_stdf(self.variogram, row, precise=self._is_precise) for row in y])

    def _subset_stdf(self, asked: Exceedances) -> Array:
        """Return ℓ on every subset of an event's levels, by the slower and more precise method.

        Inclusion and exclusion takes differences of these values, which magnifies their errors.
        """
        return MaxStable._subset_stdf(with_precise_stdf(self), asked)  # noqa: SLF001

    def _any_and_condition(self, p: Array, q: Array) -> float:
        """Return P(any node exceeds its level, and the conditioning node exceeds its level).

        p and q have the marginal probabilities, and q is all 0 if there is no condition. A
        condition leads to a difference of values of ℓ, which magnifies errors, so the precise ℓ is
        used then.
        """
        model = with_precise_stdf(self) if q.any() else self
        return MaxStable._any_and_condition(model, p, q)  # noqa: SLF001

    def lambda_matrix(self) -> Array:
        """Return the matrix of tail dependence coefficients λ = 2 Φ(−√Γ / 2)."""
        return husler_reiss_lambda(self.variogram)

    @cached_property
    def _factor(self) -> Array:
        """A matrix L (d, d − 1) such that L times standard normals has the variogram Γ.

        The first row is zero, and the other rows form a lower triangular matrix.
        """
        values, vectors = np.linalg.eigh(_covariance(self.variogram))
        # A QR step makes the root triangular even where Cholesky's method would fail.
        upper: Any = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T, mode="r")
        upper *= np.where(np.diag(upper) < 0, -1, 1)[:, None]
        return np.vstack([np.zeros(len(upper)), upper.T])

    def _profiles(self, rng: np.random.Generator) -> Profiles:
        """Return a sampler (site, m) ↦ m draws (d, m) of the log spectral vector at `site`."""
        return gaussian_profiles(self._factor, self.variogram, rng)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw an exact sample (n, d), by the extremal functions algorithm."""
        factor = self._factor
        d = len(self.nodes)

        @lru_cache(1)
        def seen_from(site: int) -> tuple[Array, ...]:
            """Return three blocks of the factor L of W − W_site, and the drift Γ[site] / 2.

            W is the Gaussian vector. The blocks give the earlier nodes from the first normals, the
            later nodes from the first normals, and the later nodes from the remaining normals.
            """
            relative = factor - factor[site]
            drift = self.variogram[site, :, None] / 2
            return relative[:site, :site], relative[site:, :site], relative[site:, site:], drift

        def propose(site: int, level: Array, earlier: Array) -> tuple[Array, Array]:
            """Propose extremal functions with log values `level` at `site`, and keep valid ones.

            Return the indices of the proposals that stay below `earlier`, the log maxima at the
            earlier nodes, and their log values from the site on.
            """
            # The triangular factor lets most proposals be rejected before the rest is drawn.
            before, across, after, drift = seen_from(site)
            first = rng.standard_normal((len(level), site))
            at_earlier = before @ first.T
            at_earlier += level
            at_earlier -= drift[:site]
            kept = np.flatnonzero((at_earlier < earlier).all(axis=0))
            values = after @ rng.standard_normal((len(kept), d - 1 - site)).T
            values += across @ first.take(kept, axis=0).T
            values += level[kept]
            values -= drift[site:]
            return kept, values

        return sample_max_stable(n, d, propose, rng)


def with_precise_stdf(model: _Model) -> _Model:
    """Return a copy of a Hüsler–Reiss law that computes ℓ to about 1e-5, however slowly.

    Any other model is returned unchanged.
    """
    if isinstance(model, HuslerReiss):
        model = copy(model)
        model._is_precise = True  # noqa: SLF001
    return model


def variogram_of(model: object) -> Any:
    """Return the variogram Γ of a Hüsler–Reiss law or of a tree of Hüsler–Reiss edges.

    Return None for any other model, and if an entry of Γ is infinite.
    """
    if isinstance(model, HuslerReiss) or (isinstance(model, TreeModel) and model.all_husler_reiss):
        return model.variogram if np.isfinite(model.variogram).all() else None
    return None


def _covariance(gamma: Array) -> Array:
    """Return the covariance matrix of W_v − W_0 for v ≥ 1, where W has the variogram `gamma`."""
    return (gamma[1:, :1] + gamma[:1, 1:] - gamma[1:, 1:]) / 2


def _check_variogram(gamma: Array, nodes: Sequence[Node]) -> None:
    """Raise ValueError, naming the fault, unless `gamma` is a valid variogram matrix."""

    def refuse(wrong: Array, rule: str) -> None:
        """Raise ValueError for the first entry that the mask `wrong` marks as breaking `rule`."""
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise ValueError(
                f"the variogram {rule}: entry ({nodes[i]}, {nodes[j]}) is {gamma[i, j]:g}"
            )

    refuse(~np.isfinite(gamma) | (gamma < 0), "must be finite and non-negative")
    refuse(np.diag(np.diag(gamma) != 0), "must have a zero diagonal")
    refuse(np.abs(gamma - gamma.T) > 1e-9 * gamma.max(), "is not symmetric")
    lowest = np.linalg.eigvalsh(_covariance(gamma)).min(initial=0)
    if lowest < -1e-9 * gamma.max():
        raise ValueError(
            "the variogram is not conditionally negative definite "
            f"(its covariance matrix has the eigenvalue {lowest:.3g})"
        )
