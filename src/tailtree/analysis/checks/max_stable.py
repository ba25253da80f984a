"""Checks of a max-stable tree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import special

from tailtree._common import Edge, Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.model_checks import (
    LEAST_FACTOR,
    MOST_COLUMNS,
    SURE,
    Fitted,
    ModelChecks,
    count_sentence,
    stations_of,
)
from tailtree.estimation.goodness_of_fit.asymptotic_independence import fading
from tailtree.estimation.goodness_of_fit.tree_misfit import (
    EmpiricalLambdas,
    Misfit,
    misfit_among,
    tree_misfit,
)
from tailtree.models.max_stable.tree import TreeModel

# Triples need a higher critical z, because the edges' errors add up along a large tree's long
# paths.
_SURE_OF_TRIPLES = 3.0
_FEW_TRIPLES = 12  # so many triples are counted; more would slow the paper's fit by half
_NO_FACTOR = 1.05  # a smaller ratio of model to count would be printed as 1
_SIGNIFICANCE = 0.01  # of the test for negative dependence, over all pairs
_NO_TREE = "no tree may describe these data; fit only the variables of your question"


class MaxStableChecks(ModelChecks):
    model: TreeModel

    def fading(self, fitted: Fitted) -> Found:
        """Warn if the data look asymptotically independent, or have too few joint extremes."""
        return _fades(fitted)

    def misfit(self, fitted: Fitted) -> Found:
        """Warn if the tree's tail dependence λ differs from the empirical λ for non-adjacent pairs.

        The remedy of adding hidden nodes is applied automatically only if that would not overrule a
        tree, family or estimator that the user chose.
        """
        evidence = EmpiricalLambdas.of_sample(fitted.lambda_hat, fitted.sample, fitted.k_lambda)
        if fitted.estimate.all_rows:
            evidence = evidence.at_finite_level()
        misfit = tree_misfit(self.model, evidence, fitted.sample)
        findings = self._reported(misfit, fitted.options.structure == "latent")
        if fitted.options.may_be_latent:
            return findings
        return [replace(finding, options={}) for finding in findings]

    def findings_for_joint_event(
        self, probabilities: Mapping[Node, float], evidence: EmpiricalLambdas, checks: Checks
    ) -> list[Finding]:
        """Return the gravest warning for an answer about the variables in `probabilities`.

        The order is negative dependence, a dependence that the fit's `checks` found to fade at rare
        levels, and a misfit of the tree against the empirical λ in `evidence`. Nothing is reported
        if a lag between the stations would explain such faults.
        """
        model = self.model
        nodes = list(probabilities)
        if checks.has("lag") and "fading" not in checks.ran:
            return []
        if opposed := _negative_dependence(model, evidence, nodes):
            return opposed
        if checks.has("fading"):
            return [f for f in self.findings_on_paths(nodes, checks) if f.kind == "fading"]
        at = model.positions(nodes)
        misfit = misfit_among(model, evidence, at, checks.has("tree-misfit"))
        return self._reported(misfit, any(f.remedy == _NO_TREE for f in checks.findings))

    def _reported(self, misfit: Misfit | None, latent_tried: bool) -> list[Finding]:
        """Return the warning for a misfit of the tree, or an empty list if there is no misfit.

        Hidden nodes are advised unless they were already tried (`latent_tried`) or are in the
        model.
        """
        if misfit is None:
            return []
        return [_misfit_finding(misfit, latent_tried or bool(self.model.latent))]


def _fades(fitted: Fitted) -> list[Finding]:
    """Warn if a max-stable fit overstates how often variables are extreme together.

    One test looks for asymptotic independence. Another compares the model with the counted joint
    extremes of the closest pairs and of some triples. The remedy is another kind of dependence.
    """
    independence = fading(fitted.sample, fitted.closest, fitted.k)
    pairs = independence.pairs if independence else []
    edges = fitted.named(pairs)
    closest = pairs or fitted.closest
    which = _edge_names(edges) if edges else "the closest pairs"
    counts = {which: fitted.joint_count(closest[:: 1 + len(closest) // MOST_COLUMNS])}
    critical_z = {which: SURE}
    if fitted.sample.d > 2 and not edges:
        counts["sets of three"] = fitted.joint_count(fitted.triples(_FEW_TRIPLES))
        critical_z["sets of three"] = _SURE_OF_TRIPLES
    significant = {
        key: count
        for key, count in counts.items()
        if count.z > critical_z[key] and count.factor > LEAST_FACTOR
    }
    if not (independence or significant):
        return []
    which, worst = max((significant or counts).items(), key=lambda item: item[1].factor)
    fault = "joint extremes are rarer than the model has them"
    if independence:
        fault = "the dependence fades as the level rises, as if asymptotically independent"
    counted = f"{count_sentence(worst, which)}. " if worst.factor >= _NO_FACTOR else ""
    options = fitted.options
    other = "student" if options.dependence == "auto" else "auto"
    return [
        Finding(
            kind="fading",
            stations=stations_of(edges),
            size=worst.factor,
            message=f"{fault}. {counted}At rarer levels {'it' if counted else 'the model'} "
            "overstates the chance that all of those are extreme, and understates the chance "
            "that any is",
            remedy=f"fit with --dependence {other} (dependence= in Python)",
            options={"dependence": other} if other == "auto" or options.may_be_student else {},
            # Once the likelihood has chosen this model, it takes more to overrule it.
            minor=other == "student" and worst.factor < LEAST_FACTOR,
        )
    ]


def _misfit_finding(misfit: Misfit, hidden: bool) -> Finding:
    """Word the warning that the tree's λ is too high or too low for some pairs, and its effect.

    `hidden` says that hidden nodes were already tried, so that they are no longer advised.
    """
    count = len(misfit.pairs)
    where = _edge_names(misfit.pairs, 3)
    if misfit.everywhere and count > 3:
        where = f"the {count} pairs that no edge joins"
    side = "high"
    effect = "overstates the chance that all are extreme, and understates"
    if misfit.gap < 0:
        side = "low"
        effect = "understates the chance that all are extreme, the unsafe side, and overstates"
    average = " on average" if count > 1 else ""
    return Finding(
        kind="tree-misfit",
        stations=stations_of(misfit.pairs),
        size=misfit.gap,
        message=f"the tree does not fit: on {where}, its λ of {misfit.strength:.2f} is too {side} "
        f"by {abs(misfit.gap):.2f}{average}. So it {effect} the chance that any is",
        remedy=_NO_TREE if hidden else "try --structure latent (structure= in Python)",
        options={} if hidden else {"structure": "latent"},
    )


def _negative_dependence(
    model: TreeModel, evidence: EmpiricalLambdas, nodes: list[Node]
) -> list[Finding]:
    """Warn of pairs among `nodes` with negative dependence, which no max-stable model can have.

    Each pair's count of joint extremes is tested against the Poisson count under independence, with
    Bonferroni's correction.
    """
    a, b = np.transpose(list(combinations(model.positions(nodes), 2)))
    k, seen = evidence.k[a, b], evidence.lambda_hat[a, b]
    pvalue = special.pdtr(np.rint(seen * k), evidence.share * k)  # Poisson, under independence
    significant = np.flatnonzero(pvalue < _SIGNIFICANCE / len(a))
    if not len(significant):
        return []
    pairs = [(model.nodes[a[i]], model.nodes[b[i]]) for i in significant]
    return [
        Finding(
            kind="tree-misfit",
            stations=stations_of(pairs),
            message=f"{listing(f'({u}, {v})' for u, v in pairs)} are extreme together less often "
            "than by chance. A max-stable model has no negative dependence, so it makes one "
            "variable too high when the other is extreme",
            remedy="fit with --dependence auto",
        )
    ]


def _edge_names(edges: Sequence[Edge], most: int = 8) -> str:
    """List at most `most` edges as text, such as "A–B, B–C"."""
    return listing((f"{a}–{b}" for a, b in edges), most)
