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
    """Return the `Fit` that `tailtree.fit` would make, with its covariance and checks."""
    from tailtree.analysis.pipeline.fitting import fit_ranks  # slow to import

    return fit_ranks(ranks, options)


def _edge_by_edge(method: str) -> Part:
    """Wrap a built-in edge estimator, such as "moments" or "wls", as an estimator for studies.

    The wrapper's function makes one full `Fit`. Its batched form gives the same models much faster.
    """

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
        """Fit a tree model edge by edge to the top k ranks, with any of the tuning arguments."""
        given = {"powers": powers, "points": points, "omega": omega}
        estimator = chosen_estimator(method, {k: v for k, v in given.items() if v is not None})
        options = replace(tree_options, k=k, family=family, estimator=estimator, tuning=tuning)
        return _full_fit(ranks, options)

    fit.__name__ = method
    return Part("estimator", fit, batched=fit_in_batches)


PARTS["estimator"] |= {method: _edge_by_edge(method) for method in EDGE_ESTIMATORS}


@dataclass(frozen=True)
class JointFit:
    """A model whose edges were fitted jointly. It chooses its tree itself, so no tree is scored."""

    model: OnTree
    full_fit: Callable[[], "Fit"]  # only a measure that asks for `result` needs it


def _joint_fit(ranks: Ranks, options: Options) -> JointFit:
    """Estimate the model that `options` ask for, with all its edges fitted jointly.

    The slower full `Fit`, with its covariance and checks, is made only if it is asked for later.
    """
    from tailtree.estimation.kinds import estimate_model  # slow to import

    assert options.k is not None and options.k_lambda is not None
    model = estimate_model(ranks, options, options.k, options.k_lambda).model
    return JointFit(model, lambda: _full_fit(ranks, options))


def _hidden_nodes(ranks: Ranks, k: int, tree_options: Options) -> JointFit:
    """Fit a max-stable tree that may have hidden (latent) nodes, from the top k ranks."""
    return _joint_fit(ranks, replace(tree_options, k=k, structure="latent"))


def _other_dependence(ranks: Ranks, k: int, k_lambda: int, dependence: Any) -> JointFit:
    """Fit the named kind of dependence, such as "student", which learns its tree itself."""
    return _joint_fit(ranks, Options(k=k, k_lambda=k_lambda, dependence=dependence))


def _auto(ranks: Ranks, k: int, tree_options: Options) -> JointFit:
    """Fit with dependence="auto", which chooses between a max-stable tree and a Student tree.

    `tree_options` decide the tree of the max-stable candidate only.
    """
    return _joint_fit(ranks, replace(tree_options, k=k, dependence="auto"))


@dataclass(frozen=True)
class TreeAlone:
    """The result in a study of tree learners alone: the learned edges, with no fitted model."""

    edges: list[Edge]


def _no_estimate(tree: list[Edge]) -> TreeAlone:
    """Return the learned tree unfitted. This is the "estimator" in a study of trees alone."""
    return TreeAlone(tree)


# A scenario selects these estimators by config keys other than a name under `estimators`. They are
# kept out of `PARTS`, so that a plugin remains free to use any name.
CHOSEN_BY_OTHER_KEYS = {
    "structure: latent": Part("estimator", _hidden_nodes),
    "dependence: other": Part("estimator", _other_dependence),
    "dependence: auto": Part("estimator", _auto),
    "estimators: []": Part("estimator", _no_estimate),
}


def estimator_part(name: str) -> Part:
    """Look up an estimator by name: an internal one, as for latent trees, or a registered one."""
    return CHOSEN_BY_OTHER_KEYS.get(name) or PARTS["estimator"][name]
