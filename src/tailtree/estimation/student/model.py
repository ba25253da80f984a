"""The fit of a Student tree, a group at a time.

1. The top k values of each variable give ν, the tree and its correlations.
2. All correlations are raised to one power, fitted at the highest level that the data allow.

The first step has the rows to tell the pairs apart. The second anchors the whole where answers are
wanted, since real data seldom fade just as a Student law does.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.optimize import minimize_scalar

from tailtree._common import Array, Edge, Node
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.goodness_of_fit.joint_counts import ROWS_TO_FIT, highest_depth
from tailtree.estimation.latent.lengths import Lengths
from tailtree.estimation.latent.named_tree import NamedTree, given_tree, hidden_names, learned_tree
from tailtree.estimation.options import Options
from tailtree.estimation.student.cell_counts import Cells, opposed_corners
from tailtree.estimation.student.groups import independent_groups
from tailtree.estimation.student.pairwise_likelihood import (
    SHORTEST,
    PairwiseLikelihood,
    StudentCells,
    spread_of_sum,
)
from tailtree.estimation.trees.spanning_tree import named_order
from tailtree.models.graph import as_edge, forest_walk, index_edges, latent_names
from tailtree.models.student.tree import StudentTree
from tailtree.uncertainty.covariance import Covariance, semidefinite

# The standard deviation of a normal prior on the log of the power. It keeps a few joint rows from
# undoing the first step, and hardly binds when there are many pairs.
_POWER_SPREAD = 0.5
_LOG_POWERS = (-1.5, 1.5)  # three of those either way

GivenPart = tuple[list[Edge], list[Node]]  # of a given tree: its edges, and its hidden nodes


class GroupFit:
    """The Student tree of one group. Without a `tree`, `hidden` names any hidden nodes."""

    def __init__(
        self,
        sample: RankedSample,
        columns: Sequence[int],
        k: int,
        tree: GivenPart | None,
        hidden: Iterator[Node] | None,
    ) -> None:
        nodes = [sample.nodes[j] for j in columns]
        shares = sample.tail_shares(columns)
        corners = opposed_corners(shares, k / sample.n)
        self.pairs = data = PairwiseLikelihood(Cells(sample, columns, k, corners))
        if tree is not None:
            self.tree = given_tree(data, nodes, *tree)
        elif hidden is not None:
            self.tree = learned_tree(data, nodes, data.closest, hidden)
        else:
            fit = Lengths(data, sorted((min(pair), max(pair)) for pair in data.closest))
            self.tree = NamedTree(fit, nodes, (), list(range(len(nodes) - 1)))
        self.depth = highest_depth(shares, sample.n, k, ROWS_TO_FIT)
        self._top = StudentCells(Cells(sample, columns, self.depth, corners), data.law.inverse_nu)
        self._distances = self.tree.fit.distances(self.tree.fit.lengths)
        self.power, self._trust, self._power_effects = self._fit_power()

    @property
    def rho(self) -> Array:
        """The correlations, in the order of the tree's own edges."""
        fit = self.tree.fit
        signs = np.append(self.pairs.signs, np.ones(len(self.tree.latent)))
        lengths = np.where(fit.lengths > SHORTEST, self.power * fit.lengths, 0)
        return signs[np.array(fit.pairs)].prod(axis=1) * np.exp(-lengths)

    def errors(self) -> tuple[Array, Array]:
        """The covariance of the ρ and 1/ν, and their bias if 1/ν is held at 0.

        A row moves the scores of the edges, 1/ν and the power. Each estimate moves with its own
        score, less what those before it have taken.
        """
        fit, data, size = self.tree.fit, self.pairs, len(self.tree.order)
        square, nu = data.cells.square, data.nu_errors
        unit = np.eye(size + 2)
        by_nu, by_power = unit[size], unit[size + 1]

        strengths, slopes = data.at(self._distances)
        cross = fit.by_edge(square(slopes * data.law.information(strengths)[1]))
        lengths = fit.inverse @ (unit[:size] - np.outer(cross, by_nu))

        strengths, slopes, in_power = self._at_power(self.power)
        own, with_nu = self._top.information(strengths)
        with_lengths = fit.by_edge(square(own * in_power * slopes * self.power))
        taken = with_lengths @ lengths + (in_power @ with_nu) * by_nu
        # Shrinking by w leaves w² of the variance, and a bias that brings it back to w.
        log_power = np.sqrt(self._trust) * (by_power - taken) / max(own @ in_power**2, 1e-300)

        rho = -(self.rho * self.power)[:, None] * (lengths + np.outer(fit.lengths, log_power))
        moves = np.vstack([rho[self.tree.order], by_nu])
        scores = fit.score_covariance(np.column_stack([nu.effects, self._power_effects]))
        scores[size, size] += nu.between_pairs  # a question is about some pairs, not their mean
        return semidefinite(moves @ scores @ moves.T), -nu.beyond * moves[:, size]

    def _fit_power(self) -> tuple[float, float, Array]:
        """Estimate the power at the highest level, with shrinkage towards 1.

        Also returns the weight of the data against the prior, and the rows' scores.
        """
        top = self._top

        def cost(log_power: float) -> float:
            return -top.table.loglik(top.cells.counts, self._at_power(np.exp(log_power))[0]).sum()

        found = minimize_scalar(cost, bounds=_LOG_POWERS, options={"xatol": 1e-3}).x
        strengths, _, in_power = self._at_power(np.exp(found / 2))  # between the data and the prior
        effects = top.effects(top.table.slopes, strengths, in_power)
        information = top.information(strengths)[0] @ in_power**2
        prior = (_POWER_SPREAD * information) ** 2
        trust = float(prior / max(prior + spread_of_sum(effects) ** 2, 1e-300))
        power = float(np.exp(trust * found))
        strengths, _, in_power = self._at_power(power)
        return power, trust, top.effects(top.table.slopes, strengths, in_power)

    def _at_power(self, power: float) -> tuple[Array, Array, Array]:
        """Return each pair's strength, and its slopes in the distance and the log power."""
        cells = self.pairs.cells
        strengths, slopes = self.pairs.at(power * self._distances)
        return strengths, slopes, slopes * power * self._distances[cells.a, cells.b]


