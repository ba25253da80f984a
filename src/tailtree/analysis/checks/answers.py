"""Checks of one question to a fit."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from tailtree._common import Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks.dependence import LEAST_FACTOR, SURE, misfit_finding
from tailtree.estimation.misfit import Evidence, misfit_among
from tailtree.margins.margin import Margin
from tailtree.models.on_tree import OnTree
from tailtree.models.student import StudentTree
from tailtree.models.tree import TreeModel

ON_DEPENDENCE = ("fading", "tree-misfit")  # a fit's findings that only some answers repeat
_COMMON = 0.2  # of the share behind the empirical λ: a level that it still speaks for
_UNSEEN = 3.0  # standard errors of a rank correlation, about what it takes to join two groups


def of_dependence(
    model: OnTree, evidence: Evidence, checks: Checks, chances: Mapping[Node, float]
) -> list[Finding]:
    """What is in doubt about the dependence among some variables, at levels with these chances."""
    asked, nodes = set(chances), list(chances)
    if len(asked) < 2:
        return []
    known = [f for f in checks.findings if f.kind in ON_DEPENDENCE and _bears_on(f, model, nodes)]
    if isinstance(model, StudentTree):
        if min(chances.values()) >= _COMMON * evidence.share:
            known = [f for f in known if f.kind != "fading"] or _at_common_levels(
                model, evidence, nodes
            )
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


def _at_common_levels(model: StudentTree, evidence: Evidence, nodes: list[Node]) -> list[Finding]:
    """A fit that follows the highest levels may miss the ones that the record passes often."""
    a, b = np.transpose(list(combinations(model.positions(nodes), 2)))
    known = ~np.isnan(evidence.lambda_hat[a, b])
    if not known.any():
        return []
    a, b = a[known], b[known]
    fitted, seen = model.lambda_at(evidence.share, a, b).mean(), evidence.lambda_hat[a, b].mean()
    error = np.sqrt(fitted * (1 - fitted) / evidence.k[a, b].mean())  # as if of one pair
    if abs(fitted - seen) < max(SURE * error, (LEAST_FACTOR - 1) * min(fitted, seen)):
        return []
    return [
        Finding(
            kind="tree-misfit",
            stations=tuple(nodes),
            size=float(fitted / seen) if seen else None,
            message=f"the fit follows rarer levels than these. In the top {evidence.share:.0%} of "
            f"the values its λ among these variables is {fitted:.2f}, and the data's {seen:.2f}",
            remedy="at levels that the record passes this often, go by the count in the record",
        )
    ]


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
