"""The fits of a case study: one for each tree and estimator, of which some may be a plugin's."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from tailtree._common import Edge
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.estimation.max_stable import choose_tree
from tailtree.estimation.methods import EDGE_ESTIMATORS, Method, Weights
from tailtree.estimation.options import Options
from tailtree.estimation.trees.tied_trees import TreeRule
from tailtree.io.reading.names import match_name
from tailtree.study.parts.calling import Offers, call_part
from tailtree.study.parts.registry import PARTS
from tailtree.study.parts.requests import Use
from tailtree.study.parts.trees import returned_tree
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import NONE


@dataclass(frozen=True)
class Rows:
    """The sample that a plugin's functions get: the rows for the dependence, or a resample."""

    table: pd.DataFrame
    ranks: RankedSample
    k: int
    k_lambda: int
    seed: list[int]


@dataclass(frozen=True)
class CaseMethod:
    """The options of a fit, and any tree learner or estimator that comes from a plugin."""

    options: Options
    learner: Use | None = None
    estimator: Use | None = None

    @property
    def is_built_in(self) -> bool:
        return not (self.learner or self.estimator)

    def options_for(self, rows: Rows) -> Options:
        """Return the options, with the tree that the plugin's learner finds in these rows."""
        if self.learner is None:
            return self.options
        part = PARTS["tree"][self.learner.name]
        result = call_part(
            part, self.learner.arguments, self._available_arguments(rows), _seed(rows)
        ).result
        return replace(self.options, learned_tree=returned_tree(result, rows.ranks, part))

    def plugin_result(self, rows: Rows) -> Any:
        """Call the plugin's estimator on the data in `rows`, and return whatever it returns."""
        assert self.estimator is not None
        part = PARTS["estimator"][self.estimator.name]
        return call_part(
            part, self.estimator.arguments, self._available_arguments(rows), _seed(rows)
        ).result

    def _available_arguments(self, rows: Rows) -> Offers:
        """Map each argument that a plugin's function may name to a function that computes it.

        Only the arguments that the function names are computed.
        """
        nodes, ranks = list(rows.ranks.nodes), rows.ranks

        def tree() -> list[Edge]:
            pairs = choose_tree(ranks, self.options_for(rows), rows.k_lambda, None).pairs
            return [(nodes[a], nodes[b]) for a, b in pairs]

        return {
            "sample": rows.table.copy,
            "n": lambda: len(rows.table),
            "k": lambda: rows.k,
            "k_lambda": lambda: rows.k_lambda,
            "lambda_hat": lambda: pd.DataFrame(
                empirical_lambdas(ranks, rows.k_lambda), nodes, nodes
            ),
            "family": lambda: self.options.family,
            "tree": tree,
        }


def _seed(rows: Rows) -> np.random.SeedSequence:
    """Return the seed for a plugin's random numbers, which is independent of the bootstrap's."""
    return np.random.SeedSequence(rows.seed, spawn_key=(0,))


def case_methods(case: Case, names: list[Any]) -> dict[tuple[str, str], CaseMethod]:
    """Return every fit that a case study asks for, keyed by the names of its tree and estimator.

    `names` are the stations in the data. The Student tree and `auto` choose their tree and
    estimator themselves, so each gives one fit, with its name in both places of the key.
    """
    latent, rule = list(map(str, case.latent)), case.lambda_tree
    base = Options(
        k=case.k, tree=_named(case.tree, names + latent), k_lambda=case.k_lambda, ties=case.ties
    )
    if rule:
        lambda_tree = TreeRule(rule.rule, rule.k or case.k_lambda, _named(rule.edges, names))
        base = replace(base, lambda_tree=lambda_tree)
    methods: dict[tuple[str, str], CaseMethod] = {}
    for dependence in case.dependence:
        if dependence == "max-stable":
            methods |= _max_stable_methods(case, base, latent)
            continue
        structure = case.structure[0] if len(case.structure) == 1 else None
        options = replace(base, dependence=dependence, structure=structure, latent=latent)
        method = CaseMethod(options)
        if dependence == "auto":  # for its max-stable candidate
            method = _on_tree(case, options, case.weights[0])
            if not options.has_hidden:
                first = next(name for name in case.estimators if name in EDGE_ESTIMATORS)
                method = _with_estimator(case, method, first)
        methods[dependence, dependence] = method
    return methods


def _max_stable_methods(
    case: Case, base: Options, latent: list[str]
) -> dict[tuple[str, str], CaseMethod]:
    """Return the max-stable fits of a case study, keyed by the names of tree and estimator.

    A given tree is called "fixed". A tree with hidden nodes has the single estimator "latent". A
    plugin's estimator that takes no tree is listed once, under the tree "none".
    """
    all_weights = case.weights[:1] if case.tree else case.weights
    structures = case.structure or ("observed",)
    if latent:
        structures = ("latent",)
    methods = {}
    for weights in all_weights:
        tree = "fixed" if case.tree else weights
        on_tree = _on_tree(case, base, weights)
        for structure in structures:
            if structure == "latent":
                options = replace(on_tree.options, structure="latent", latent=latent)
                methods[tree, "latent"] = replace(on_tree, options=options)
            else:
                for name in case.estimators_on(tree):
                    methods[tree, name] = _with_estimator(case, on_tree, name)
    for name in case.estimators_on(NONE):
        methods[NONE, name] = _with_estimator(case, CaseMethod(base), name)
    return methods


def _on_tree(case: Case, options: Options, weights: str) -> CaseMethod:
    """Return a method that learns its tree by `weights`: a built-in weight or a plugin's learner.

    If the case study gives the tree, the plugin's learner is not called.
    """
    for use in case.learners:
        if use.label == weights:
            return CaseMethod(options, None if case.tree else use)
    return CaseMethod(replace(options, weights=cast(Weights, weights)))


def _with_estimator(case: Case, method: CaseMethod, name: str) -> CaseMethod:
    """Return the method with the case's family and the estimator `name`, built in or a plugin's."""
    options = replace(method.options, family=case.family, tuning=case.tuning)
    for use in case.plugin_estimators:
        if use.label == name:
            return replace(method, options=options, estimator=use)
    return replace(method, options=replace(options, estimator=cast(Method, name)))


def _named(edges: Iterable[Edge] | None, names: list[Any]) -> list[Edge] | None:
    """Spell the ends of the edges as the data spell those stations; return None for no edges."""
    if not edges:
        return None
    return [(match_name(a, names), match_name(b, names)) for a, b in edges]
