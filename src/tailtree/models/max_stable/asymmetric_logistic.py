"""The paper's d-variate asymmetric logistic model."""

from collections.abc import Iterable, Sequence

import numpy as np

from tailtree._common import Array, Edge, Node, Numbers
from tailtree.models.dependence import node_names
from tailtree.models.families.built_in import MaxLinear
from tailtree.models.graph import index_edges
from tailtree.models.max_stable.joint_exceedances import Profiles
from tailtree.models.max_stable.law import MaxStable
from tailtree.models.max_stable.tree import TreeModel


def shared_shock_stdf(psi: Array, y: Array) -> Array:
    """Return the asymmetric logistic ℓ(y) = Σ (1 − ψ_v) y_v + max ψ_v y_v for each row of y."""
    return y @ (1 - psi) + (y * psi).max(axis=1)


class AsymmetricLogistic(MaxStable):
    """The paper's d-variate asymmetric logistic law, which has one shock that all nodes share.

    It is the law of Z_v = max(ψ_v ε, (1 − ψ_v) ε_v) for independent unit Fréchet ε, so that
    ℓ(y) = Σ (1 − ψ_v) y_v + max ψ_v y_v.

    Parameters
    ----------
    psi : array_like
        Each node's share ψ of the common shock, from 0 to 1.
    nodes : sequence, optional
        The names of the nodes. By default they are 0 to d − 1.

    References
    ----------
    Hu, Peng and Segers (2024), Example 2.

    Examples
    --------
    >>> AsymmetricLogistic([0.5, 0.25]).stdf([1, 1])
    1.75
    """

    def __init__(self, psi: Numbers, *, nodes: Sequence[Node] | None = None) -> None:
        self.psi: Array = np.array(psi, float)
        if self.psi.ndim != 1 or not self.psi.size or not ((self.psi >= 0) & (self.psi <= 1)).all():
            raise ValueError(f"psi must be a list of numbers in [0, 1], not {psi!r}")
        self.psi.flags.writeable = False
        self.nodes = node_names(nodes, len(self.psi))

    def __repr__(self) -> str:
        return f"AsymmetricLogistic({self.psi.tolist()})"

    def margin(self, nodes: Sequence[Node]) -> "AsymmetricLogistic":
        """Return the marginal law of some of the nodes.

        Parameters
        ----------
        nodes : sequence
            The nodes to keep, in the order that the result has them.

        Returns
        -------
        AsymmetricLogistic
            A law of the same kind.

        Examples
        --------
        >>> AsymmetricLogistic([0.8, 0.5, 0.4]).margin([0, 2])
        AsymmetricLogistic([0.8, 0.4])
        """
        return AsymmetricLogistic(self.psi[self.positions(nodes)], nodes=nodes)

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
        >>> AsymmetricLogistic([0.8, 0.5]).tree_approximation([(0, 1)])
        TreeModel({(0, 1): MaxLinear(psi_a=0.8, psi_b=0.5)})
        """
        return TreeModel(
            {
                (self.nodes[a], self.nodes[b]): MaxLinear(self.psi[a], self.psi[b])
                for a, b in index_edges(tree, self.nodes)
            },
            nodes=self.nodes,
        )

    def _stdf(self, y: Array) -> Array:
        """Return the stable tail dependence function ℓ at each row of y (m, d)."""
        return shared_shock_stdf(self.psi, y)

    def lambda_matrix(self) -> Array:
        """Return the matrix of tail dependence coefficients, λ_ab = min(ψ_a, ψ_b) for a ≠ b."""
        return np.maximum(np.minimum.outer(self.psi, self.psi), np.eye(len(self.psi)))

    def _profiles(self, rng: np.random.Generator) -> Profiles:
        """Return a sampler (site, m) ↦ m draws (d, m) of log Θ, the log spectral vector.

        With probability ψ_site an extreme at the site comes from the common shock, and then Θ_v =
        ψ_v / ψ_site. Otherwise it comes from the site's individual shock, and Θ is 0 elsewhere.
        """

        def log_profiles(site: int, m: int) -> Array:
            """Draw log(Y / Y_site) m times as (d, m), in the limit where Y_site is large."""
            shared = rng.random(m) < self.psi[site]  # True where the common shock is the cause.
            logs = np.full((len(self.psi), m), -np.inf)
            with np.errstate(divide="ignore", invalid="ignore"):
                logs[:, shared] = np.log(self.psi / self.psi[site])[:, None]
            logs[site] = 0.0
            return logs

        return log_profiles

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n rows of max(ψ_v ε, (1 − ψ_v) ε_v), for independent unit Fréchet shocks ε."""
        shocks = 1 / rng.standard_exponential((n, len(self.psi) + 1))
        return np.maximum(self.psi * shocks[:, :1], (1 - self.psi) * shocks[:, 1:])