class StudentFit:
    """A given tree may be a forest, whose parts are then the groups."""

    def __init__(
        self,
        sample: RankedSample,
        k: int,
        *,
        tree: Sequence[Edge] | None = None,
        latent: Sequence[Node] = (),
        hidden: bool = True,
    ) -> None:
        self.sample = sample
        by_name = np.argsort(named_order(sample.nodes))  # so that column order decides nothing
        groups: list[tuple[list[int], GivenPart | None]]
        if tree is None:
            shares = sample.tail_shares(by_name.tolist())
            found = independent_groups(shares, k / sample.n, sample.least)
            groups = [(by_name[group].tolist(), None) for group in found]
        else:
            groups = list(_given_groups(sample.nodes, by_name.tolist(), tree, latent))
        names = hidden_names(sample.nodes) if hidden else None
        self.groups = [GroupFit(sample, at, k, part, names) for at, part in groups if len(at) > 1]

    @cached_property
    def model(self) -> StudentTree:
        edges: dict[Edge, float] = {}
        nu = {}
        for group in self.groups:
            tree, inverse_nu = group.tree, group.pairs.law.inverse_nu
            edges |= zip(tree.edges, group.rho[tree.order].tolist(), strict=True)
            nu[tree.nodes[0]] = 1 / inverse_nu if inverse_nu else np.inf
        latent = [name for group in self.groups for name in group.tree.latent]
        return StudentTree(edges, nu, nodes=self.sample.nodes, latent=latent)

    @property
    def flags(self) -> tuple[str, ...]:
        found = []
        for group in self.groups:
            usual = "" if group.tree.fit.converged else "not converged"
            rho = group.rho[group.tree.order]
            found += np.where(np.abs(rho) == 1, "complete dependence", usual).tolist()
        return tuple(found)

    def covariance(self) -> Covariance:
        """The groups are independent. The model lists every ρ before the first 1/ν."""
        parts = [group.errors() for group in self.groups]
        matrix = linalg.block_diag(np.empty((0, 0)), *(block for block, _ in parts))
        bias = np.concatenate([np.empty(0), *(own for _, own in parts)])
        is_nu = np.zeros(len(bias), bool)
        is_nu[np.cumsum([len(own) for _, own in parts], dtype=int) - 1] = True
        order = np.argsort(is_nu, kind="stable")
        return Covariance(matrix[np.ix_(order, order)], np.zeros(len(bias), bool), bias[order])


def _given_groups(
    nodes: tuple[Node, ...], by_name: list[int], tree: Sequence[Edge], latent: Sequence[Node]
) -> Iterator[tuple[list[int], GivenPart]]:
    """The columns of each part, with its edges and hidden nodes."""
    hidden = latent_names(latent, tree)
    names = [*nodes, *(name for name in hidden if name not in nodes)]
    pairs = index_edges(tree, names, spanning=False)
    roots = forest_walk(pairs, len(names))[1]
    for root in np.unique(roots):
        edges = [as_edge(e) for e, (a, _) in zip(tree, pairs, strict=True) if roots[a] == root]
        own = [name for name in hidden if roots[names.index(name)] == root]
        columns = [j for j in by_name if roots[j] == root]
        if own and len(columns) < 3:
            raise ValueError(
                f"the latent node {own[0]} cannot be identified; it needs three neighbours"
            )
        yield columns, (edges, own)


def estimate_student(sample: RankedSample, options: Options, k: int, *_: object) -> Estimate:
    """Fit a Student tree by pairwise likelihood, as an `Estimation`."""
    hidden = options.structure != "observed"
    found = StudentFit(sample, k, tree=options.tree, latent=options.latent, hidden=hidden)
    return Estimate(
        found.model,
        False,
        tuple("student" for _ in found.flags),
        found.flags,
        found.covariance,
        weights="correlation",
        details=found,
    )
