"""Checks of a fitted dependence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from tailtree._common import Array, Edge, Node, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.rows import ties_at
from tailtree.data.ranks import RankedSample
from tailtree.estimation.diagnostics import closest_pairs, fading
from tailtree.estimation.gappy import shared_counts, thin_pairs
from tailtree.estimation.highest import Tally, tally
from tailtree.estimation.learning import named_order
from tailtree.estimation.misfit import Evidence, Misfit, tree_misfit
from tailtree.estimation.procedure import Estimate, Options
from tailtree.estimation.student.model import StudentFit
from tailtree.models.graph import Pair
from tailtree.models.tree import TreeModel

SURE = 2.33  # a one-sided test at 1%
LEAST_FACTOR = 1.2  # between model and count; a smaller one does not matter, however sure
_MOST_COLUMNS, _MOST_TRIPLES = 32, 60  # that are counted; more add little
_SURE_OF_TRIPLES = 3.0  # the errors of the edges add up along the long paths of a large tree
_FEW_TRIPLES = 12  # for the paper's fit, which more would slow by half


@dataclass(frozen=True)
class Fitted:
    sample: RankedSample
    options: Options
    estimate: Estimate
    k: int
    k_lambda: int
    lambda_hat: Array

    @cached_property
    def closest(self) -> Sequence[Pair]:
        return closest_pairs(self.estimate.model, self.lambda_hat, self.k_lambda / self.sample.n)

    @cached_property
    def misfit(self) -> Misfit | None:
        model = self.estimate.model
        if not isinstance(model, TreeModel):
            return None
        evidence = Evidence.of_sample(self.lambda_hat, self.sample, self.k_lambda)
        evidence = evidence.from_limits() if self.estimate.all_rows else evidence
        return tree_misfit(model, evidence, self.sample)

    @cached_property
    def fading(self) -> list[Finding]:
        if self.estimate.student:
            return _fades_faster(self, self.estimate.student)
        return _fades(self)

    def tally(self, sets: Sequence[Sequence[int]]) -> Tally:
        return tally(self.estimate.model, self.sample, sets, self.k)

    def triples(self, most: int) -> list[tuple[int, int, int]]:
        """Evenly spread by name."""
        by_name = np.argsort(named_order(self.sample.nodes))
        every = list(combinations(by_name[:: 1 + (len(by_name) - 1) // _MOST_COLUMNS].tolist(), 3))
        return every[:: 1 + (len(every) - 1) // most]

    def named(self, pairs: Sequence[Pair]) -> list[Edge]:
        return [(self.sample.nodes[a], self.sample.nodes[b]) for a, b in pairs]


def fades(fitted: Fitted) -> Found:
    return fitted.fading


def _fades(fitted: Fitted) -> list[Finding]:
    """A max-stable fit, on data whose dependence fades or is weaker at the top than the model's."""
    found = fading(fitted.sample, fitted.closest, fitted.k)
    edges = fitted.named(found.pairs) if found else []
    closest = found.pairs if found and found.pairs else fitted.closest
    which = _spelled(edges) if edges else "the closest pairs"
    tallies = {which: fitted.tally(closest[:: 1 + len(closest) // _MOST_COLUMNS])}
    if fitted.sample.d > 2 and not edges:
        tallies["sets of three"] = fitted.tally(fitted.triples(_FEW_TRIPLES))
    bars = dict(zip(tallies, (SURE, _SURE_OF_TRIPLES), strict=False))
    sure = {key: t for key, t in tallies.items() if t.z > bars[key] and t.factor > LEAST_FACTOR}
    if not (found or sure):
        return []
    which, worst = max((sure or tallies).items(), key=lambda item: item[1].factor)
    fault = "joint extremes are rarer than the model has them"
    if found:
        fault = "the dependence fades as the level rises, as if asymptotically independent"
    other = "student" if fitted.options.dependence == "auto" else "auto"
    return [
        Finding(
            kind="fading",
            stations=stations_of(edges),
            size=worst.factor,
            message=f"{fault}. {_measured(worst, which)}. At rarer levels it overstates the chance "
            "that all of those are extreme, and understates the chance that any is",
            remedy=f"fit with --dependence {other} (dependence= in Python)",
        )
    ]


def _fades_faster(fitted: Fitted, student: StudentFit) -> list[Finding]:
    """Than even a Gaussian law does."""
    groups = [group for group in student.groups if group.pairs.nu_errors.beyond_gaussian > SURE]
    if not groups:
        return []
    stations = tuple(node for group in groups for node in group.shape.nodes)
    among = f" among {listing(stations, 4)}" if len(stations) < fitted.sample.d else ""
    return [
        Finding(
            kind="fading",
            stations=stations,
            message=f"the dependence{among} fades faster than any Student law's. The fit follows "
            f"the top {_percent(groups[0].depth / fitted.sample.n)} of the values, and at rarer "
            "levels overstates the chance that all of those are extreme",
            remedy="take that chance as an upper bound, and see whether a season (--months) is "
            "what the variables share",
        )
    ]


def misfits(fitted: Fitted) -> Found:
    """One finding on the dependence is enough, and fading is the graver."""
    if fitted.sample.d < 3 or fitted.fading:
        return None
    if fitted.estimate.student:
        return _misses_triples(fitted)
    hidden = bool(fitted.estimate.model.latent)
    return [misfit_finding(fitted.misfit, hidden)] if fitted.misfit else []


def _misses_triples(fitted: Fitted) -> list[Finding]:
    """A Student tree is fitted to all the pairs, so it is tried on three at once."""
    found = fitted.tally(fitted.triples(_MOST_TRIPLES))
    if abs(found.z) < SURE or abs(np.log(found.factor)) < np.log(LEAST_FACTOR):
        return []
    effect = "overstates the chance that many are extreme at once"
    if found.factor < 1:
        effect = "understates the chance that many are extreme at once, the unsafe side"
    remedy = "allow for that factor in an answer about three or more"
    if fitted.sample.d > 3:
        remedy += ", or fit the variables of the question on their own (--columns)"
    return [
        Finding(
            kind="tree-misfit",
            size=found.factor,
            message=f"the tree does not fit. {_measured(found, 'sets of three')}. So it {effect}",
            remedy=remedy,
        )
    ]


def _measured(found: Tally, which: str) -> str:
    return (
        f"In the top {_percent(found.share)} of the values, the model has {which} extreme together "
        f"{found.factor:.2g} times as often as counted"
    )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%"


def misfit_finding(found: Misfit, hidden: bool) -> Finding:
    count = len(found.pairs)
    where = _spelled(found.pairs, 3)
    if found.everywhere and count > 3:
        where = f"the {count} pairs that are no edge"
    side, effect = "high", "overstates the chance that all are extreme, and understates"
    if found.gap < 0:
        side = "low"
        effect = "understates the chance that all are extreme, the unsafe side, and overstates"
    remedy = "try --structure latent (structure= in Python)"
    if hidden:
        remedy = (
            "no tree may describe these data; fit the variables of a question alone (--columns)"
        )
    average = " on average" if count > 1 else ""
    return Finding(
        kind="tree-misfit",
        stations=stations_of(found.pairs),
        size=found.gap,
        message=f"the tree does not fit: on {where}, its λ of {found.strength:.2f} is too {side} "
        f"by {abs(found.gap):.2f}{average}. So it {effect} the chance that any is",
        remedy=remedy,
    )


def flagged_edges(fitted: Fitted) -> Found:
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
            remedy="take the intervals from --bootstrap",
        )
    ]


def thin_overlaps(fitted: Fitted) -> Found:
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
            message=f"the tree hangs together by a short overlap ({shared_counts(sample, short)}), "
            "so the dependence across it is uncertain",
            remedy="add a station whose record overlaps both sides",
        )
    ]


def ties(fitted: Fitted) -> Found:
    ranks = fitted.sample.longest()
    found = ties_at(ranks, fitted.k)
    if fitted.options.k_lambda is not None:
        found += ties_at(ranks, fitted.k_lambda, "k_lambda")
    return found


def _spelled(edges: Sequence[Edge], most: int = 8) -> str:
    return listing((f"{a}–{b}" for a, b in edges), most)


def stations_of(edges: Sequence[Edge]) -> tuple[Node, ...]:
    return tuple(dict.fromkeys(node for edge in edges for node in edge))


DEPENDENCE_CHECKS = {
    "fading": fades,
    "tree-misfit": misfits,
    "flagged-edge": flagged_edges,
    "thin-overlap": thin_overlaps,
    "ties": ties,
}
