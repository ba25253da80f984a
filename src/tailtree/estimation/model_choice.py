"""Model selection between the max-stable and the Student tree, by Vuong's and Cox's tests."""

from dataclasses import replace

from tailtree._common import Array, listing
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas, tree_misfit
from tailtree.estimation.max_stable import estimate_max_stable
from tailtree.estimation.options import Options
from tailtree.estimation.student.model import StudentFit, estimate_student
from tailtree.models.max_stable.tree import TreeModel

# Both constants are in standard errors of the difference in log-likelihood. A Student law with a
# small ν can imitate a max-stable law, but not the reverse, so the max-stable law needs a lead.
_LEAD_TO_WIN = 0.5
_CLEAR = 2.33  # A larger z rules a kind of model out, by a one-sided test at 1%.


def estimate_auto(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None
) -> Estimate:
    """Fit a Student tree or a max-stable tree, whichever the data favour, and say why.

    Independent groups or negative dependence decide for the Student tree. Otherwise Vuong's and
    Cox's tests compare the pairwise likelihoods. If they are inconclusive, the model that is not
    chosen is kept as the `rival`, so that intervals cover both.
    """
    student = estimate_student(sample, options, k)
    fitted: StudentFit = student.details
    groups = fitted.model.groups
    if len(groups) > 1:
        sets = listing(f"({listing(group, 4)})" for group in groups)
        why = f"the variables fall into the independent groups {sets}"
        return replace(student, choice=f"The Student tree was chosen: {why}.")
    likelihood = fitted.groups[0].pairs
    if likelihood.cells.corners.any():
        why = "some variables have negative dependence, which no max-stable law has"
        return replace(student, choice=f"The Student tree was chosen: {why}.")
    tests = likelihood.nonnested_tests()
    lead = tests.lead
    rejects_max_stable = tests.against_max_stable > _CLEAR
    rejects_student = tests.against_student > _CLEAR
    if lead < -_CLEAR or (rejects_max_stable and not rejects_student):
        why = _rejection_clause("max-stable", tests.against_max_stable)
        return replace(student, choice=f"The Student tree was chosen: {why}.")
    stable, structure_note = _best_max_stable(sample, options, k, k_lambda, lambda_hat)
    if lead > _CLEAR or (rejects_student and not rejects_max_stable):
        why = _rejection_clause("Student", tests.against_student)
        return replace(stable, choice=f"The max-stable tree was chosen: {why}.{structure_note}")
    doubt = (
        f"The data cannot tell the two kinds apart: the {'max-stable' if lead > 0 else 'Student'} "
        f"model is ahead by only {abs(lead):.1f} standard errors. So the intervals cover both."
    )
    if lead > _LEAD_TO_WIN:
        choice = f"The max-stable tree was chosen. {doubt}{structure_note}"
        return replace(stable, choice=choice, rival=student)
    choice = (
        "The Student tree was chosen, as the more flexible model: it lets the link between the "
        f"variables weaken in rarer events, but does not force that. {doubt}"
    )
    return replace(student, choice=choice, rival=stable)


def _rejection_clause(kind: str, z: float) -> str:
    """Return the clause that says that a test with statistic z rejects this kind of model."""
    return f"the pairs' joint extremes speak against a {kind} model, by {z:.1f} standard errors"


def _best_max_stable(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None
) -> tuple[Estimate, str]:
    """Fit a max-stable tree, adding hidden nodes if the tree on the observed nodes fits badly.

    Hidden nodes are tried only if the options leave the structure open. Return the estimate and a
    sentence that explains the hidden nodes, which is "" if there are none.
    """
    lambda_hat = empirical_lambdas(sample, k_lambda) if lambda_hat is None else lambda_hat
    plain = estimate_max_stable(sample, options, k, k_lambda, lambda_hat)
    if options.structure or not options.may_be_latent:
        return plain, ""
    assert isinstance(plain.model, TreeModel)
    if tree_misfit(plain.model, EmpiricalLambdas.of_sample(lambda_hat, sample, k_lambda), sample):
        hidden = estimate_max_stable(sample, replace(options, structure="latent"), k, k_lambda)
        if hidden.model.latent:
            return hidden, " It has hidden nodes, since a tree without them did not fit."
    return plain, ""
