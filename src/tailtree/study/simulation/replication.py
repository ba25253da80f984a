"""One replication: learn the trees, fit them over the grid, and measure each fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, Literal

import numpy as np

from tailtree._choices import Method, Weights
from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.estimators import tuned
from tailtree.estimation.edges.fitting import (
    EdgeFit,
    estimate,
    fit_edges,
    parameters,
    select_families,
)
from tailtree.estimation.empirical import lambda_matrix
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.latent.least_squares import LambdaLeastSquares
from tailtree.estimation.latent.model import HiddenTree
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import LearnedTree, learn_tree
from tailtree.io.output import write_csv
from tailtree.models.families import built_in
from tailtree.models.families.family import family_class
from tailtree.models.graph import Pair, non_edges, path_sums
from tailtree.models.max_stable.approximation import lambda_distance
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_lambda, small_stdf
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.study.settings.models import reference_tree, variogram_of
from tailtree.study.settings.scenarios import Fitting
from tailtree.study.simulation.samples import Sampler, Target, run_batch, stack

Rows = list[dict[str, Any]]
Trees = dict[tuple[Weights, int], LearnedTree]


def write_fits(settings: Fitting, scenario: str, fits: str, trees: str) -> None:
    """Run the batch of replications that the files are named for."""
    results = run_batch(Experiment(settings), scenario, fits)
    write_csv(stack(rows for rows, _ in results), fits)
    write_csv(stack(rows for _, rows in results), trees)


class Experiment:
    """One cell (n, noise) of a scenario. Calling it runs a replication."""

    def __init__(self, settings: Fitting) -> None:
        self.settings = settings
        self.sampler = Sampler(settings)
        self.variogram = variogram_of(self.sampler.model)
        reference = reference_tree(self.sampler.model)
        self.reference = reference and set(map(frozenset, reference))

    def __call__(self, replication: int) -> tuple[Rows, Rows]:
        """A row for each fit, and a row for each tree."""
        settings = self.settings
        sample = self.sampler.draw(replication)
        ranks = Ranks(sample, self.sampler.model.nodes, settings.ties)
        cell = {"replication": replication, **settings.labels()}
        grid = [
            (weights, rule, k, k if isinstance(rule, str) else rule)
            for weights, rule, k in product(settings.weights, settings.k_lambda, settings.k)
        ]
        wanted: dict[tuple[Weights, int], None] = dict.fromkeys(
            (weights, size) for weights, _, _, size in grid
        )
        wanted |= dict.fromkeys(("lambda", size) for size in settings.tree_k_lambda)
        lambda_hat = {size: lambda_matrix(ranks, size) for size in {size for _, size in wanted}}
        trees = {(w, size): learn_tree(ranks, w, size, lambda_hat[size]) for w, size in wanted}
        facts = {key: self._tree_facts(tree) for key, tree in trees.items()}

        # The two trees share most edges, so each edge is fitted once.
        pairs = sorted({pair for w, _, _, size in grid for pair in trees[w, size].pairs})
        fits = _EdgeGrid(ranks, pairs, settings)
        targets = self.sampler.targets(sample)
        groups: dict[tuple[Weights, int | Literal["k"], int], list[int]] = {}
        for weights, rule, k, size in grid:
            groups.setdefault((weights, rule, size), []).append(k)
        rows = []
        stable = "max-stable" in settings.dependence
        families = settings.families if stable and "observed" in settings.structure else ()
        for ((weights, rule, size), ks), family in product(groups.items(), families):
            cases = list(product(settings.estimators, ks))
            tree = trees[weights, size].pairs
            measures = self._measure(fits, tree, family, cases, lambda_hat[size], targets)
            about = cell | {"weights": weights, "k_lambda": rule, "family": family}
            for (estimator, k), found in zip(cases, measures, strict=True):
                rows.append(about | {"estimator": estimator, "k": k} | facts[weights, size] | found)
        for weights, rule, k, size in grid:
            about = cell | {"weights": weights, "k_lambda": rule}
            for family, method, model in self._whole_fits(ranks, weights, k, size, trees):
                found = self._measure_whole(model, size, lambda_hat[size], targets)
                labels = {"family": family, "estimator": method, "k": k}
                rows.append(about | labels | dict.fromkeys(facts[weights, size]) | found)
        tree_rows = [cell | {"weights": w, "k_lambda": size} | f for (w, size), f in facts.items()]
        return rows, tree_rows

    def _tree_facts(self, tree: LearnedTree) -> dict[str, Any]:
        wrong = self.reference and len(set(map(frozenset, tree.pairs)) - self.reference)
        return {"wrong_edges": wrong, "tree_tied": int(tree.tied)}

    def _variogram_errors(self, gamma: Array) -> dict[str, Array]:
        if self.variogram is None:
            return {}
        gap = np.linalg.norm(gamma - self.variogram, axis=(-2, -1))
        return {
            "variogram_distance": gap / np.linalg.norm(self.variogram),
            "variogram_bias": gamma.sum(axis=(-2, -1)) / self.variogram.sum() - 1,
        }

    def _whole_fits(
        self, ranks: Ranks, weights: Weights, k: int, size: int, trees: Trees
    ) -> Iterator[tuple[str, str, OnTree]]:
        """Yield the fits that are not made edge by edge, with their labels in the tables."""
        settings = self.settings
        if "max-stable" in settings.dependence and "latent" in settings.structure:
            hidden = HiddenTree.learned(LambdaLeastSquares(ranks, k), trees[weights, size].pairs)
            yield "husler-reiss", "latent", hidden.model
        for dependence in settings.dependence:
            # The other kinds take no weights, so once is enough.
            once = dependence != "max-stable" and weights == settings.weights[0]
            if dependence == "auto" or once:
                options = Options(dependence=dependence)
                if dependence == "auto":
                    options = replace(options, weights=weights)
                # Beside the first family, so that figures show them in one panel.
                yield (
                    settings.families[0],
                    dependence,
                    estimate_model(ranks, options, k, size).model,
                )

    def _measure_whole(
        self, model: OnTree, size: int, lambda_hat: Array, targets: dict[str, Target]
    ) -> dict[str, Any]:
        others = max(non_edges(model.pairs, len(model.nodes)).sum(), 1)
        implied, gamma = (
            model.lambda_beside(size / self.settings.n),
            getattr(model, "variogram", None),
        )
        ends = [p for p in model.parameters if p.name == "gamma" and p.value == 0]
        return (
            dict.fromkeys(("variogram_distance", "variogram_bias"))
            | ({} if gamma is None else self._variogram_errors(gamma))
            | {"d_hat": lambda_distance(implied, lambda_hat, model.pairs) / others}
            | {"flagged_edges": len(ends)}
            | {f"p_{name}": target.probability(model) for name, target in targets.items()}
            | {"hidden_nodes": len(model.latent), "fitted": model.kind}
        )

    def _measure(
        self,
        fits: "_EdgeGrid",
        tree: list[Pair],
        family: str,
        cases: list[tuple[Method, int]],
        lambda_hat: Array,
        targets: dict[str, Target],
    ) -> Iterator[dict[str, Any]]:
        d = len(tree) + 1
        columns: dict[str, Any] = dict.fromkeys(
            ("variogram_distance", "variogram_bias"), [None] * len(cases)
        )
        if family == built_in.HuslerReiss.name:  # closed forms, for all fits at once
            units = fits.husler_reiss(tree, cases)
            flagged = ((units == 0) | (units == 1)).sum(axis=(1, 2))
            gamma = path_sums(tree, parameters(built_in.HuslerReiss, units)[0])
            implied = husler_reiss_lambda(gamma)
            columns |= self._variogram_errors(gamma)

            def stdf(y: Array) -> Any:
                at = np.flatnonzero(y)
                return small_stdf(gamma[:, at][:, :, at], y[at])
        else:
            edge_fits = [fits.general(tree, family, *case) for case in cases]
            flagged = np.array([sum(bool(fit.flag) for fit in row) for row in edge_fits])
            models = [
                TreeModel(dict(zip(tree, (fit.law for fit in row), strict=True)), nodes=range(d))
                for row in edge_fits
            ]
            implied = np.array([model.lambda_matrix() for model in models])

            def stdf(y: Array) -> Any:
                return np.array([model.stdf(y) for model in models])

        columns["d_hat"] = lambda_distance(implied, lambda_hat, tree) / max(
            (d - 1) * (d - 2) / 2, 1
        )
        columns["flagged_edges"] = flagged
        for name, target in targets.items():
            columns[f"p_{name}"] = _probability_by_stdf(stdf, target)
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True))


def _probability_by_stdf(stdf: Callable[[Array], Array], target: Target) -> Array:
    """Find a target's probability for many fits at once; "all" by inclusion–exclusion."""
    y = 1 / target.u
    if target.how == "any":
        return -np.expm1(-stdf(y))
    at, total = np.flatnonzero(y), np.zeros(1)
    for size in range(1, len(at) + 1):
        for some in combinations(at, size):
            total = total + (-1) ** size * np.expm1(-stdf(y * np.isin(np.arange(len(y)), some)))
    return np.maximum(total, np.prod(-np.expm1(-y[at])))


