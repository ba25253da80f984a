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
    """Many fits on the same tree, which a built-in estimator computed together.

    A plugin's measures are applied to these fits in a later job.
    """

    stack: Stack

    def rows(self, draw: Draw, first: Request) -> Rows:
        """Return a row of replications.csv for each fit to the sample `draw`.

        A row holds the tree's errors, the built-in measures, the fitted probability p_<target> of
        each target event, and the model as JSON. All fits share the tree and k_λ of the request
        `first`.
        """
        stack = self.stack
        model_texts = list(map(entry_text, stack.entries()))
        columns: dict[str, Any] = {}
        for name, values in draw.measured(stack, first.k_lambda).items():
            columns[name] = [None] * len(stack) if values is None else values
        columns["flagged_edges"] = stack.flagged_edges
        for name, target in draw.targets.items():
            if np.isfinite(target.u).sum() <= MOST_AT_ONCE:
                columns[f"p_{name}"] = _probabilities(stack, target)
            else:
                columns[f"p_{name}"] = [
                    target.probability(stored_model(text)) for text in model_texts
                ]
        tree_columns = draw.tree_columns(draw.tree(first.weights, first.k_lambda))
        columns["model"] = model_texts
        return [
            tree_columns | dict(zip(columns, values, strict=True))
            for values in zip(*columns.values(), strict=True)
        ]


@dataclass(frozen=True)
class OneResult:
    """What one call of an estimator returned, with the model and the tree in it, if it has any."""

    result: Any  # as the estimator returned it
    model: Dependence | None
    tree: LearnedTree | None = None
    flagged_edges: int | None = None
    more_columns: dict[str, Any] = field(default_factory=dict)

    def row(self, draw: Draw, request: Request, measures: Sequence[Use]) -> dict[str, Any]:
        """Return the row of replications.csv for this result of an estimator on the sample `draw`.

        It holds the tree's errors and the plugins' `measures`. If the result is a model, it also
        holds the built-in measures, each target's probability p_<target>, and the model as JSON.
        """
        row = _empty_row(draw) | draw.tree_columns(self.tree)
        model_text = None
        if self.model is not None:
            row |= draw.measured(self.model, request.k_lambda)
            row["flagged_edges"] = self.flagged_edges
            row |= {f"p_{name}": t.probability(self.model) for name, t in draw.targets.items()}
            model_text = entry_text(as_entry(self.model))
        row |= self.more_columns
        row |= plugin_measures(draw, measures, request, self.model, self.result)
        return row | {"model": model_text}


@dataclass(frozen=True)
class Failure:
    """A call of a plugin's estimator or tree learner that gave no result."""

    reason: str

    def row(self, draw: Draw, request: Request, measures: Sequence[Use]) -> dict[str, Any]:
        """Return the row of replications.csv for a failed fit, in which every value is None.

        The unused arguments match those of `OneResult.row`.
        """
        return _empty_row(draw) | {"model": None}


Outcome: TypeAlias = OneResult | Failure


def _empty_row(draw: Draw) -> dict[str, Any]:
    """Return a row with None in each built-in result column of replications.csv."""
    columns = [*draw.tree_columns(None), *BUILT_IN_MEASURES, "flagged_edges"]
    return dict.fromkeys([*columns, *(f"p_{name}" for name in draw.targets)])


def read_result(
    result: Any, part: Part, draw: Draw, given_tree: LearnedTree | None, measures: Sequence[Use]
) -> OneResult:
    """Extract the model, the tree and the count of flagged edges from what an estimator returned.

    `part` is the estimator, and `given_tree` is the tree that it was given, if any. Raise TypeError
    if the result is None, or if it is not a model and none of the `measures` asks for it.
    """
    if isinstance(result, JointFit):
        joint = result.model
        collapsed_edges = sum(p.name == "gamma" and p.value == 0 for p in joint.parameters)
        columns = {"hidden_nodes": len(joint.latent), "fitted": joint.kind}
        return OneResult(result, joint, None, collapsed_edges, columns)
    if isinstance(result, TreeAlone):
        wrong = draw.tree_columns(given_tree)["wrong_edges"]
        rates = {} if wrong is None else tree_measures(wrong, len(result.edges))
        return OneResult(result.edges, None, given_tree, more_columns=rates)
    if (model := model_in(result)) is not None:
        model = on_nodes(model, draw.truth.nodes, part)
        tree = _tree_of(result, model, given_tree)
        return OneResult(result, model, tree, _flagged_edges(result, model))
    if result is None:
        raise TypeError(f"{part} returned None; does it lack a return statement?")
    if not any("result" in use.asks for use in measures):
        raise TypeError(
            f"{part} returned {type(result).__name__}, which is no model of tailtree's, and no "
            "measure asks for it by the argument result; if it is a variogram matrix, return "
            "tailtree.HuslerReiss(matrix)"
        )
    return OneResult(result, None, given_tree)


def _tree_of(result: Any, model: Dependence, given: LearnedTree | None) -> LearnedTree | None:
    """Return the fitted model's tree if that spans the observed nodes, and otherwise `given`.

    `given` is the tree that the estimator was given, if any. It is also returned if it has the
    same edges, since it records whether it tied with another tree.
    """
    if not (isinstance(model, OnTree) and model.spans()):
        return given
    if given and set(map(frozenset, given.pairs)) == set(map(frozenset, model.pairs)):
        return given
    return LearnedTree(list(model.pairs), getattr(result, "tree_tied", False))


def _flagged_edges(result: Any, model: Dependence) -> int | None:
    """Count the edges of an estimator's result whose fit is doubtful, or return None if unknown.

    A `Fit` carries its flags. In a bare tree model, an edge counts if it lies at independence or at
    complete dependence.
    """
    if hasattr(result, "flags"):
        return sum(map(bool, result.flags))
    if isinstance(model, TreeModel):
        return sum(bool(extreme_dependence(law)) for law in model.laws)
    return None


def _probabilities(stack: Stack, target: Target) -> Array:
    """Return the probability of a target event under each fitted model, with unit Fréchet margins.

    With y = 1/u, P(any node exceeds u) = 1 − exp(−ℓ(y)), where ℓ is the stable tail dependence
    function. P(all exceed u) follows by inclusion–exclusion. To guard against rounding, it is kept
    at or above its value under independence.
    """
    y = 1 / target.u
    if target.how == "any":
        return -np.expm1(-stack.stdf(y))
    target_nodes = np.flatnonzero(y)
    total = np.zeros(1)
    for size in range(1, len(target_nodes) + 1):
        for subset in combinations(target_nodes, size):
            restricted = y * np.isin(np.arange(len(y)), subset)
            total = total + (-1) ** size * np.expm1(-stack.stdf(restricted))
    return np.maximum(total, np.prod(-np.expm1(-y[target_nodes])))
