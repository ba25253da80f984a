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
    """Fit each request on its tree, and yield the fits in order, grouped into stacks.

    Consecutive requests with the same tree and family share a stack. The stopwatch records each
    estimator's time under (label, family), the time to select families under the family's name,
    and the time of the shared preparation under None.
    """
    # The trees share most edges, so each edge is fitted once.
    pairs = sorted({pair for tree in trees for pair in tree})
    ks = list(dict.fromkeys(map(_k_of, requests)))
    with stopwatch.timing(None):
        grid = _EdgeGrid(ranks, pairs, ks, tuning, stopwatch)

    def stack_of(item: tuple[Request, list[Pair]]) -> tuple[Any, ...]:
        """Return the key that requests share if they have the same tree and edge family."""
        request = item[0]
        return request.weights, request.k_lambda_rule, request.k_lambda, request.family

    for _, items in groupby(zip(requests, trees, strict=True), stack_of):
        members, member_trees = zip(*items, strict=True)
        tree = member_trees[0]  # they are all the same
        if members[0].family == HuslerReiss.name:
            yield grid.husler_reiss(tree, members)
        else:
            yield grid.any_family(tree, members)


def _k_of(request: Request) -> int:
    """Return a request's k, the number of top ranks to fit to, which must not be None."""
    assert request.k is not None
    return request.k


def chosen_estimator(method: Any, arguments: dict[str, Any]) -> Any:
    """Return the name `method`, or an `Estimator` for it if there are tuning `arguments`."""
    return Estimator(method, **arguments) if arguments else method


class _EdgeGrid:
    """The fits of some edges for each family, estimator and k, each made on first use."""

    def __init__(
        self, ranks: Ranks, pairs: list[Pair], ks: list[int], tuning: Tuning, stopwatch: Stopwatch
    ) -> None:
        """Prepare to fit the edges `pairs` at each k in `ks`, and extract their top ranks once.

        `tuning` holds the estimators' tuning from the config, and the stopwatch times the fits.
        """
        self.nodes = ranks.nodes
        self.ks = ks
        self.tuning = tuning
        self.stopwatch = stopwatch
        self.place = {pair: e for e, pair in enumerate(pairs)}
        self.tails = ranks.pair_tails(pairs, max(ks))
        self._units: dict[str, Array] = {}
        self._families: dict[tuple[str, int], list[type[Family]]] = {}
        self._fits: dict[tuple[str, int, str], list[EdgeFit]] = {}

    def husler_reiss(self, tree: list[Pair], requests: Sequence[Request]) -> Stack:
        """Return a stack of Hüsler–Reiss fits on `tree`, one for each request's estimator and k.

        An edge is flagged if its fit lies at an end of the parameter's range, which is independence
        or complete dependence.
        """
        edge_positions = [self.place[pair] for pair in tree]
        units = np.array(
            [self._units_of(r.use)[edge_positions, self.ks.index(_k_of(r))] for r in requests]
        )
        flagged = ((units == 0) | (units == 1)).sum(axis=(1, 2))
        return HuslerReissStack(self.nodes, tree, parameters(HuslerReiss, units)[0], flagged)

    def any_family(self, tree: list[Pair], requests: Sequence[Request]) -> Stack:
        """Return a stack with a fitted `TreeModel` on `tree` for each request, of any edge family.

        A request is one choice of estimator, family and k. A stack holds many models on one tree,
        and counts each model's flagged edges, whose fit is doubtful. The method `husler_reiss` is
        a faster way for that one family.
        """
        models, flagged = [], []
        for request in requests:
            all_edge_fits = self._fits_of(request)
            fits = {
                (self.nodes[a], self.nodes[b]): all_edge_fits[self.place[a, b]] for a, b in tree
            }
            models.append(TreeModel({e: fit.law for e, fit in fits.items()}, nodes=self.nodes))
            flagged.append(sum(bool(fit.flag) for fit in fits.values()))
        return ModelStack(tree, models, np.array(flagged))

    def _units_of(self, use: Use) -> Array:
        """Fit Hüsler–Reiss to every edge at every k with the estimator `use`, and cache it.

        Return an array (edges, k, 1) of the parameters, mapped to the solver's scale [0, 1].
        """
        if use.label not in self._units:
            estimator = self._estimator(use, HuslerReiss)
            with self.stopwatch.timing((use.label, HuslerReiss.name)):
                self._units[use.label] = estimate(self.tails, self.ks, HuslerReiss, estimator)[0]
        return self._units[use.label]

    def _fits_of(self, request: Request) -> list[EdgeFit]:
        """Return each edge's fit for the request's family, k and estimator, timed and cached."""
        k = _k_of(request)
        key = (request.family, k, request.use.label)
        if key not in self._fits:
            families = self._families_of(request.family, k)
            estimators = [self._estimator(request.use, family) for family in families]
            with self.stopwatch.timing((request.use.label, request.family)):
                self._fits[key] = fit_edges(self.tails, k, families, estimators)
        return self._fits[key]

    def _families_of(self, name: str, k: int) -> list[type[Family]]:
        """Return each edge's family: `name`, or for "auto" the family selected from the data."""
        if name != "auto":
            return [family_class(name)] * len(self.place)
        if (name, k) not in self._families:
            with self.stopwatch.timing(name):
                self._families[name, k] = select_families(self.tails, k)
        return self._families[name, k]

    def _estimator(self, use: Use, family: type[Family]) -> Estimator:
        """Return the edge estimator that `use` names, tuned for this family."""
        return tuned(chosen_estimator(use.name, use.arguments), self.tuning, family)
