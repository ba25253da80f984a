"""Checks of a Student tree."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from tailtree._common import Node, listing
from tailtree._findings import Checks, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.model_checks import (
    LEAST_FACTOR,
    SURE,
    Fitted,
    ModelChecks,
    measured,
    percent,
)
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.estimation.student.model import StudentFit
from tailtree.models.student.tree import StudentTree

_MOST_TRIPLES = 60  # that are counted; more add little
_COMMON = 0.2  # of the share behind the empirical λ: a level that it still speaks for
_MILDEST, _OFTEN = 0.01, 0.05  # the far end of a record, and a probability that moves a 5% quantile
_UNSEEN = 3.0  # standard errors of a rank correlation, about what it takes to join two groups


class StudentChecks(ModelChecks):
    model: StudentTree

    def fading(self, fitted: Fitted) -> Found:
        return _fades_faster(fitted, fitted.estimate.details)

    def misfit(self, fitted: Fitted) -> Found:
        return None if self.fading(fitted) else _misses_triples(fitted)

    def among(
        self, probabilities: Mapping[Node, float], evidence: EmpiricalLambdas, checks: Checks
    ) -> list[Finding]:
        nodes = list(probabilities)
        found = self.repeated(nodes, checks)
        if min(probabilities.values()) >= _COMMON * evidence.share:
            found = [f for f in found if f.kind != "fading"]
            found = found or _at_common_levels(self.model, evidence, nodes)
        return found + _across_groups(self.model, set(nodes), evidence)

    def given(self, name: Node, p: float) -> list[Finding]:
        return _pushed_out(self.model, name, p)


def _fades_faster(fitted: Fitted, student: StudentFit) -> list[Finding]:
    """Test whether the dependence fades faster than even a Gaussian copula's."""
    groups = [group for group in student.groups if group.pairs.nu_errors.beyond_gaussian > SURE]
    if not groups:
        return []
    stations = tuple(node for group in groups for node in group.tree.nodes)
    among = f" among {listing(stations, 4)}" if len(stations) < fitted.sample.d else ""
    return [
        Finding(
            kind="fading",
            stations=stations,
            message=f"the dependence{among} fades faster than any Student law's. The fit follows "
            f"the top {percent(groups[0].depth / fitted.sample.n)} of the values, and at rarer "
            "levels overstates the chance that all of those are extreme",
            remedy="take that chance as an upper bound, and see whether a season is "
            "what the variables share",
        )
    ]


def _misses_triples(fitted: Fitted) -> list[Finding]:
    """Test the counts of three joint extremes, since the fit has seen only pairs."""
    found = fitted.joint_count(fitted.triples(_MOST_TRIPLES))
    if abs(found.z) < SURE or 1 / LEAST_FACTOR < found.factor < LEAST_FACTOR:
        return []
    effect = "overstates the chance that many are extreme at once"
    if found.factor < 1:
        effect = "understates the chance that many are extreme at once, the unsafe side"
    remedy = "allow for that factor in an answer about three or more"
    if fitted.sample.d > 3:
        remedy += ", or fit the variables of the question on their own"
    return [
        Finding(
            kind="tree-misfit",
            size=found.factor,
            message=f"the tree does not fit. {measured(found, 'sets of three')}. So it {effect}",
            remedy=remedy,
        )
    ]


def _at_common_levels(
    model: StudentTree, evidence: EmpiricalLambdas, nodes: list[Node]
) -> list[Finding]:
    """Compare λ with λ̂ at common levels, which a fit to the highest ones may miss."""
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


def _across_groups(
    model: StudentTree, asked: set[Node], evidence: EmpiricalLambdas
) -> list[Finding]:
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


def _pushed_out(model: StudentTree, name: Node, p: float) -> list[Finding]:
    """Flag variables that negative dependence takes to the far end of their records."""
    probabilities = {
        v: model.exceedance_probability({}, below={v: _MILDEST}, given={name: p})
        for v in model.nodes
        if v != name
    }
    if not (far := [v for v, probability in probabilities.items() if probability > _OFTEN]):
        return []
    return [
        Finding(
            kind="other-tail",
            stations=tuple(far),
            size=max(probabilities.values()),
            message=f"an extreme of {name} often puts {listing(far)} far into the other tail, "
            "where draws go no further than the record",
            remedy="for that, fit the other tail (--tail)",
        )
    ]