class _EdgeGrid:
    """The fits of some edges over all families, estimators and k, made when first needed."""

    def __init__(self, ranks: Ranks, pairs: list[Pair], settings: Fitting) -> None:
        self.ks, self.tuning = settings.k, settings.tuning
        self.place = {pair: e for e, pair in enumerate(pairs)}
        self.tails = ranks.pair_tails(pairs, max(self.ks))
        self.known: dict[Any, Any] = {}

    def husler_reiss(self, tree: list[Pair], cases: list[tuple[Method, int]]) -> Array:
        """Unit coordinates (cases, edges, 1)."""
        family, at = built_in.HuslerReiss, [self.place[pair] for pair in tree]
        for method, _ in cases:
            if method not in self.known:
                estimator = tuned(method, self.tuning, family)
                self.known[method] = estimate(self.tails, self.ks, family, estimator)[0]
        return np.array([self.known[method][at, self.ks.index(k)] for method, k in cases])

    def general(self, tree: list[Pair], family: str, method: Method, k: int) -> list[EdgeFit]:
        if (family, k) not in self.known:
            auto = family == "auto"
            self.known[family, k] = (
                select_families(self.tails, k) if auto else [family_class(family)] * len(self.place)
            )
        if (family, k, method) not in self.known:
            chosen = self.known[family, k]
            estimators = [tuned(method, self.tuning, cls) for cls in chosen]
            self.known[family, k, method] = fit_edges(self.tails, k, chosen, estimators)
        return [self.known[family, k, method][self.place[pair]] for pair in tree]
