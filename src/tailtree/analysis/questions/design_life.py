"""Design-life risk: the probability of at least one exceedance in a span of years."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from tailtree._common import Array
from tailtree._options import is_span
from tailtree.analysis.checks.record import extrapolation
from tailtree.analysis.questions.probability import Probability, with_limits
from tailtree.data.covariate import Covariate
from tailtree.uncertainty.scales import TINY

_KNOTS = 7  # the answer is computed at so many covariate values, and interpolated between them


def over_life(
    answer: Probability,
    during: Sequence[int],
    covariate: Covariate | None,
    answer_at: Callable[[float], Probability],
) -> Probability:
    """Add to an answer the probability of at least one occurrence in the years `during`.

    `during` holds the first and the last year. Under a trend in `covariate`, `answer_at` gives the
    answer
    at any value of the covariate. The years are taken as independent, and all are at their lower or
    upper confidence limits together.
    """
    if not is_span(during):
        raise ValueError(f"during must be the first and the last year, not {during!r}")
    if answer.annual_probability is None:
        raise ValueError("during needs data with dates, and a question without given")
    first, last = map(int, during)
    years = range(first, last + 1)
    if covariate is None:
        values = np.empty(0)
        rates = len(years) * _rates(answer)
    else:
        values = covariate.in_years(years)
        rates = _total_rate(values, answer_at)
    probability, lower, upper = (-np.expm1(-rates)).tolist()
    return replace(
        answer,
        during=(first, last),
        life_probability=probability,
        life_probability_lower=lower,
        life_probability_upper=upper,
        findings=answer.findings + extrapolation(covariate, values).findings,
    )


def _rates(answer: Probability) -> Array:
    """Return the yearly rate −log(1 − annual probability), as [estimate, lower, upper]."""
    return -np.log1p(-np.minimum(with_limits(answer, "annual_probability"), 1 - 1e-16))


def _total_rate(values: Array, answer_at: Callable[[float], Probability]) -> Array:
    """Sum the event's yearly rate over years with these covariate `values`.

    `answer_at` gives the answer at one value. It is called at a few knots, and the log rate is
    interpolated between them. Return [estimate, lower, upper].
    """
    knots = np.unique(np.linspace(values.min(), values.max(), _KNOTS))
    rates = np.array([_rates(answer_at(value)) for value in knots])
    if len(knots) == 1:
        return len(values) * rates[0]
    # Past the end point of a tail the rate is 0, and its log is no smooth function.
    smooth = np.exp(PchipInterpolator(knots, np.log(rates.clip(TINY)))(values)).sum(axis=0)
    straight = [np.interp(values, knots, knot_rates).sum() for knot_rates in rates.T]
    return np.where(rates.all(axis=0), smooth, straight)
