"""What each kind of model checks for itself: in its fit, and in the answers that it gives."""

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

ON_DEPENDENCE = ("fading", "tree-misfit")  # a fit's findings that only some answers repeat
SURE = 2.33  # a one-sided test at 1%
LEAST_FACTOR = 1.2  # between model and count; a smaller one does not matter, however sure
MOST_COLUMNS = 32  # that are counted; more add little


@dataclass(frozen=True)
class Fitted:
    sample: RankedSample
    options: Options
    estimate: Estimate
    k: int
    k_lambda: int
    lambda_hat: Array

    @cached_property
    def closest(self) -> Sequence[Pair]:
        return closest_pairs(self.estimate.model, self.lambda_hat, self.k_lambda / self.sample.n)

    def joint_count(self, sets: Sequence[Sequence[int]]) -> JointCount:
        return joint_count(self.estimate.model, self.sample, sets, self.k)

    def triples(self, most: int) -> list[tuple[int, int, int]]:
        """Pick sets of three variables, spread evenly over their names."""
        by_name = np.argsort(named_order(self.sample.nodes))
        every = list(combinations(by_name[:: 1 + (len(by_name) - 1) // MOST_COLUMNS].tolist(), 3))
        return every[:: 1 + (len(every) - 1) // most]

    def named(self, pairs: Sequence[Pair]) -> list[Edge]:
        return [(self.sample.nodes[a], self.sample.nodes[b]) for a, b in pairs]


class ModelChecks:
    """The checks that depend on the kind of model. A subclass overrides those that it has."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def fading(self, fitted: Fitted) -> Found:
        """Test whether the data's dependence fades faster than the model's."""
        return None

    def misfit(self, fitted: Fitted) -> Found:
        """Test the tree of three or more variables on what it was not fitted to."""
        return None

    def among(
        self, probabilities: Mapping[Node, float], evidence: EmpiricalLambdas, checks: Checks
    ) -> list[Finding]:
        """What is in doubt among two or more variables, at levels with these probabilities."""
        return self.repeated(list(probabilities), checks)

    def given(self, name: Node, p: float) -> list[Finding]:
        """What is in doubt about draws in which one variable passes a level."""
        return []

    def repeated(self, nodes: Sequence[Node], checks: Checks) -> list[Finding]:
        """The fit's findings on all the variables, or on two along the paths between these."""
        edges = list(self.model.edges)
        on_paths = {node for e in self.model.edges_between(nodes) for node in edges[e]}
        return [
            f
            for f in checks.findings
            if f.kind in ON_DEPENDENCE and len(on_paths.intersection(f.stations or on_paths)) > 1
        ]


def measured(found: JointCount, which: str) -> str:
    return (
        f"In the top {percent(found.share)} of the values, the model has {which} extreme together "
        f"{found.factor:.2g} times as often as counted"
    )


def percent(share: float) -> str:
    return f"{100 * share:.2g}%"


def stations_of(edges: Sequence[Edge]) -> tuple[Node, ...]:
    return tuple(dict.fromkeys(node for edge in edges for node in edge))
