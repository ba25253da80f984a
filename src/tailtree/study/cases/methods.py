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
    """What a plugin's parts work on: the rows for the dependence, or a resample of them."""

    table: pd.DataFrame
    ranks: RankedSample
    k: int
    k_lambda: int
    seed: list[int]


@dataclass(frozen=True)
class CaseMethod:
    """The options of a fit, and the parts of a plugin that take the place of some."""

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
        result = call_part(part, self.learner.arguments, self._offers(rows), _seed(rows)).result
        return replace(self.options, learned_tree=returned_tree(result, rows.ranks, part))

    def plugin_result(self, rows: Rows) -> Any:
        assert self.estimator is not None
        part = PARTS["estimator"][self.estimator.name]
        return call_part(part, self.estimator.arguments, self._offers(rows), _seed(rows)).result

    def _offers(self, rows: Rows) -> Offers:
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
    return np.random.SeedSequence(rows.seed, spawn_key=(0,))  # apart from the bootstrap's draws


def case_methods(case: Case, names: list[Any]) -> dict[tuple[str, str], CaseMethod]:
    """List the fits by tree and estimator. Each joint method has one estimator alone."""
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
    methods = {}
    for weights in case.weights[:1] if case.tree else case.weights:
        tree, on_tree = "fixed" if case.tree else weights, _on_tree(case, base, weights)
        for structure in ("latent",) if latent else case.structure or ("observed",):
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
    for use in case.learners:
        if use.label == weights:
            return CaseMethod(options, None if case.tree else use)
    return CaseMethod(replace(options, weights=cast(Weights, weights)))


def _with_estimator(case: Case, method: CaseMethod, name: str) -> CaseMethod:
    options = replace(method.options, family=case.family, tuning=case.tuning)
    for use in case.plugin_estimators:
        if use.label == name:
            return replace(method, options=options, estimator=use)
    return replace(method, options=replace(options, estimator=cast(Method, name)))


def _named(edges: Iterable[Edge] | None, names: list[Any]) -> list[Edge] | None:
    return [(match_name(a, names), match_name(b, names)) for a, b in edges or ()] or None
