"""The probability of conditions in the data's units, with confidence intervals."""

from collections.abc import Callable
from dataclasses import replace

from tailtree._findings import Finding
from tailtree.analysis.questions.checks import beyond_end_points, noisy
from tailtree.analysis.questions.conditions import Conditions
from tailtree.analysis.questions.joint_errors import averaged_answer
from tailtree.analysis.questions.probability import (
    Probability,
    method_fields,
    true_level_fields,
    yearly_fields,
)
from tailtree.analysis.questions.question import Question
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.propagation import Propagation


def answer(
    asked: Conditions, errors: DependenceErrors, doubts: Callable[[Question, float], list[Finding]]
) -> Probability:
    """Estimate the probability of the `asked` event, with confidence limits and a return period.

    `errors` holds the dependence model and its uncertainty. Its bootstrap models are used only if
    the margins' limits at all these levels use the bootstrap too. `doubts` gives the warnings for a
    question and its estimate. Levels given as return periods also get an answer for the true
    levels, whose marginal probabilities have no error.
    """
    units = asked.units
    confidence = asked.confidence
    model = errors.model
    question = asked.question()
    passed, spared, given = (
        {v: level.value for v, level in part.items()}
        for part in (asked.passed, asked.spared, asked.given)
    )
    margins_and_levels = [
        (units.margins[v], units.sign(v) * x)
        for part in (passed, spared, given)
        for v, x in part.items()
    ]
    if not all(margin.is_bootstrapped(x) for margin, x in margins_and_levels):
        errors = replace(errors, resamples=())
    estimate = question.answer(model)
    error = question.sampling_error(model)
    propagation = Propagation(question.quantity, estimate, errors, confidence)
    lower, upper = question.limits(propagation, asked.at_limits())
    if units.predictive:
        estimate = averaged_answer(asked, model, estimate)
        lower, upper = min(lower, estimate), max(upper, estimate)
    methods = method_fields(
        (m.limit_methods(x) for m, x in margins_and_levels), propagation.dependence.methods
    )
    per_year = None if given else units.per_year  # a conditional probability has no return period
    true_levels = {}
    if asked.in_years:
        at_true_levels = asked.question(true_levels=True)
        if not at_true_levels.is_close(question):
            propagation = Propagation(
                at_true_levels.quantity, at_true_levels.nearest_answer(model), errors, confidence
            )
        limits = at_true_levels.limits(propagation, asked.at_limits(true_levels=True))
        true_levels = true_level_fields(propagation.estimate, *limits, per_year)
    marginal = {**question.given, **question.event.below, **question.event.levels}
    return Probability(
        levels=passed,
        how=asked.how,
        probability=estimate,
        lower=lower,
        upper=upper,
        confidence=confidence,
        **methods,
        basis=units.basis,
        marginal={v: units.margins[v].share * marginal[v] for v in given | passed | spared},
        **yearly_fields(estimate, lower, upper, per_year),
        given=given,
        tail=units.tail,
        season=units.season(question.nodes),
        findings=(
            *beyond_end_points(units, given | passed),
            *doubts(question, estimate),
            *noisy(error),
        ),
        not_passed=spared,
        sampling_error=error,
        when=units.when,
        predictive=units.predictive,
        **true_levels,
    )
