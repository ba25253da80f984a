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
    count_sentence,
    percent,
)
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas
from tailtree.estimation.student.model import StudentFit
from tailtree.models.student.tree import StudentTree

_MOST_TRIPLES = 60  # so many triples are counted; more add little
# The empirical λ still describes levels whose probability is this multiple of its k/n.
_COMMON = 0.2
_MILDEST = 0.01  # this share of a record, at its least extreme end, counts as the opposite tail
_OFTEN = 0.05  # landing there with this probability would move a 5% quantile
_UNSEEN = 3.0  # a rank correlation needs about so many standard errors to join two groups


class StudentChecks(ModelChecks):
    model: StudentTree

    def fading(self, fitted: Fitted) -> Found:
        """Warn if the dependence weakens at rare levels faster than any Student copula allows."""
        return _fades_faster(fitted, fitted.estimate.details)

    def misfit(self, fitted: Fitted) -> Found:
        """Warn if the model misjudges how often three variables are extreme together.

        Return None if the dependence fades too fast, which already explains such a misfit.
        """
        return None if self.fading(fitted) else _misses_triples(fitted)

    def findings_for_joint_event(
        self, probabilities: Mapping[Node, float], evidence: EmpiricalLambdas, checks: Checks
    ) -> list[Finding]:
        """Return the warnings for an answer about variables with these exceedance probabilities.

        The relevant findings in the fit's `checks` are repeated. At common levels fading does not
        matter, and the model is compared with the empirical λ in `evidence` instead. A further
        warning says if the answer takes some variables as independent.
        """
        nodes = list(probabilities)
        findings = self.findings_on_paths(nodes, checks)
        if min(probabilities.values()) >= _COMMON * evidence.share:
            findings = [finding for finding in findings if finding.kind != "fading"]
            if not findings:
                findings = _at_common_levels(self.model, evidence, nodes)
        return findings + _across_groups(self.model, set(nodes), evidence)

    def findings_for_conditional_draws(self, name: Node, p: float) -> list[Finding]:
        """Warn if an extreme of `name`, of probability p, pushes others into their other tail."""
        return _pushed_out(self.model, name, p)


def _fades_faster(fitted: Fitted, student: StudentFit) -> list[Finding]:
    """Warn if the dependence weakens at rare levels faster than even a Gaussian copula's.

    Each group of dependent variables has a one-sided score test at the Gaussian limit ν = ∞.
    """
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
    """Warn if the model, which was fitted to pairs, misses the counts of three joint extremes.

    The difference must be significant, and a factor of at least 1.2 either way.
    """
    count = fitted.joint_count(fitted.triples(_MOST_TRIPLES))
    if abs(count.z) < SURE or 1 / LEAST_FACTOR < count.factor < LEAST_FACTOR:
        return []
    effect = "overstates the chance that many are extreme at once"
    if count.factor < 1:
        effect = "understates the chance that many are extreme at once, the unsafe side"
    remedy = "allow for that factor in an answer about three or more"
    if fitted.sample.d > 3:
        remedy += ", or fit the variables of the question on their own"
    return [
        Finding(
            kind="tree-misfit",
            size=count.factor,
            message=f"the tree does not fit. {count_sentence(count, 'sets of three')}. "
            f"So it {effect}",
            remedy=remedy,
        )
    ]


def _at_common_levels(
    model: StudentTree, evidence: EmpiricalLambdas, nodes: list[Node]
) -> list[Finding]:
    """Warn if the model's mean tail dependence λ among `nodes` differs from the empirical λ.

    Both are taken at the moderate level of the empirical λ, which a fit to the highest values may
    miss. The difference must be significant, and at least 20%.
    """
    a, b = np.transpose(list(combinations(model.positions(nodes), 2)))
    known = ~np.isnan(evidence.lambda_hat[a, b])
    if not known.any():
        return []
    a, b = a[known], b[known]
    fitted = model.lambda_at(evidence.share, a, b).mean()
    seen = evidence.lambda_hat[a, b].mean()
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
    """Warn if the `asked` variables lie in several groups that the model takes as independent.

    The warning gives the correlation that could have gone undetected, about 3/√n for n rows.
    """
    asked_by_group = [[v for v in group if v in asked] for group in model.groups]
    parts = [part for part in asked_by_group if part]
    if len(parts) < 2:
        return []
    unseen = _UNSEEN / np.sqrt(np.median(evidence.k) / evidence.share)
    sets = listing(f"({listing(part, 4)})" for part in parts)
    return [
        Finding(
            kind="independence",
            stations=tuple(node for part in parts for node in part),
            size=float(unseen),
            message=f"the answer takes {sets} as independent, and so does its interval. "
            f"A correlation of up to {unseen:.1g} could have gone unseen, and would make "
            "joint extremes likelier",
            remedy="if they may be related, give a tree that joins them (--tree)",
        )
    ]


def _pushed_out(model: StudentTree, name: Node, p: float) -> list[Finding]:
    """Warn of variables that an extreme of `name` often pushes into their opposite, unfitted tail.

    Given that `name` exceeds its level of probability p, negative dependence must put a variable in
    its least extreme 1% with a probability above 5%.
    """
    probabilities = {
        v: model.exceedance_probability({}, below={v: _MILDEST}, given={name: p})
        for v in model.nodes
        if v != name
    }
    far = [v for v, probability in probabilities.items() if probability > _OFTEN]
    if not far:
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
