"""What an estimator gives on a sample, and the columns of replications.csv that measure it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from tailtree._common import Array
from tailtree.estimation.edges.fitting import extreme_dependence
from tailtree.estimation.trees.spanning_tree import LearnedTree
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.entries import as_entry, entry_text
from tailtree.study.parts.estimators import JointFit, TreeAlone
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.registry import Part
from tailtree.study.parts.requests import Request, Use
from tailtree.study.parts.stacks import MOST_AT_ONCE, Stack
from tailtree.study.settings.stored_models import model_in, on_nodes, stored_model
from tailtree.study.simulation.draws import Draw
from tailtree.study.simulation.plugin_measures import plugin_measures
from tailtree.study.simulation.samples import Target
from tailtree.study.simulation.statistics import tree_measures

Rows: TypeAlias = list[dict[str, Any]]


@dataclass(frozen=True)
class ManyFits:
    """The result of a batched form: one fit for each request, all on the same tree.

    Only our estimators have that form, and a plugin's measures of their fits are a later job.
    """

    stack: Stack

    def rows(self, draw: Draw, first: Request) -> Rows:
        """Return a row for each fit, given the first of their requests."""
        stack = self.stack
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
        columns["model"] = stored
        return [
            of_tree | dict(zip(columns, values, strict=True))
            for values in zip(*columns.values(), strict=True)
        ]


@dataclass(frozen=True)
class OneResult:
    result: Any  # as the estimator returned it
    model: Dependence | None
    tree: LearnedTree | None = None
    flagged_edges: int | None = None
    more_columns: dict[str, Any] = field(default_factory=dict)

    def row(self, draw: Draw, request: Request, measures: Sequence[Use]) -> dict[str, Any]:
        row, stored = _empty_row(draw) | draw.tree_columns(self.tree), None
        if self.model is not None:
            row |= draw.measured(self.model, request.k_lambda)
            row["flagged_edges"] = self.flagged_edges
            row |= {f"p_{name}": t.probability(self.model) for name, t in draw.targets.items()}
            stored = entry_text(as_entry(self.model))
        row |= self.more_columns
        row |= plugin_measures(draw, measures, request, self.model, self.result)
        return row | {"model": stored}


@dataclass(frozen=True)
class Failure:
    reason: str

    def row(self, draw: Draw, request: Request, measures: Sequence[Use]) -> dict[str, Any]:
        return _empty_row(draw) | {"model": None}


Outcome: TypeAlias = OneResult | Failure


def _empty_row(draw: Draw) -> dict[str, Any]:
    columns = [*draw.tree_columns(None), *BUILT_IN_MEASURES, "flagged_edges"]
    return dict.fromkeys([*columns, *(f"p_{name}" for name in draw.targets)])


def one_result(
    result: Any, part: Part, draw: Draw, given: LearnedTree | None, measures: Sequence[Use]
) -> OneResult:
    """Read what an estimator returned. It may have been `given` a tree."""
    if isinstance(result, JointFit):
        joint = result.model
        collapsed = sum(p.name == "gamma" and p.value == 0 for p in joint.parameters)
        columns = {"hidden_nodes": len(joint.latent), "fitted": joint.kind}
        return OneResult(result, joint, None, collapsed, columns)
    if isinstance(result, TreeAlone):
        wrong = draw.tree_columns(given)["wrong_edges"]
        rates = {} if wrong is None else tree_measures(wrong, len(result.edges))
        return OneResult(result.edges, None, given, more_columns=rates)
    if (model := model_in(result)) is not None:
        model = on_nodes(model, draw.truth.nodes, part)
        tree = _tree_of(result, model, given)
        return OneResult(result, model, tree, _flagged_edges(result, model))
    if result is None:
        raise TypeError(f"{part} returned None; does it lack a return statement?")
    if not any("result" in use.asks for use in measures):
        raise TypeError(
            f"{part} returned {type(result).__name__}, which is no model of tailtree's, and no "
            "measure asks for it by the argument result"
        )
    return OneResult(result, None, given)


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
