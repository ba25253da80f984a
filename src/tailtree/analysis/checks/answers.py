"""Checks of one question to a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import special

from tailtree._common import Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks.dependence import LEAST_FACTOR, SURE, misfit_finding, stations_of
from tailtree.analysis.questions import Question
from tailtree.analysis.units import Units
from tailtree.estimation.misfit import Evidence, misfit_among
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree
from tailtree.models.student import StudentTree
from tailtree.models.tree import TreeModel

ON_DEPENDENCE = ("fading", "tree-misfit")  # a fit's findings that only some answers repeat
_COMMON = 0.2  # of the share behind the empirical λ: a level that it still speaks for
_FALSE_ALARMS = 0.01  # of the test for negative dependence, over all pairs
_FEWEST_ROWS = 5  # of the extreme ones: a case that is rarer among them cannot be checked
_MILDEST, _OFTEN = 0.01, 0.05  # the far end of a record, and a chance that moves a 5% quantile
_MOST_NOISE = 0.005  # a relative standard error at which the error is under 1%, 19 times in 20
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
    if checks.has("lag") and "fading" not in checks.ran:
        return []
    if opposed := _opposed(model, evidence, nodes):
        return opposed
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
            f"the values its λ among {listing(nodes, 4)} is {fitted:.2f}, "
            f"and the data's {seen:.2f}",
            remedy="at levels that the record passes this often, go by the count in the record",
        )
    ]


def _opposed(model: OnTree, evidence: Evidence, nodes: list[Node]) -> list[Finding]:
    """Independence is the least that a max-stable model can give."""
    a, b = np.transpose(list(combinations(model.positions(nodes), 2)))
    k, seen = evidence.k[a, b], evidence.lambda_hat[a, b]
    chance = special.pdtr(np.rint(seen * k), evidence.share * k)  # of so few, if independent
    found = np.flatnonzero(chance < _FALSE_ALARMS / len(a))
    if not len(found):
        return []
    pairs = [(model.nodes[a[i]], model.nodes[b[i]]) for i in found]
    return [
        Finding(
            kind="tree-misfit",
            stations=stations_of(pairs),
            message=f"{listing(f'({u}, {v})' for u, v in pairs)} are extreme together less often "
            "than by chance. A max-stable model has no negative dependence, so it puts one too "
            "high when the other is extreme",
            remedy="fit with --dependence auto",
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


def other_tail(
    question: Question, estimate: float, model: OnTree, evidence: Evidence
) -> list[Finding]:
    """A level that is not to be passed may ask about values that no tail was fitted to."""
    event = question.event
    if far := [v for v, p in event.below.items() if p < evidence.share]:
        return [
            Finding(
                kind="other-tail",
                stations=tuple(far),
                size=min(event.below[v] for v in far),
                message=f"the question is about the other tail of {listing(far)}, where neither "
                "the margin nor the dependence was fitted",
                remedy="for that, fit the other tail (--tail)",
            )
        ]
    if not event.below or event.least < event.size or not (event.levels or question.given):
        return []
    extreme = replace(question, event=Event.of(event.levels, "all"))
    whole = extreme.answer(model.rough()) if event.levels else 1.0
    if estimate * np.median(evidence.k) >= _FEWEST_ROWS * whole:
        return []
    return [
        Finding(
            kind="other-tail",
            stations=tuple(event.below),
            size=estimate / whole,
            message=f"by the model, {listing(event.below)} would stay short of the level in only "
            f"{estimate / whole:.1g} of such extremes. The record has too few to check that, and "
            "a local cause that the model lacks would make it far likelier",
            remedy="do not design on this chance being small",
        )
    ]


def pushed_out(model: OnTree, name: Node, p: float) -> list[Finding]:
    """With negative dependence, one variable's extreme takes others to the end of their records."""
    if not isinstance(model, StudentTree):
        return []
    chances = {
        v: model.exceedance_probability({}, below={v: _MILDEST}, given={name: p})
        for v in model.nodes
        if v != name
    }
    if not (far := [v for v, chance in chances.items() if chance > _OFTEN]):
        return []
    return [
        Finding(
            kind="other-tail",
            stations=tuple(far),
            size=max(chances.values()),
            message=f"an extreme of {name} often puts {listing(far)} far into the other tail, "
            "where draws go no further than the record",
            remedy="for that, fit the other tail (--tail)",
        )
    ]


def added_peaks(units: Units, parts: list[Node]) -> list[Finding]:
    if units.basis != "event" or len(parts) < 2:
        return []
    return [
        Finding(
            kind="peaks",
            stations=tuple(parts),
            message="the total adds up each part's peak in an event, on whichever day that falls, "
            "so it is more extreme than the total of any one day",
            remedy="for the total of a day, add the columns and fit their sum as a variable",
        )
    ]


def noisy(error: float) -> list[Finding]:
    if error <= _MOST_NOISE:
        return []
    return [
        Finding(
            kind="sampling",
            size=error,
            message=f"the answer is simulated, and has a standard error of {error:.1%} of its size",
            remedy="trust no more of its digits than that allows",
        )
    ]


def beyond_end_points(units: Units, levels: Mapping[Node, float]) -> list[Finding]:
    beyond = (v for v, x in levels.items() if units.margins[v].rules_out(units.turn(v) * x))
    ends = {v: units.turn(v) * units.margins[v].end_point + 0.0 for v in beyond}
    return [end_point_finding(ends)] if ends else []


def end_point_finding(ends: Mapping[Node, float]) -> Finding:
    named = listing(f"{name} ends at {end:.6g}" for name, end in ends.items())
    return Finding(
        kind="end-point",
        stations=tuple(ends),
        message=f"a level lies beyond the fitted end point ({named}) and gets probability 0",
        remedy="the end point is itself an estimate, so go by the upper limit",
    )
