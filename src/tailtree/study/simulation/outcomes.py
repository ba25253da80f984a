"""What an estimator gives on a sample, and the columns of replications.csv that measure it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from tailtree._common import Array, Node
from tailtree.estimation.edges.fitting import extreme_dependence
from tailtree.estimation.trees.spanning_tree import LearnedTree
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.entries import as_entry, entry_text
from tailtree.study.parts.estimators import JointFit
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.registry import Part
from tailtree.study.parts.requests import Request, Use
from tailtree.study.parts.stacks import MOST_AT_ONCE, Stack
from tailtree.study.settings.stored_models import on_nodes, returned_model, stored_model
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.plugin_measures import plugin_measures
from tailtree.study.simulation.samples import Target

Rows: TypeAlias = list[dict[str, Any]]


@dataclass(frozen=True)
class ManyFits:
    """The result of a batched form: one fit for each request, all on the same tree."""

    stack: Stack

    def rows(self, draw: Draw, requests: Sequence[Request], measures: Sequence[Use]) -> Rows:
        stack, first = self.stack, requests[0]
        stored = list(map(entry_text, stack.entries()))
        columns: dict[str, Any] = {}
        for name, values in draw.measured(stack, first.k_lambda).items():
            columns[name] = [None] * len(stack) if values is None else values
        columns["flagged_edges"] = stack.flagged_edges
        for name, target in draw.targets.items():
            if np.isfinite(target.u).sum() <= MOST_AT_ONCE:
                columns[f"p_{name}"] = _probabilities(stack, target)
            else:
                columns[f"p_{name}"] = [target.probability(stored_model(text)) for text in stored]
        of_tree = draw.tree_columns(draw.tree(first.weights, first.k_lambda))
        rows = []
        for request, text, *values in zip(requests, stored, *columns.values(), strict=True):
            row = of_tree | dict(zip(columns, values, strict=True))
            if measures:
                row |= plugin_measures(draw, measures, stored_model(text), request)
            rows.append(row | {"model": text})
        return rows


@dataclass(frozen=True)
class OneFit:
    model: Dependence
    tree: LearnedTree | None = None
    flagged_edges: int | None = None
    more_columns: dict[str, Any] = field(default_factory=dict)

    def rows(self, draw: Draw, requests: Sequence[Request], measures: Sequence[Use]) -> Rows:
        (request,) = requests
        row = draw.tree_columns(self.tree) | draw.measured(self.model, request.k_lambda)
        row["flagged_edges"] = self.flagged_edges
        row |= {f"p_{name}": t.probability(self.model) for name, t in draw.targets.items()}
        row |= self.more_columns | plugin_measures(draw, measures, self.model, request)
        return [row | {"model": entry_text(as_entry(self.model))}]


@dataclass(frozen=True)
class Failure:
    reason: str

    def rows(self, draw: Draw, requests: Sequence[Request], measures: Sequence[Use]) -> Rows:
        columns = [*draw.tree_columns(None), *BUILT_IN_MEASURES, "flagged_edges"]
        columns += [f"p_{name}" for name in draw.targets]
        return [dict.fromkeys([*columns, *(use.label for use in measures), "model"])]


Outcome: TypeAlias = ManyFits | OneFit | Failure


def one_fit(result: Any, part: Part, nodes: Sequence[Node], given: LearnedTree | None) -> OneFit:
    """Read what an estimator returned. It may have been `given` a tree."""
    if isinstance(result, JointFit):
        joint = result.model
        collapsed = sum(p.name == "gamma" and p.value == 0 for p in joint.parameters)
        columns = {"hidden_nodes": len(joint.latent), "fitted": joint.kind}
        return OneFit(joint, None, collapsed, columns)
    model = on_nodes(returned_model(result, part), nodes, part)
    return OneFit(model, _tree_of(result, model, given), _flagged_edges(result, model))


def _tree_of(result: Any, model: Dependence, given: LearnedTree | None) -> LearnedTree | None:
    """Return the model's tree if it has one on the observed nodes, and else the given tree."""
    if not (isinstance(model, OnTree) and model.spans()):
        return given
    if given and set(map(frozenset, given.pairs)) == set(map(frozenset, model.pairs)):
        return given
    return LearnedTree(list(model.pairs), getattr(result, "tree_tied", False))


def _flagged_edges(result: Any, model: Dependence) -> int | None:
    """Count the flags of a `Fit`, or a bare tree's edges at independence or complete dependence."""
    if hasattr(result, "flags"):
        return sum(map(bool, result.flags))
    if isinstance(model, TreeModel):
        return sum(bool(extreme_dependence(law)) for law in model.laws)
    return None


def _probabilities(stack: Stack, target: Target) -> Array:
    """Find a target's probability for many fits at once; "all" by inclusion–exclusion."""
    y = 1 / target.u
    if target.how == "any":
        return -np.expm1(-stack.stdf(y))
    at, total = np.flatnonzero(y), np.zeros(1)
    for size in range(1, len(at) + 1):
        for some in combinations(at, size):
            restricted = y * np.isin(np.arange(len(y)), some)
            total = total + (-1) ** size * np.expm1(-stack.stdf(restricted))
    return np.maximum(total, np.prod(-np.expm1(-y[at])))
