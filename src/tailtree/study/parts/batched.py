"""The batched form of the built-in estimators: all edges, trees and k of a sample at once."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.estimators import Estimator, Tuning, tuned
from tailtree.estimation.edges.fitting import (
    EdgeFit,
    estimate,
    fit_edges,
    parameters,
    select_families,
)
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.families.family import Family, family_class
from tailtree.models.graph import Pair
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.parts.calling import Stopwatch
from tailtree.study.parts.requests import Request, Use
from tailtree.study.parts.stacks import HuslerReissStack, ModelStack, Stack


def fit_in_batches(
    ranks: Ranks,
    tuning: Tuning,
    requests: Sequence[Request],
    trees: Sequence[list[Pair]],
    stopwatch: Stopwatch,
) -> Iterator[Stack]:
    """Fit each request on its tree. Neighbours with one tree and one family share a stack.

    The stopwatch gets the time of each estimator by (label, family), that of the choice of
    families by family, and under None the time of the work that all of them need.
    """
    # The trees share most edges, so each edge is fitted once.
    pairs = sorted({pair for tree in trees for pair in tree})
    ks = list(dict.fromkeys(map(_k_of, requests)))
    with stopwatch.timing(None):
        grid = _EdgeGrid(ranks, pairs, ks, tuning, stopwatch)

    def stack_of(item: tuple[Request, list[Pair]]) -> tuple[Any, ...]:
        request = item[0]
        return request.weights, request.k_lambda_rule, request.k_lambda, request.family

    for _, items in groupby(zip(requests, trees, strict=True), stack_of):
        members, (tree, *_) = zip(*items, strict=True)
        if members[0].family == HuslerReiss.name:
            yield grid.husler_reiss(tree, members)
        else:
            yield grid.any_family(tree, members)


def _k_of(request: Request) -> int:
    assert request.k is not None
    return request.k


def chosen_estimator(method: Any, arguments: dict[str, Any]) -> Any:
    """Return an estimator's name, or an `Estimator` if it has arguments of its own."""
    return Estimator(method, **arguments) if arguments else method


class _EdgeGrid:
    """The fits of some edges over all families, estimators and k, made when first needed."""

    def __init__(
        self, ranks: Ranks, pairs: list[Pair], ks: list[int], tuning: Tuning, stopwatch: Stopwatch
    ) -> None:
        self.nodes, self.ks, self.tuning, self.stopwatch = ranks.nodes, ks, tuning, stopwatch
        self.place = {pair: e for e, pair in enumerate(pairs)}
        self.tails = ranks.pair_tails(pairs, max(ks))
        self._units: dict[str, Array] = {}
        self._families: dict[tuple[str, int], list[type[Family]]] = {}
        self._fits: dict[tuple[str, int, str], list[EdgeFit]] = {}

    def husler_reiss(self, tree: list[Pair], requests: Sequence[Request]) -> Stack:
        at = [self.place[pair] for pair in tree]
        units = np.array([self._units_of(r.use)[at, self.ks.index(_k_of(r))] for r in requests])
        flagged = ((units == 0) | (units == 1)).sum(axis=(1, 2))
        return HuslerReissStack(self.nodes, tree, parameters(HuslerReiss, units)[0], flagged)

    def any_family(self, tree: list[Pair], requests: Sequence[Request]) -> Stack:
        models, flagged = [], []
        for request in requests:
            every = self._fits_of(request)
            fits = {(self.nodes[a], self.nodes[b]): every[self.place[a, b]] for a, b in tree}
            models.append(TreeModel({e: fit.law for e, fit in fits.items()}, nodes=self.nodes))
            flagged.append(sum(bool(fit.flag) for fit in fits.values()))
        return ModelStack(tree, models, np.array(flagged))

    def _units_of(self, use: Use) -> Array:
        """Fit Hüsler–Reiss at every k, which gives unit coordinates (edges, k, 1)."""
        if use.label not in self._units:
            estimator = self._estimator(use, HuslerReiss)
            with self.stopwatch.timing((use.label, HuslerReiss.name)):
                self._units[use.label] = estimate(self.tails, self.ks, HuslerReiss, estimator)[0]
        return self._units[use.label]

    def _fits_of(self, request: Request) -> list[EdgeFit]:
        k = _k_of(request)
        key = (request.family, k, request.use.label)
        if key not in self._fits:
            families = self._families_of(request.family, k)
            estimators = [self._estimator(request.use, family) for family in families]
            with self.stopwatch.timing((request.use.label, request.family)):
                self._fits[key] = fit_edges(self.tails, k, families, estimators)
        return self._fits[key]

    def _families_of(self, name: str, k: int) -> list[type[Family]]:
        if name != "auto":
            return [family_class(name)] * len(self.place)
        if (name, k) not in self._families:
            with self.stopwatch.timing(name):
                self._families[name, k] = select_families(self.tails, k)
        return self._families[name, k]

    def _estimator(self, use: Use, family: type[Family]) -> Estimator:
        return tuned(chosen_estimator(use.name, use.arguments), self.tuning, family)
