"""How well a tree model approximates a max-stable law."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair, index_edges, non_edges
from tailtree.models.max_stable.law import MaxStable
from tailtree.models.max_stable.tree import TreeModel


@dataclass(frozen=True)
class ApproximationError:
    """How well a tree model approximates a max-stable law.

    Attributes
    ----------
    S : float
        The sum of λ over the edges.
    D : float
        The sum of the absolute errors in λ, over the unordered pairs that no edge joins.
    D_sup : float
        The paper's D̃: the same sum of the largest errors in ℓ over the unit square.
    """

    S: float
    D: float
    _law: MaxStable = field(repr=False)
    _tree: TreeModel = field(repr=False)

    @cached_property
    def D_sup(self) -> float:
        """The paper's D̃: the sum of sup |ℓ_tree − ℓ| over the pairs of nodes that are not edges.

        ℓ is a pair's stable tail dependence function, and the supremum is over the unit square.
        """
        names = self._tree.nodes
        total = 0.0
        for a, b in np.argwhere(non_edges(self._tree.pairs, len(names))):
            # By homogeneity the supremum lies on the square's outer sides, the corner included.
            boundaries = [(names[a], names[b]), (names[b], names[a])]
            total += max(_side_supremum(self._law, self._tree, *side) for side in boundaries)
        return total


def lambda_distance(first: Array, second: Array, pairs: Sequence[Pair]) -> Array:
    """Return the paper's D: the sum of |λ − λ′| over the pairs of nodes that are not edges.

    `first` and `second` are matrices of tail dependence coefficients, or stacks of them, and
    `pairs` lists the tree's edges. A pair that is NaN in either matrix is skipped.
    """
    return np.nansum(np.abs(first - second)[..., non_edges(pairs, first.shape[-1])], axis=-1)


def approximation_error(model: MaxStable, approximation: TreeModel) -> ApproximationError:
    """Measure the error of a tree model against the law that it approximates.

    Parameters
    ----------
    model : HuslerReiss, AsymmetricLogistic or TreeModel
        The true law.
    approximation : TreeModel
        A tree on the same nodes.

    Returns
    -------
    ApproximationError
        The measures S, D and D̃.

    References
    ----------
    Hu, Peng and Segers (2024), Sections 3.2 and 4.1.

    Examples
    --------
    >>> import tailtree as tt
    >>> model = tt.AsymmetricLogistic([0.5, 0.5, 0.5])
    >>> approximation_error(model, model.tree_approximation([(0, 1), (1, 2)])).D
    0.25
    """
    pairs = index_edges(approximation.edges, model.nodes + approximation.latent)
    names = list(model.nodes)
    truth = model.lambda_matrix()
    implied = approximation.tail_dependence().loc[names, names].to_numpy()
    edge_sum = sum(truth[pair] for pair in pairs if max(pair) < len(names))
    distance = lambda_distance(implied, truth, pairs)
    return ApproximationError(float(edge_sum), float(distance), model, approximation)


def _side_supremum(first: MaxStable, second: MaxStable, fixed: object, free: object) -> float:
    """Return the largest |ℓ₁(1, w) − ℓ₂(1, w)| over w in [0, 1], by a repeatedly refined grid.

    ℓ₁ and ℓ₂ are the two laws' stable tail dependence functions for the nodes `fixed` and `free`.
    """
    low, high = 0.0, 1.0
    for _ in range(6):  # Zoom in on the largest gap.
        w = np.linspace(low, high, 17)
        gap = np.abs(first.stdf({fixed: 1.0, free: w}) - second.stdf({fixed: 1.0, free: w}))
        best = int(gap.argmax())
        low, high = w[max(best - 1, 0)], w[min(best + 1, 16)]
    return float(gap[best])
