"""The built-in estimators, as parts of a study."""

from dataclasses import dataclass, replace
from typing import Any

from tailtree._common import Edge
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.estimators import Tuning
from tailtree.estimation.methods import EDGE_ESTIMATORS
from tailtree.estimation.options import Options
from tailtree.models.graph import index_edges
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.batched import chosen_estimator, fit_in_batches
from tailtree.study.parts.registry import PARTS, Part


def _edge_by_edge(method: str) -> Part:
    """Make the part for one of `EDGE_ESTIMATORS`. Its batched form gives the same fits."""

    def fit(
        ranks: Ranks,
        k: int,
        k_lambda: int,
        tree: list[Edge],
        family: str,
        tuning: Tuning,
        powers: Any = None,
        points: Any = None,
        omega: Any = None,
    ) -> Any:
        from tailtree.analysis.pipeline.fitting import fit_ranks  # slow to import

        given = {"powers": powers, "points": points, "omega": omega}
        estimator = chosen_estimator(method, {k: v for k, v in given.items() if v is not None})
        options = Options(
            k=k, k_lambda=k_lambda, tree=tree, family=family, estimator=estimator, tuning=tuning
        )
        return fit_ranks(ranks, options, checked=False)

    fit.__name__ = method
    return Part("estimator", fit, batched=fit_in_batches)


PARTS["estimator"] |= {method: _edge_by_edge(method) for method in EDGE_ESTIMATORS}


@dataclass(frozen=True)
class JointFit:
    """A fit of all edges together. It chooses its own shape, which no column of trees describes."""

    model: OnTree


def _hidden_nodes(ranks: Ranks, k: int, tree: list[Edge]) -> JointFit:
    from tailtree.estimation.latent.least_squares import LambdaLeastSquares
    from tailtree.estimation.latent.model import HiddenTree

    start = index_edges(tree, ranks.nodes)
    return JointFit(HiddenTree.learned(LambdaLeastSquares(ranks, k), start).model)


def _other_dependence(
    ranks: Ranks, k: int, k_lambda: int, weights: Any, dependence: Any
) -> JointFit:
    from tailtree.estimation.kinds import estimate_model  # slow to import

    options = Options(dependence=dependence)
    if dependence == "auto":  # for its max-stable candidate
        options = replace(options, weights=weights)
    return JointFit(estimate_model(ranks, options, k, k_lambda).model)


# The keys `structure` and `dependence` of a scenario choose these, so they take no plugin's name.
JOINT_PARTS = {
    "structure: latent": Part("estimator", _hidden_nodes),
    "dependence: other": Part("estimator", _other_dependence),
}


def estimator_part(name: str) -> Part:
    return JOINT_PARTS.get(name) or PARTS["estimator"][name]
