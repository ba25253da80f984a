"""Checks of one question to a fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tailtree._common import Node, listing
from tailtree._findings import Finding
from tailtree.analysis.questions.question import Question
from tailtree.analysis.questions.units import Units
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree

_FEWEST_ROWS = 5  # a case that is expected in fewer of the k extreme rows cannot be checked
_MOST_NOISE = 0.005  # a relative standard error at which the error is under 1%, 19 times in 20


def other_tail(
    question: Question, estimate: float, model: OnTree, evidence: EmpiricalLambdas
) -> list[Finding]:
    """Warn if a question's "stays below" conditions rest on something that was not fitted.

    That is so if such a level lies in the variable's opposite tail. It is also so if staying below,
    while the other variables are extreme, is expected in under 5 of the k extreme rows. `estimate`
    is the answer, and `evidence` gives k and k/n.
    """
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
    without_below = extreme.answer(model.rough()) if event.levels else 1.0
    if estimate * np.median(evidence.k) >= _FEWEST_ROWS * without_below:
        return []
    return [
        Finding(
            kind="other-tail",
            stations=tuple(event.below),
            size=estimate / without_below,
            message=f"by the model, {listing(event.below)} would stay short of the level in only "
            f"{estimate / without_below:.1g} of such extremes. The record has too few to check "
            "that, and a local cause that the model lacks would make it far likelier",
            remedy="do not design on this chance being small",
        )
    ]


def added_peaks(units: Units, parts: list[Node]) -> list[Finding]:
    """Warn that after declustering, a sum of several variables adds peaks from different days."""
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
    """Warn if a simulated answer has a relative Monte Carlo standard `error` above 0.5%."""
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
    """Warn of the levels that lie beyond their margin's end point, and so get probability 0."""
    beyond = (v for v, x in levels.items() if units.margins[v].rules_out(units.sign(v) * x))
    ends = {v: units.sign(v) * units.margins[v].end_point + 0.0 for v in beyond}
    return [end_point_finding(ends)] if ends else []


def end_point_finding(ends: Mapping[Node, float]) -> Finding:
    """Build the warning that a level lies beyond a fitted end point; `ends` has those points."""
    named = listing(f"{name} ends at {end:.6g}" for name, end in ends.items())
    return Finding(
        kind="end-point",
        stations=tuple(ends),
        message=f"a level lies beyond the fitted end point ({named}) and gets probability 0",
        remedy="the end point is itself an estimate, so go by the predictive answer (--predictive)",
    )
