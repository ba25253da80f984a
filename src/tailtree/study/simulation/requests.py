"""The fits to make of each sample of a cell, in the order of their rows."""

from collections.abc import Iterator
from itertools import product

from tailtree.study.parts.requests import Request, Use
from tailtree.study.settings.scenarios import NONE, Fitting


def built_in_requests(cell: Fitting) -> list[Request]:
    """List the fits that built-in estimators make of each sample: edge-by-edge, then joint ones."""
    return [*_edge_by_edge_requests(cell), *_joint_requests(cell)]


def plugin_requests(cell: Fitting) -> list[Request]:
    """List the fits that a plugin's estimator makes of each sample, by tree, k_λ, family and k.

    If the estimator takes no tree or no family, the settings list none and "none" stands in.
    """
    grid = product(
        cell.estimators, cell.weights or [NONE], cell.k_lambda, cell.families or [NONE], cell.k
    )
    return [Request(*values) for values in grid]


def _edge_by_edge_requests(cell: Fitting) -> Iterator[Request]:
    """Yield the requests to fit a max-stable tree on the observed nodes, one edge at a time.

    There is one for each tree learner, k_λ, family, estimator and k. Requests on the same tree are
    consecutive. If k_λ is "k", it follows k, so each k has a separate tree.
    """
    if "max-stable" not in cell.dependence or "observed" not in cell.structure:
        return
    for weights, rule in product(cell.weights, cell.k_lambda):
        ks_by_tree: list[tuple[int | None, ...]] = [cell.k or (None,)]
        if rule == "k":
            ks_by_tree = [(k,) for k in cell.k]
        for ks, family, use in product(ks_by_tree, cell.families, cell.estimators):
            yield from (Request(use, weights, rule, family, k) for k in ks)


def _joint_requests(cell: Fitting) -> Iterator[Request]:
    """Yield the requests for models whose edges are fitted jointly, by tree learner, k_λ and k.

    These are the tree with hidden nodes, and every kind of dependence other than "max-stable".
    """
    for weights, rule, k in product(cell.weights, cell.k_lambda, cell.k):
        if "max-stable" in cell.dependence and "latent" in cell.structure:
            yield Request(Use("structure: latent", "latent"), weights, rule, "husler-reiss", k)
        for dependence in cell.dependence:
            # Only "auto" uses the tree learner, so the other kinds are fitted just for the first.
            is_repeated = dependence != "auto" and weights != cell.weights[0]
            if dependence != "max-stable" and not is_repeated:
                use = Use("dependence: other", dependence, {"dependence": dependence})
                if dependence == "auto":
                    use = Use("dependence: auto", dependence)
                # It is listed under the first family, so that figures show both in one panel.
                yield Request(use, weights, rule, cell.families[0], k)
