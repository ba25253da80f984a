"""One replication: learn the trees, fit our estimators over the grid, and measure each fit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any, Literal

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.estimators import Estimator, tuned
from tailtree.estimation.edges.fitting import (
    EdgeFit,
    estimate,
    fit_edges,
    parameters,
    select_families,
)
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.latent.least_squares import LambdaLeastSquares
from tailtree.estimation.latent.model import HiddenTree
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import LearnedTree
from tailtree.io.output import write_csv
from tailtree.models.families import built_in
from tailtree.models.families.family import Family, family_class
from tailtree.models.graph import Pair, path_sums
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_lambda, small_stdf
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.measures import Stack
from tailtree.study.settings.models import reference_tree
from tailtree.study.settings.scenarios import Fitting, TreeChoice, Use
from tailtree.study.settings.stored_models import as_entry, entry_text, stored_model
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.samples import Sampler, Target, run_batch, stack

Rows = list[dict[str, Any]]
Case = tuple[Use, int]  # an estimator and its k

_MOST_AT_ONCE = 3  # nodes in a set J for which Hüsler–Reiss has a closed form


def write_fits(settings: Fitting, scenario: str, fits: str, trees: str) -> None:
    """Run the batch of replications that the files are named for."""
    results = run_batch(Experiment(settings), scenario, fits)
    write_csv(stack(rows for rows, _ in results), fits)
    write_csv(stack(rows for _, rows in results), trees)


class Experiment:
    """One cell of a scenario. Calling it runs a replication."""

    def __init__(self, settings: Fitting) -> None:
        self.settings = settings
        self.sampler = Sampler(settings)
        reference = reference_tree(self.sampler.model)
        self.reference = reference and set(map(frozenset, reference))

    def __call__(self, replication: int) -> tuple[Rows, Rows]:
        """A row for each fit, and a row for each tree."""
        settings = self.settings
        draw = Draw(self.sampler, replication, settings.ties)
        cell = draw.labels()
        grid = [
            (weights, rule, k, k if isinstance(rule, str) else rule)
            for weights, rule, k in product(settings.weights, settings.k_lambda, settings.k)
        ]
        wanted = [(weights, size) for weights, _, _, size in grid]
        wanted += [("lambda", size) for size in settings.tree_k_lambda]
        trees = {key: draw.tree(*key) for key in wanted}
        facts = {key: self._tree_facts(tree) for key, tree in trees.items()}

        # The trees share most edges, so each edge is fitted once.
        pairs = sorted({pair for w, _, _, size in grid for pair in trees[w, size].pairs})
        fits = _EdgeGrid(draw.ranks, pairs, settings)
        groups: dict[tuple[TreeChoice, int | Literal["k"], int], list[int]] = {}
        for weights, rule, k, size in grid:
            groups.setdefault((weights, rule, size), []).append(k)
        rows = []
        by_edge = "max-stable" in settings.dependence and "observed" in settings.structure
        families = settings.families if by_edge and settings.estimators else ()
        for ((weights, rule, size), ks), family in product(groups.items(), families):
            cases = list(product(settings.estimators, ks))
            measures = self._measure(draw, fits, trees[weights, size].pairs, family, cases, size)
            about = cell | {"weights": weights, "k_lambda": rule, "family": family}
            for (use, k), found in zip(cases, measures, strict=True):
                rows.append(about | {"estimator": use.label, "k": k} | facts[weights, size] | found)
        for weights, rule, k, size in grid:
            about = cell | {"weights": weights, "k_lambda": rule}
            for family, method, model in self._whole_fits(draw, weights, k, size):
                labels = {"family": family, "estimator": method, "k": k}
                found = dict.fromkeys(facts[weights, size]) | _measure_whole(draw, model, size)
                rows.append(about | labels | found)
        return rows, [
            cell | {"weights": weights, "k_lambda": size} | found
            for (weights, size), found in facts.items()
        ]

    def _tree_facts(self, tree: LearnedTree) -> dict[str, Any]:
        wrong = self.reference and len(set(map(frozenset, tree.pairs)) - self.reference)
        return {"wrong_edges": wrong, "tree_tied": int(tree.tied)}

    def _whole_fits(
        self, draw: Draw, weights: TreeChoice, k: int, size: int
    ) -> Iterator[tuple[str, str, OnTree]]:
        """Yield the fits that are not made edge by edge, with their labels in the tables."""
        settings = self.settings
        if "max-stable" in settings.dependence and "latent" in settings.structure:
            start = draw.tree(weights, size).pairs
            hidden = HiddenTree.learned(LambdaLeastSquares(draw.ranks, k), start)
            yield "husler-reiss", "latent", hidden.model
        for dependence in settings.dependence:
            # The other kinds take no weights, so once is enough.
            once = dependence != "max-stable" and weights == settings.weights[0]
            if dependence == "auto" or once:
                options = Options(dependence=dependence)
                if dependence == "auto":
                    assert weights != "true-tree"
                    options = replace(options, weights=weights)
                # Beside the first family, so that figures show them in one panel.
                model = estimate_model(draw.ranks, options, k, size).model
                yield settings.families[0], dependence, model

    def _measure(
        self,
        draw: Draw,
        fits: "_EdgeGrid",
        tree: list[Pair],
        family: str,
        cases: list[Case],
        size: int,
    ) -> Iterator[dict[str, Any]]:
        """Measure all the fits of one family on one tree together."""
        nodes = draw.truth.nodes
        ends = [(nodes[a], nodes[b]) for a, b in tree]
        if family == built_in.HuslerReiss.name:  # closed forms
            units = fits.husler_reiss(tree, cases)
            flagged = ((units == 0) | (units == 1)).sum(axis=(1, 2))
            on_edges = parameters(built_in.HuslerReiss, units)[0]
            gamma = path_sums(tree, on_edges)
            fitted = Stack(tree, husler_reiss_lambda(gamma), gamma)
            edges = [
                [{"a": a, "b": b, "gamma": value} for (a, b), value in zip(ends, row, strict=True)]
                for row in on_edges.tolist()
            ]
            stored = [entry_text({"tree": own, "nodes": nodes}) for own in edges]

            def stdf(y: Array) -> Any:
                at = np.flatnonzero(y)
                return small_stdf(gamma[:, at][:, :, at], y[at])
        else:
            edge_fits = [fits.general(tree, family, *case) for case in cases]
            flagged = np.array([sum(bool(fit.flag) for fit in row) for row in edge_fits])
            models = [
                TreeModel(dict(zip(ends, (fit.law for fit in row), strict=True)), nodes=nodes)
                for row in edge_fits
            ]
            fitted = Stack(tree, np.array([model.lambda_matrix() for model in models]))
            stored = [entry_text(as_entry(model)) for model in models]

            def stdf(y: Array) -> Any:
                return np.array([model.stdf(y) for model in models])

        columns = {
            name: [None] * len(cases) if values is None else values
            for name, values in draw.measured(fitted, size).items()
        } | {"flagged_edges": flagged}
        for name, target in draw.targets.items():
            columns[f"p_{name}"] = (
                _probability_by_stdf(stdf, target)
                if np.isfinite(target.u).sum() <= _MOST_AT_ONCE
                else [target.probability(stored_model(text)) for text in stored]
            )
        columns["model"] = stored
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True))


def _measure_whole(draw: Draw, model: OnTree, size: int) -> dict[str, Any]:
    ends = [p for p in model.parameters if p.name == "gamma" and p.value == 0]
    return (
        draw.measured(model, size)
        | {"flagged_edges": len(ends)}
        | draw.probabilities(model)
        | {"hidden_nodes": len(model.latent), "fitted": model.kind}
        | {"model": entry_text(as_entry(model))}
    )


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

    def husler_reiss(self, tree: list[Pair], cases: list[Case]) -> Array:
        """Unit coordinates (cases, edges, 1)."""
        family, at = built_in.HuslerReiss, [self.place[pair] for pair in tree]
        for use, _ in cases:
            if use.label not in self.known:
                estimator = self._estimator(use, family)
                self.known[use.label] = estimate(self.tails, self.ks, family, estimator)[0]
        return np.array([self.known[use.label][at, self.ks.index(k)] for use, k in cases])

    def general(self, tree: list[Pair], family: str, use: Use, k: int) -> list[EdgeFit]:
        if (family, k) not in self.known:
            auto = family == "auto"
            self.known[family, k] = (
                select_families(self.tails, k) if auto else [family_class(family)] * len(self.place)
            )
        if (family, k, use.label) not in self.known:
            chosen = self.known[family, k]
            estimators = [self._estimator(use, cls) for cls in chosen]
            self.known[family, k, use.label] = fit_edges(self.tails, k, chosen, estimators)
        return [self.known[family, k, use.label][self.place[pair]] for pair in tree]

    def _estimator(self, use: Use, family: type[Family]) -> Estimator:
        """Its own arguments replace the config's tuning."""
        method: Any = use.name
        own = Estimator(method, **use.arguments) if use.arguments else method
        return tuned(own, self.tuning, family)
