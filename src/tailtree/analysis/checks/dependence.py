"""Checks of a fitted dependence, of any kind."""

from tailtree._common import Edge, listing
from tailtree._findings import BOOTSTRAP, Checks, Finding
from tailtree.analysis.checks import Found, run_checks
from tailtree.analysis.checks.max_stable import MaxStableChecks
from tailtree.analysis.checks.model_checks import Fitted, ModelChecks, stations_of
from tailtree.analysis.checks.rows import ties_at
from tailtree.analysis.checks.student import StudentChecks
from tailtree.estimation.trees.with_gaps import shared_counts, thin_pairs
from tailtree.models.on_tree import OnTree

MODEL_CHECKS: dict[str, type[ModelChecks]] = {
    "max-stable": MaxStableChecks,
    "student": StudentChecks,
}


def checks_of(model: OnTree) -> ModelChecks:
    """Return the checks for this kind of model. A kind without any gets checks that do nothing."""
    return MODEL_CHECKS.get(model.kind, ModelChecks)(model)


def check_fit(fitted: Fitted) -> tuple[Checks, bool]:
    """Run all checks of a fitted dependence. Return them, and whether the data contradict the tree.

    If the data's dependence fades faster at rare levels than the model's, that graver warning
    replaces any warning that the tree does not fit.
    """
    model_checks = checks_of(fitted.estimate.model)
    fading = model_checks.fading(fitted)
    misfit = model_checks.misfit(fitted) if fitted.sample.d > 2 else None
    fades = any(not finding.minor for finding in fading or ())
    reported_misfit = None if fades else misfit
    already_run = {"fading": lambda _: fading, "tree-misfit": lambda _: reported_misfit}
    return run_checks(already_run | DEPENDENCE_CHECKS, fitted), bool(misfit)


def flagged_edges(fitted: Fitted) -> Found:
    """Warn of edges whose estimates have no valid standard errors, and advise a bootstrap."""
    flags = zip(fitted.estimate.model.edges, fitted.estimate.flags, strict=True)
    flagged = {edge: flag for edge, flag in flags if flag}
    if not flagged:
        return []
    named = listing(f"{a}–{b}: {flag}" for (a, b), flag in flagged.items())
    return [
        Finding(
            kind="flagged-edge",
            stations=stations_of(list(flagged)),
            size=len(flagged),
            message=f"flagged edges have no valid standard errors ({named})",
            remedy="take the intervals from --bootstrap 200",
            options=BOOTSTRAP,
            after_bootstrap=_edges_at_an_end(flagged),
        )
    ]


def _edges_at_an_end(flagged: dict[Edge, str]) -> Finding | None:
    """Return a warning of the edges fitted as independent or completely dependent, or None.

    It remains after a bootstrap, which gives such an edge an interval but cannot tell whether its
    data are right. `flagged` maps edges to their flags.
    """
    ends = {
        e: flag for e, flag in flagged.items() if flag in ("independence", "complete dependence")
    }
    if not ends:
        return None
    named = listing(f"{a}–{b}: {flag}" for (a, b), flag in ends.items())
    return Finding(
        kind="flagged-edge",
        stations=stations_of(list(ends)),
        size=len(ends),
        message=f"an edge has the weakest or strongest possible dependence ({named}), as it also "
        "would if one column had wrong dates or were a copy of another",
        remedy="if you did not expect that, check those columns",
    )


def thin_overlaps(fitted: Fitted) -> Found:
    """Warn if the tree depends on a pair of stations whose records overlap only briefly.

    Return None if the sample has no gaps.
    """
    sample = fitted.sample
    if sample.complete:
        return None
    thin = thin_pairs(sample)
    short = [pair for pair in fitted.closest if thin[pair]]
    if not short:
        return []
    return [
        Finding(
            kind="thin-overlap",
            stations=stations_of(fitted.named(short)),
            size=int(min(sample.counts[pair] for pair in short)),
            message=f"the tree is connected only by a short overlap "
            f"({shared_counts(sample, short)}), so the dependence across it is uncertain",
            remedy="add a station whose record overlaps both sides",
        )
    ]


def ties(fitted: Fitted) -> Found:
    """Warn of many tied values at the k-th largest value, and at the k_λ-th if the user set k_λ."""
    ranks = fitted.sample.longest()
    findings = ties_at(ranks, fitted.k)
    if fitted.options.k_lambda is not None:
        findings += ties_at(ranks, fitted.k_lambda, "k_lambda")
    return findings


DEPENDENCE_CHECKS = {
    "flagged-edge": flagged_edges,
    "thin-overlap": thin_overlaps,
    "ties": ties,
}
