"""One replication's sample, and the statistics that its estimators and measures share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import pandas as pd

from tailtree._choices import Ties
from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.empirical import lambda_matrix
from tailtree.estimation.methods import TREE_WEIGHTS, Weights
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import LearnedTree, oriented
from tailtree.models.dependence import Dependence
from tailtree.models.graph import Pair
from tailtree.study.parts.calling import Called, Offers, Stopwatch, call_part
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.registry import PARTS, Part
from tailtree.study.parts.requests import Request, Use
from tailtree.study.parts.stacks import Stack
from tailtree.study.parts.trees import returned_tree
from tailtree.study.settings.scenarios import NONE
from tailtree.study.simulation.journal import Journal
from tailtree.study.simulation.samples import Purpose, Sampler, Target

_T = TypeVar("_T")


class Draw:
    """One simulated sample, with its ranks, empirical λ and trees, each computed on first use."""

    def __init__(
        self,
        sampler: Sampler[Any],
        replication: int,
        ties: Ties,
        learners: Sequence[Use] = (),
        journal: Journal | None = None,
    ) -> None:
        """Set up one replication of a simulation. The sample is drawn only when it is needed.

        `ties` is the rule for ranking equal values, `learners` are the plugins' tree learners, and
        `journal` caches results across runs.
        """
        self.journal = journal or Journal()
        self.sampler, self.replication, self.ties = sampler, replication, ties
        self.truth = sampler.truth(replication)
        self.n = sampler.settings.n
        self.stopwatch = Stopwatch()  # times the ranks and λ̂, which the estimators share
        self._learners = {use.label: use for use in learners}
        self._lambdas: dict[int, Array] = {}
        self._trees: dict[tuple[str, int | None], Called | Exception] = {}

    @cached_property
    def sample(self) -> Array:
        """The simulated data of this replication, an array (n, d)."""
        return self.sampler.draw(self.replication)

    @cached_property
    def ranks(self) -> Ranks:
        """The column-wise ranks of the sample. The stopwatch records the time of ranking alone."""
        sample = self.sample
        with self.stopwatch.timing("ranks"):
            return Ranks(sample, self.truth.nodes, self.ties)

    @cached_property
    def targets(self) -> dict[str, Target]:
        """The rare events to estimate probabilities for, at this sample's quantiles, by name."""
        return self.sampler.targets(self.sample, self.truth)

    def labels(self) -> dict[str, Any]:
        """Return the columns that identify this sample in a table, such as replication and n."""
        return {"replication": self.replication, **self.sampler.settings.labels()}

    def lambda_hat(self, k_lambda: int) -> Array:
        """Return the empirical tail dependence matrix λ̂ from the top `k_lambda` ranks.

        It is computed and timed once for each `k_lambda`.
        """
        if k_lambda not in self._lambdas:
            ranks = self.ranks
            with self.stopwatch.timing(("lambda_hat", k_lambda)):
                self._lambdas[k_lambda] = lambda_matrix(ranks, k_lambda)
        return self._lambdas[k_lambda]

    def remembered(
        self, work: Any, compute: Callable[[], _T], is_valid: Callable[[Any], bool] | None = None
    ) -> _T:
        """Return `compute()`, or the result an earlier run saved in the journal (a disk cache).

        The cache key is this replication's number with `work`, which describes the computation.
        A saved result is used only if `is_valid`, when given, accepts it.
        """

        def draw_and_compute() -> _T:
            self.sample  # noqa: B018  (drawn first, so a failure is not blamed on `compute`)
            return compute()

        return self.journal.remembered([self.replication, work], draw_and_compute, is_valid)

    def learner(self, weights: str) -> Use:
        """Return the tree learner with the label `weights`: a plugin's, or else a built-in one."""
        return self._learners.get(weights) or Use(weights, weights)

    def tree(self, weights: str, k_lambda: int) -> LearnedTree:
        """Return the tree that the learner named `weights`, such as "tau", finds on this sample.

        `k_lambda` is the number of top ranks for the empirical λ, if the learner uses that.
        """
        return self.timed_tree(weights, k_lambda).result

    def timed_tree(self, weights: str, k_lambda: int) -> Called:
        """Return (tree, seconds taken) for the tree learner named `weights` on this sample.

        The learner runs once, or once for each `k_lambda` if it uses that. An error is cached too,
        and raised again on each call. "true-tree" gives the true model's tree.
        """
        if weights == "true-tree":
            return Called(LearnedTree(oriented(self.truth.tree or [], self.truth.nodes), False), 0)
        use = self.learner(weights)
        part = PARTS["tree"][use.name]
        uses_k = "k_lambda" in part.asks or "lambda_hat" in part.asks
        key = (weights, k_lambda if uses_k else None)

        def learn() -> tuple[list[Pair], bool, float]:
            """Run the tree learner, and return (edges, whether another tree tied, seconds)."""
            result, seconds = self.call(part, Request(use, weights, k_lambda, NONE, None))
            tree = returned_tree(result, self.ranks, part)
            return tree.pairs, tree.tied, seconds

        if key not in self._trees:
            try:
                pairs, tied, seconds = self.remembered(["tree", use, key], learn)
                self._trees[key] = Called(LearnedTree([(a, b) for a, b in pairs], tied), seconds)
            except Exception as error:
                self._trees[key] = error
        outcome = self._trees[key]
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def tree_columns(self, tree: LearnedTree | None) -> dict[str, int | None]:
        """Return the table columns that judge a learned tree.

        `wrong_edges` counts its edges that the true tree lacks, and is None without a true tree.
        `tree_tied` is 1 if another tree had the same weight. Both are None if `tree` is None.
        """
        if tree is None:
            return {"wrong_edges": None, "tree_tied": None}
        wrong = None
        if true_tree := self.truth.tree:
            wrong = len(set(map(frozenset, tree.pairs)) - set(map(frozenset, true_tree)))
        return {"wrong_edges": wrong, "tree_tied": int(tree.tied)}

    def measured(self, fitted: Dependence | Stack, k_lambda: int) -> dict[str, Any]:
        """Return the built-in accuracy measures of a fitted model, or of a stack of fits, by name.

        They compare the fit with the true model, and with the empirical λ from the top `k_lambda`
        ranks. Each measure gets only the arguments that its signature names.
        """
        available = {"fitted": fitted, "truth": self.truth.model, "n": self.n, "k_lambda": k_lambda}
        available["lambda_hat"] = self.lambda_hat(k_lambda)
        parts = {name: PARTS["measure"][name] for name in BUILT_IN_MEASURES}
        return {
            name: part.function(**{key: available[key] for key in part.asks})
            for name, part in parts.items()
        }

    def call(self, part: Part, request: Request, **more: Callable[[], Any]) -> Called:
        """Call a tree learner, estimator or measure (`part`) on the sample; give (result, seconds).

        It gets its arguments from the config, and those of the `offers` below that its signature
        names; `more` adds further offers. Tables are passed as copies. The seconds include the
        time for any ranks or λ̂ that it is given, which other methods must compute themselves.
        """
        nodes = list(self.truth.nodes)
        k_lambda = request.k_lambda
        offers: Offers = {
            "sample": lambda: pd.DataFrame(self.sample, columns=nodes, copy=True),
            "ranks": lambda: self.ranks,
            "n": lambda: self.n,
            "k": lambda: request.k,
            "k_lambda": lambda: k_lambda,
            "family": lambda: request.family,
            "truth": lambda: self.truth.model,
            "lambda_hat": lambda: pd.DataFrame(self.lambda_hat(k_lambda), nodes, nodes, copy=True),
            "tree": lambda: [
                (nodes[a], nodes[b]) for a, b in self.tree(request.weights, k_lambda).pairs
            ],
            "tree_options": lambda: self._tree_options(request.weights, k_lambda),
            **more,
        }
        seed = self.sampler.seed(self.replication, Purpose.PARTS)
        result, seconds = call_part(part, request.use.arguments, offers, seed)
        if "ranks" in part.asks or "lambda_hat" in part.asks:
            seconds += self.stopwatch.seconds["ranks"]
        if "lambda_hat" in part.asks:
            seconds += self.stopwatch.seconds["lambda_hat", k_lambda]
        return Called(result, seconds)

    def _tree_options(self, weights: str, k_lambda: int) -> Options:
        """Return the fitting options that give the same tree as the learner named `weights`.

        A built-in learner is passed by its name. Any other tree is learned here and passed ready.
        """
        if weights in TREE_WEIGHTS:
            return Options(k_lambda=k_lambda, weights=cast(Weights, weights))
        return Options(k_lambda=k_lambda, learned_tree=self.tree(weights, k_lambda))
