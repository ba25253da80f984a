"""Checks of a fitted dependence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tailtree._common import Array, Edge, Node, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.rows import ties_at
from tailtree.data.overlaps import Overlaps, Sample
from tailtree.estimation.diagnostics import closest_pairs, fading
from tailtree.estimation.gappy import shared_counts, thin_pairs
from tailtree.estimation.misfit import Evidence, Misfit, tree_misfit
from tailtree.estimation.procedure import Estimate, Options
from tailtree.models.graph import Pair
from tailtree.models.tree import TreeModel


@dataclass(frozen=True)
class Fitted:
    sample: Sample
    options: Options
    estimate: Estimate
    k: int
    k_lambda: int
    lambda_hat: Array

    @cached_property
    def closest(self) -> Sequence[Pair]:
        return closest_pairs(self.estimate.model, self.lambda_hat)

    def named(self, pairs: Sequence[Pair]) -> list[Edge]:
        return [(self.sample.nodes[a], self.sample.nodes[b]) for a, b in pairs]


def fades(fitted: Fitted) -> Found:
    found = fading(fitted.sample, fitted.closest, fitted.k)
    if found is None:
        return []
    edges = fitted.named(found.pairs)
    where = f" on the edge {_spelled(edges)}" if edges else ""
    return [
        Finding(
            kind="fading",
            stations=_ends(edges),
            size=found.eta,
            message=f"the data look asymptotically independent{where} (η ≈ {found.eta:.2f}, where "
            "the model assumes 1). At high levels it then overstates the chance that all variables "
            "are extreme, and understates the chance that any is",
            remedy="do not rely on joint probabilities beyond the record",
        )
    ]


def misfits(fitted: Fitted) -> Found:
    model, sample = fitted.estimate.model, fitted.sample
    if not isinstance(model, TreeModel) or sample.d < 3:
        return None
    shared = sample.counts if isinstance(sample, Overlaps) else None
    evidence = Evidence.of(fitted.lambda_hat, shared, fitted.k_lambda, sample.n)
    found = tree_misfit(model, evidence, sample)
    return [misfit_finding(found, bool(model.latent))] if found else []


def misfit_finding(found: Misfit, hidden: bool) -> Finding:
    count = len(found.pairs)
    where = _spelled(found.pairs, 3)
    if found.everywhere and count > 3:
        where = f"the {count} pairs that are no edge"
    side, effect = "high", "overstates the chance that all are extreme, and understates"
    if found.gap < 0:
        side = "low"
        effect = "understates the chance that all are extreme, the unsafe side, and overstates"
    remedy = "try --structure latent (structure= in Python), and `tailtree compare`"
    if hidden:
        remedy = "no tree may describe these data; `tailtree compare` scores the choices"
    average = " on average" if count > 1 else ""
    return Finding(
        kind="tree-misfit",
        stations=_ends(found.pairs),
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
            stations=_ends(list(flagged)),
            size=len(flagged),
            message=f"flagged edges have no valid standard errors ({named})",
            remedy="take the intervals from --bootstrap",
        )
    ]


def thin_overlaps(fitted: Fitted) -> Found:
    sample = fitted.sample
    if not isinstance(sample, Overlaps):
        return None
    thin = thin_pairs(sample)
    short = [pair for pair in fitted.closest if thin[pair]]
    if not short:
        return []
    return [
        Finding(
            kind="thin-overlap",
            stations=_ends(fitted.named(short)),
            size=int(min(sample.counts[pair] for pair in short)),
            message=f"the tree hangs together by a short overlap ({shared_counts(sample, short)}), "
            "so the dependence across it is uncertain",
            remedy="add a station whose record overlaps both sides",
        )
    ]


def ties(fitted: Fitted) -> Found:
    ranks = fitted.sample.longest() if isinstance(fitted.sample, Overlaps) else fitted.sample
    found = ties_at(ranks, fitted.k)
    if fitted.options.k_lambda is not None:
        found += ties_at(ranks, fitted.k_lambda, "k_lambda")
    return found


def _spelled(edges: Sequence[Edge], most: int = 8) -> str:
    return listing((f"{a}–{b}" for a, b in edges), most)


def _ends(edges: Sequence[Edge]) -> tuple[Node, ...]:
    return tuple(dict.fromkeys(node for edge in edges for node in edge))


DEPENDENCE_CHECKS = {
    "fading": fades,
    "tree-misfit": misfits,
    "flagged-edge": flagged_edges,
    "thin-overlap": thin_overlaps,
    "ties": ties,
}
