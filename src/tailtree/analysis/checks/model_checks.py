"""The interface of the checks that depend on the kind of model, both of its fit and its answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from tailtree._common import Array, Edge, Node
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks import Found
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.goodness_of_fit.asymptotic_independence import closest_pairs
from tailtree.estimation.goodness_of_fit.joint_counts import JointCount, joint_count
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import named_order
from tailtree.models.graph import Pair

# These kinds of finding are repeated with the answers that involve their variables.
ON_DEPENDENCE = ("fading", "tree-misfit")
SURE = 2.33  # the critical z of a one-sided test at 1%
LEAST_FACTOR = 1.2  # a smaller ratio of model to count does not matter, however significant
MOST_COLUMNS = 32  # joint extremes are counted in at most so many columns; more add little


@dataclass(frozen=True)
class Fitted:
    """A dependence estimate with its sample and settings, which is what the checks examine."""

    sample: RankedSample
    options: Options
    estimate: Estimate
    k: int
    k_lambda: int
    lambda_hat: Array

    @cached_property
    def closest(self) -> Sequence[Pair]:
        """The column pairs of a tree of strongest dependence: the model's edges, where possible."""
        return closest_pairs(self.estimate.model, self.lambda_hat, self.k_lambda / self.sample.n)

    def joint_count(self, sets: Sequence[Sequence[int]]) -> JointCount:
        """Count the rows where all columns of a set are extreme, and compare with the model.

        The observed and the expected counts are summed over the `sets`.
        """
        return joint_count(self.estimate.model, self.sample, sets, self.k)

    def triples(self, most: int) -> list[tuple[int, int, int]]:
        """Return at most `most` triples of column numbers, evenly spaced among all triples.

        The columns are taken in the order of their names, so the data's column order has no effect.
        """
        by_name = np.argsort(named_order(self.sample.nodes))
        column_stride = 1 + (len(by_name) - 1) // MOST_COLUMNS
        every = list(combinations(by_name[::column_stride].tolist(), 3))
        stride = 1 + (len(every) - 1) // most
        return every[::stride]

    def named(self, pairs: Sequence[Pair]) -> list[Edge]:
        """Convert pairs of column numbers to pairs of variable names."""
        return [(self.sample.nodes[a], self.sample.nodes[b]) for a, b in pairs]


class ModelChecks:
    """The checks that depend on the kind of model. A subclass overrides the checks that it has."""

    def __init__(self, model: Any) -> None:
        """Keep the fitted dependence model whose fit and answers will be checked."""
        self.model = model

    def fading(self, fitted: Fitted) -> Found:
        """Warn if the data's dependence weakens at rarer levels faster than the model's does.

        This default returns None, which means that the kind of model has no such test.
        """
        return None

    def misfit(self, fitted: Fitted) -> Found:
        """Warn if a tree of three or more variables misses dependence that it was not fitted to.

        This default returns None, which means that the kind of model has no such test.
        """
        return None

    def findings_for_joint_event(
        self, probabilities: Mapping[Node, float], evidence: EmpiricalLambdas, checks: Checks
    ) -> list[Finding]:
        """Return the warnings for an answer about two or more variables.

        `probabilities` holds each variable's marginal exceedance probability, `evidence` the
        empirical tail dependence, and `checks` the fit's findings. This default repeats the
        relevant findings.
        """
        return self.findings_on_paths(list(probabilities), checks)

    def findings_for_conditional_draws(self, name: Node, p: float) -> list[Finding]:
        """Return the warnings for draws given that `name` exceeds its level of probability p.

        This default has none.
        """
        return []

    def findings_on_paths(self, nodes: Sequence[Node], checks: Checks) -> list[Finding]:
        """Return the fit's warnings about the dependence that bear on a question about `nodes`.

        A warning does so if it names no variables, or at least two on the tree's paths between
        `nodes`.
        """
        edges = list(self.model.edges)
        on_paths = {node for e in self.model.edges_between(nodes) for node in edges[e]}
        relevant = []
        for finding in checks.findings:
            concerned = on_paths.intersection(finding.stations) if finding.stations else on_paths
            if finding.kind in ON_DEPENDENCE and len(concerned) > 1:
                relevant.append(finding)
        return relevant


def count_sentence(count: JointCount, which: str) -> str:
    """Return a sentence that compares the model's joint extremes of `which` with their count."""
    return (
        f"In the top {percent(count.share)} of the values, the model has {which} extreme together "
        f"{count.factor:.2g} times as often as counted"
    )


def percent(share: float) -> str:
    """Format a share as a percentage with two significant digits."""
    return f"{100 * share:.2g}%"


def stations_of(edges: Sequence[Edge]) -> tuple[Node, ...]:
    """Return the distinct variables at the ends of these edges, in order of appearance."""
    return tuple(dict.fromkeys(node for edge in edges for node in edge))
