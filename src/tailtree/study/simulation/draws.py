"""One replication's sample, and what its estimators and measures share."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import pandas as pd

from tailtree._choices import Ties
from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.empirical import lambda_matrix
from tailtree.estimation.trees.spanning_tree import LearnedTree, learn_tree, oriented
from tailtree.models.dependence import Dependence
from tailtree.study.parts.calling import call_part
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.registry import PARTS, Part
from tailtree.study.parts.requests import Request
from tailtree.study.parts.stacks import Stack
from tailtree.study.simulation.samples import Purpose, Sampler, Target


class Draw:
    """A sample, with its ranks, λ̂ and trees, each computed when it is first needed."""

    def __init__(self, sampler: Sampler[Any], replication: int, ties: Ties) -> None:
        self.sampler, self.replication, self.ties = sampler, replication, ties
        self.truth, self.n = sampler.truth(replication), sampler.settings.n
        self._lambdas: dict[int, Array] = {}
        self._trees: dict[tuple[str, int], LearnedTree] = {}

    @cached_property
    def sample(self) -> Array:
        return self.sampler.draw(self.replication)

    @cached_property
    def ranks(self) -> Ranks:
        return Ranks(self.sample, self.truth.nodes, self.ties)

    @cached_property
    def targets(self) -> dict[str, Target]:
        return self.sampler.targets(self.sample, self.truth)

    def labels(self) -> dict[str, Any]:
        return {"replication": self.replication, **self.sampler.settings.labels()}

    def lambda_hat(self, k_lambda: int) -> Array:
        if k_lambda not in self._lambdas:
            self._lambdas[k_lambda] = lambda_matrix(self.ranks, k_lambda)
        return self._lambdas[k_lambda]

    def tree(self, weights: str, k_lambda: int) -> LearnedTree:
        if weights == "true-tree":
            return LearnedTree(oriented(self.truth.tree or [], self.truth.nodes), False)
        if (weights, k_lambda) not in self._trees:
            learned = learn_tree(self.ranks, weights, k_lambda, self.lambda_hat(k_lambda))
            self._trees[weights, k_lambda] = learned
        return self._trees[weights, k_lambda]

    def tree_columns(self, tree: LearnedTree | None) -> dict[str, int | None]:
        """Count the edges that the true tree lacks, and say whether other trees tied."""
        if tree is None:
            return {"wrong_edges": None, "tree_tied": None}
        wrong = None
        if true_tree := self.truth.tree:
            wrong = len(set(map(frozenset, tree.pairs)) - set(map(frozenset, true_tree)))
        return {"wrong_edges": wrong, "tree_tied": int(tree.tied)}

    def measured(self, fitted: Dependence | Stack, k_lambda: int) -> dict[str, Any]:
        """Return the built-in measures of a fit, or of each in a stack."""
        known = {"fitted": fitted, "truth": self.truth.model, "n": self.n, "k_lambda": k_lambda}
        known["lambda_hat"] = self.lambda_hat(k_lambda)
        parts = {name: PARTS["measure"][name] for name in BUILT_IN_MEASURES}
        return {
            name: part.function(**{key: known[key] for key in part.asks})
            for name, part in parts.items()
        }

    def call(self, part: Part, arguments: Mapping[str, Any], request: Request, **known: Any) -> Any:
        """Call a part for one request, such that no call can affect another.

        It gets copies, and random numbers that depend on the replication alone, also if it takes
        them from the global generators.
        """
        nodes = list(self.truth.nodes)
        offered: dict[str, Callable[[], Any]] = {
            "sample": lambda: pd.DataFrame(self.sample, columns=nodes, copy=True),
            "ranks": lambda: self.ranks,
            "n": lambda: self.n,
            "k": lambda: request.k,
            "k_lambda": lambda: request.k_lambda,
            "weights": lambda: request.weights,
            "family": lambda: request.family,
            "truth": lambda: self.truth.model,
            "lambda_hat": lambda: pd.DataFrame(
                self.lambda_hat(request.k_lambda), nodes, nodes, copy=True
            ),
            "tree": lambda: [
                (nodes[a], nodes[b]) for a, b in self.tree(request.weights, request.k_lambda).pairs
            ],
        }
        offered |= {name: partial(known.get, name) for name in known}
        seed = self.sampler.seed(self.replication, Purpose.PARTS)
        return call_part(part, arguments, offered, seed)
