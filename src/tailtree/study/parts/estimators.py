"""The built-in estimators, as parts of a study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tailtree._common import Edge
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.estimators import Tuning
from tailtree.estimation.methods import EDGE_ESTIMATORS
from tailtree.estimation.options import Options
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.batched import chosen_estimator, fit_in_batches
from tailtree.study.parts.registry import PARTS, Part

if TYPE_CHECKING:
    from tailtree.analysis.fit import Fit


def _full_fit(ranks: Ranks, options: Options) -> "Fit":
    """Make the `Fit`, with its covariance and checks, as `tailtree.fit` would."""
    from tailtree.analysis.pipeline.fitting import fit_ranks  # slow to import

    return fit_ranks(ranks, options)


def _edge_by_edge(method: str) -> Part:
    """Make the part for one of `EDGE_ESTIMATORS`. Its batched form gives the same models."""

    def fit(
        ranks: Ranks,
        k: int,
        family: str,
        tree_options: Options,
        tuning: Tuning,
        powers: Any = None,
        points: Any = None,
        omega: Any = None,
    ) -> "Fit":
        given = {"powers": powers, "points": points, "omega": omega}
        estimator = chosen_estimator(method, {k: v for k, v in given.items() if v is not None})
        options = replace(tree_options, k=k, family=family, estimator=estimator, tuning=tuning)
        return _full_fit(ranks, options)

    fit.__name__ = method
    return Part("estimator", fit, batched=fit_in_batches)


PARTS["estimator"] |= {method: _edge_by_edge(method) for method in EDGE_ESTIMATORS}


@dataclass(frozen=True)
class JointFit:
    """A fit of all edges together. It chooses its own shape, which no column of trees describes."""

    model: OnTree
    full_fit: Callable[[], "Fit"]  # only a measure that asks for `result` needs it


def _joint_fit(ranks: Ranks, options: Options) -> JointFit:
    from tailtree.estimation.kinds import estimate_model  # slow to import

    assert options.k is not None and options.k_lambda is not None
    model = estimate_model(ranks, options, options.k, options.k_lambda).model
    return JointFit(model, lambda: _full_fit(ranks, options))


def _hidden_nodes(ranks: Ranks, k: int, tree_options: Options) -> JointFit:
    return _joint_fit(ranks, replace(tree_options, k=k, structure="latent"))


def _other_dependence(ranks: Ranks, k: int, k_lambda: int, dependence: Any) -> JointFit:
    return _joint_fit(ranks, Options(k=k, k_lambda=k_lambda, dependence=dependence))


def _auto(ranks: Ranks, k: int, tree_options: Options) -> JointFit:
    """The tree is that of the max-stable candidate."""
    return _joint_fit(ranks, replace(tree_options, k=k, dependence="auto"))


@dataclass(frozen=True)
class TreeAlone:
    edges: list[Edge]


def _no_estimate(tree: list[Edge]) -> TreeAlone:
    return TreeAlone(tree)


# Other keys of a scenario choose these, so they take no name from a plugin.
CHOSEN_BY_OTHER_KEYS = {
    "structure: latent": Part("estimator", _hidden_nodes),
    "dependence: other": Part("estimator", _other_dependence),
    "dependence: auto": Part("estimator", _auto),
    "estimators: []": Part("estimator", _no_estimate),
}


def estimator_part(name: str) -> Part:
    return CHOSEN_BY_OTHER_KEYS.get(name) or PARTS["estimator"][name]
