"""Checks of one question to a fit."""

from collections.abc import Mapping, Sequence

from tailtree._common import Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks.dependence import misfit_finding
from tailtree.estimation.misfit import Evidence, misfit_among
from tailtree.margins.margin import Margin
from tailtree.models.on_tree import OnTree
from tailtree.models.tree import TreeModel


def of_dependence(
    model: OnTree, evidence: Evidence, checks: Checks, nodes: Sequence[Node]
) -> list[Finding]:
    """Whether the model fits among the variables that a question names."""
    if not isinstance(model, TreeModel):
        return []
    found = misfit_among(model, evidence, model.positions(nodes), checks.has("tree-misfit"))
    return [misfit_finding(found, bool(model.latent))] if found else []


def beyond_end_points(
    margins: Mapping[Node, Margin], levels: Mapping[Node, float], turn: int
) -> list[Finding]:
    """The levels are in the data's units, and `turn` makes the extreme ones large."""
    ends = {v: margins[v].end_point for v, x in levels.items() if turn * x >= margins[v].end_point}
    if not ends:
        return []
    named = listing(f"{name} ends at {turn * end:.6g}" for name, end in ends.items())
    return [
        Finding(
            kind="end-point",
            stations=tuple(ends),
            message=f"a level lies beyond the fitted end point ({named}) and gets probability 0",
            remedy="the end point is itself an estimate, so go by the upper limit",
        )
    ]
