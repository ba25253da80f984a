"""Checks of one question to a fit."""

from collections.abc import Mapping, Sequence

import numpy as np

from tailtree._common import Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks.dependence import misfit_finding
from tailtree.estimation.misfit import Evidence, misfit_among
from tailtree.margins.margin import Margin
from tailtree.models.on_tree import OnTree
from tailtree.models.student import StudentTree
from tailtree.models.tree import TreeModel

ON_DEPENDENCE = ("fading", "tree-misfit")  # a fit's findings that only some answers repeat
_UNSEEN = 3.0  # standard errors of a rank correlation, about what it takes to join two groups


def of_dependence(
    model: OnTree, evidence: Evidence, checks: Checks, nodes: Sequence[Node]
) -> list[Finding]:
    """What is in doubt about the dependence among the variables that a question names."""
    asked = set(nodes)
    if len(asked) < 2:
        return []
    known = [f for f in checks.findings if f.kind in ON_DEPENDENCE and _bears_on(f, model, nodes)]
    if isinstance(model, StudentTree):
        return known + _across_groups(model, asked, evidence)
    if fading := [finding for finding in known if finding.kind == "fading"]:
        return fading
    if not isinstance(model, TreeModel) or checks.has("fading"):
        return []
    found = misfit_among(model, evidence, model.positions(nodes), checks.has("tree-misfit"))
    return [misfit_finding(found, bool(model.latent))] if found else []


def _bears_on(finding: Finding, model: OnTree, nodes: Sequence[Node]) -> bool:
    """Whether it is about all the variables, or about two on the paths between these."""
    edges = list(model.edges)
    on_paths = {node for e in model.edges_between(nodes) for node in edges[e]}
    return len(on_paths.intersection(finding.stations or on_paths)) > 1


def _across_groups(model: StudentTree, asked: set[Node], evidence: Evidence) -> list[Finding]:
    parts = [part for group in model.groups if (part := [v for v in group if v in asked])]
    if len(parts) < 2:
        return []
    unseen = _UNSEEN / np.sqrt(np.median(evidence.k) / evidence.share)
    sets = listing(f"({listing(part, 4)})" for part in parts)
    return [
        Finding(
            kind="independence",
            stations=tuple(node for part in parts for node in part),
            size=float(unseen),
            message=f"the answer takes {sets} as independent, and its interval does not doubt "
            f"that. A correlation of up to {unseen:.1g} could have gone unseen, and would make "
            "joint extremes likelier",
            remedy="if they may be related, give a tree that joins them (--tree)",
        )
    ]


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
