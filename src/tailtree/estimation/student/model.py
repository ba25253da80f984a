"""The fit of a Student tree, to one independent group of variables at a time.

First, the top k values of each variable give ν, the tree and its correlations. Second, all
correlations are raised to one power, which is fitted at the highest level that the data allow.

The first step has enough rows to tell the pairs apart. The second step calibrates the model at the
levels where answers are wanted, since real data seldom fade exactly as a Student law does.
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
_LOG_POWERS = (-1.5, 1.5)  # The search covers three such standard deviations either way.

GivenPart = tuple[list[Edge], list[Node]]  # The edges and hidden nodes of part of a given tree.


class GroupFit:
    """The fit of a Student tree to one group of dependent variables."""

    def __init__(
        self,
        sample: RankedSample,
        columns: Sequence[int],
        k: int,
        tree: GivenPart | None,
        hidden: Iterator[Node] | None,
    ) -> None:
        """Fit a Student tree to `columns`, by the pairwise likelihood of the k largest values.

        `tree` gives the edges and hidden nodes, or is None to learn them. `hidden` then yields
        names for hidden nodes, or is None to allow none. Finally all correlations are raised to one
        power, which is fitted at the highest level that has enough joint extremes.
        """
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
        """The correlation of each edge, ±exp(−power · length), in the order of `tree.fit.pairs`.

        The sign is the product of the signs of the edge's ends. A negligible length gives ρ = ±1.
        """
        fit = self.tree.fit
        signs = np.append(self.pairs.signs, np.ones(len(self.tree.latent)))
        lengths = np.where(fit.lengths > SHORTEST, self.power * fit.lengths, 0)
        return signs[np.array(fit.pairs)].prod(axis=1) * np.exp(-lengths)

    def errors(self) -> tuple[Array, Array]:
        """Return the sandwich covariance of the edges' ρ and of 1/ν, and the bias of each.

        The estimates come in sequence: 1/ν, the edge lengths −log |ρ|, and a common power of all ρ.
        Each is linearised in its score, minus the effects of the estimates before it. The bias
        arises if 1/ν is held at its bound 0 although the data favour a negative value.
        """
        fit = self.tree.fit
        data = self.pairs
        size = len(self.tree.order)
        square = data.cells.square
        nu = data.nu_errors
        # Each estimate below is a linear combination of the scores (edges, 1/ν, power).
        unit = np.eye(size + 2)
        by_nu, by_power = unit[size], unit[size + 1]

        strengths, slopes = data.at(self._distances)
        cross = fit.by_edge(square(slopes * data.law.information(strengths)[1]))
        lengths = fit.inverse @ (unit[:size] - np.outer(cross, by_nu))

        strengths, slopes, in_power = self._at_power(self.power)
        information, with_nu = self._top.information(strengths)
        with_lengths = fit.by_edge(square(information * in_power * slopes * self.power))
        taken = with_lengths @ lengths + (in_power @ with_nu) * by_nu
        # Shrinking by w leaves w² of the variance, and a bias that brings it back to w.
        log_power = (
            np.sqrt(self._trust) * (by_power - taken) / max(information @ in_power**2, 1e-300)
        )

        rho = -(self.rho * self.power)[:, None] * (lengths + np.outer(fit.lengths, log_power))
        moves = np.vstack([rho[self.tree.order], by_nu])
        scores = fit.score_covariance(np.column_stack([nu.effects, self._power_effects]))
        scores[size, size] += nu.between_pairs  # A question concerns some pairs, not their mean.
        return semidefinite(moves @ scores @ moves.T), -nu.beyond * moves[:, size]

    def _fit_power(self) -> tuple[float, float, Array]:
        """Fit the power to which all correlations are raised, from the most extreme values alone.

        The log of the pairwise likelihood estimate is shrunk towards 0 by a normal prior. Return
        the power, the weight of the data against the prior (0 to 1), and each row's influence on
        the score of the log power.
        """
        top = self._top

        def cost(log_power: float) -> float:
            """Return minus the pairwise log-likelihood of the top values, at this log power."""
            return -top.table.loglik(top.cells.counts, self._at_power(np.exp(log_power))[0]).sum()

        best_log_power = minimize_scalar(cost, bounds=_LOG_POWERS, options={"xatol": 1e-3}).x
        # The weight of the data is evaluated halfway between the estimate and the prior's mean.
        strengths, _, in_power = self._at_power(np.exp(best_log_power / 2))
        effects = top.effects(top.table.slopes, strengths, in_power)
        information = top.information(strengths)[0] @ in_power**2
        prior = (_POWER_SPREAD * information) ** 2
        trust = float(prior / max(prior + spread_of_sum(effects) ** 2, 1e-300))
        power = float(np.exp(trust * best_log_power))
        strengths, _, in_power = self._at_power(power)
        return power, trust, top.effects(top.table.slopes, strengths, in_power)

    def _at_power(self, power: float) -> tuple[Array, Array, Array]:
        """Return each pair's atanh ρ, with all correlations raised to `power`, and two derivatives.

        The derivatives are in the pair's distance −log |ρ| (after the power), and in log `power`.
        """
        cells = self.pairs.cells
        strengths, slopes = self.pairs.at(power * self._distances)
        return strengths, slopes, slopes * power * self._distances[cells.a, cells.b]


class StudentFit:
    """The fit of a Student tree to all variables, as one `GroupFit` per independent group."""

    def __init__(
        self,
        sample: RankedSample,
        k: int,
        *,
        tree: Sequence[Edge] | None = None,
        latent: Sequence[Node] = (),
        hidden: bool = True,
    ) -> None:
        """Split the variables into independent groups, and fit a Student tree to each group.

        The groups are the connected parts of `tree`, whose hidden nodes are `latent`. If `tree` is
        None, tests of independence find the groups, and `hidden` says whether the learned trees may
        have hidden nodes. The fits use the k largest values.
        """
        self.sample = sample
        by_name = np.argsort(named_order(sample.nodes))  # The column order then decides nothing.
        groups: list[tuple[list[int], GivenPart | None]]
        if tree is None:
            shares = sample.tail_shares(by_name.tolist())
            independent = independent_groups(shares, k / sample.n, sample.least)
            groups = [(by_name[group].tolist(), None) for group in independent]
        else:
            groups = list(_given_groups(sample.nodes, by_name.tolist(), tree, latent))
        names = hidden_names(sample.nodes) if hidden else None
        self.groups = [
            GroupFit(sample, columns, k, part, names)
            for columns, part in groups
            if len(columns) > 1
        ]

    @cached_property
    def model(self) -> StudentTree:
        """The fitted `StudentTree`, with the correlations, ν and hidden nodes of all the groups."""
        edges: dict[Edge, float] = {}
        nu = {}
        for group in self.groups:
            tree = group.tree
            inverse_nu = group.pairs.law.inverse_nu
            edges |= zip(tree.edges, group.rho[tree.order].tolist(), strict=True)
            nu[tree.nodes[0]] = 1 / inverse_nu if inverse_nu else np.inf
        latent = [name for group in self.groups for name in group.tree.latent]
        return StudentTree(edges, nu, nodes=self.sample.nodes, latent=latent)

    @property
    def flags(self) -> tuple[str, ...]:
        """A warning for each edge: "complete dependence" if |ρ| = 1, "not converged", or ""."""
        flags = []
        for group in self.groups:
            default = "" if group.tree.fit.converged else "not converged"
            rho = group.rho[group.tree.order]
            flags += np.where(np.abs(rho) == 1, "complete dependence", default).tolist()
        return tuple(flags)

    def covariance(self) -> Covariance:
        """Return the covariance and the bias of all parameters: every ρ, and then every 1/ν.

        The groups of variables are independent, so their matrices are joined as diagonal blocks.
        """
        errors = [group.errors() for group in self.groups]
        matrices = [matrix for matrix, _ in errors]
        biases = [bias for _, bias in errors]
        matrix = linalg.block_diag(np.empty((0, 0)), *matrices)
        bias = np.concatenate([np.empty(0), *biases])
        is_nu = np.zeros(len(bias), bool)
        is_nu[np.cumsum(list(map(len, biases)), dtype=int) - 1] = True  # Each group ends with 1/ν.
        order = np.argsort(is_nu, kind="stable")
        return Covariance(matrix[np.ix_(order, order)], np.zeros(len(bias), bool), bias[order])


def _given_groups(
    nodes: tuple[Node, ...], by_name: list[int], tree: Sequence[Edge], latent: Sequence[Node]
) -> Iterator[tuple[list[int], GivenPart]]:
    """Yield (columns, (edges, hidden nodes)) for each connected part of the forest `tree`.

    The columns are positions in `nodes`, in the order of `by_name`. Raise ValueError if a part has
    a hidden node but fewer than three observed variables.
    """
    hidden = latent_names(latent, tree)
    names = [*nodes, *(name for name in hidden if name not in nodes)]
    pairs = index_edges(tree, names, spanning=False)
    roots = forest_walk(pairs, len(names))[1]
    for root in np.unique(roots):
        edges = [as_edge(e) for e, (a, _) in zip(tree, pairs, strict=True) if roots[a] == root]
        hidden_in_part = [name for name in hidden if roots[names.index(name)] == root]
        columns = [j for j in by_name if roots[j] == root]
        if hidden_in_part and len(columns) < 3:
            raise ValueError(
                f"the latent node {hidden_in_part[0]} cannot be identified; "
                "it needs three neighbours"
            )
        yield columns, (edges, hidden_in_part)


def estimate_student(sample: RankedSample, options: Options, k: int, *_: object) -> Estimate:
    """Fit a Student tree by the pairwise likelihood of the k largest values of each variable.

    Further arguments, which only the max-stable estimator needs, are ignored.
    """
    hidden = options.structure != "observed"
    fitted = StudentFit(sample, k, tree=options.tree, latent=options.latent, hidden=hidden)
    return Estimate(
        fitted.model,
        False,
        tuple("student" for _ in fitted.flags),
        fitted.flags,
        fitted.covariance,
        weights="correlation",
        details=fitted,
    )
