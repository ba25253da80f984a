"""The predictive probability of an event about several variables.

A predictive margin gives the mean of a level's probability p over the errors of the fit. But a
joint probability C(p₁, p₂) is not linear: both levels are exceeded about as often as the rarer
level allows, and one of two errors is usually on the low side. So C(E p₁, E p₂) overstates "all"
and understates "any", and the right answer is E C(p₁, p₂).

Each p is taken as lognormal with its predictive mean. The errors of two variables correlate as
their extremes do, since the same storms decide both fits.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from tailtree._common import Array, Node, name_order
from tailtree.analysis.questions.conditions import Conditions
from tailtree.analysis.questions.question import Question
from tailtree.margins.margin import Margin
from tailtree.models.on_tree import OnTree

_ONE_STANDARD_ERROR = special.erf(np.sqrt(0.5))  # as a confidence level
_WIDEST = 2.0  # the largest standard deviation of log p that so few points can integrate
_DECIDING_SHARE = 0.1  # this top share of the rows decides the fit of a tail
_POINTS, _POINTS_IF_SLOW = 128, 32  # of a Sobol' sequence; 128 give the mean to a few percent


def averaged_answer(asked: Conditions, model: OnTree, with_mean_margins: float) -> float:
    """Return a joint probability C(p₁, p₂, …) averaged over the errors of its marginal p's.

    `with_mean_margins` is C at the predictive means of the p's. It is multiplied by the ratio E
    C(p) / C(E p), which quasi-Monte Carlo estimates with a fast approximation of the model. The p's
    are correlated and lognormal.
    """
    question = asked.question()
    rough = model.rough()
    nodes = sorted(question.nodes, key=name_order)
    if len(nodes) < 2 or not 0 < with_mean_margins < 1:
        return with_mean_margins
    count = _POINTS_IF_SLOW if question.is_slow(model) else _POINTS
    errors = dict(zip(nodes, _correlated_normals(model, nodes, count), strict=True))
    probabilities = {}
    for side in ("passed", "spared", "given"):
        probabilities[side] = {
            name: _lognormal_probabilities(
                asked.units.margins[name], level.probability, errors[name]
            )
            for name, level in getattr(asked, side).items()
        }
    # With a condition, the answer is E P(event and condition) / E P(condition).
    weights = next(iter(probabilities["given"].values()), np.ones(count))
    answers = [_at_draw(question, probabilities, i).nearest_answer(rough) for i in range(count)]
    at_the_means = question.nearest_answer(rough)
    if not at_the_means:
        return with_mean_margins
    factor = np.average(answers, weights=weights) / at_the_means
    return float(min(factor * with_mean_margins, question.most))


def _correlated_normals(model: OnTree, nodes: list[Node], count: int) -> Array:
    """Return quasi-random standard normals (nodes, count) that stand for the margins' errors.

    Two nodes get the correlation (λ − p) / (1 − p) of their indicators of lying in the top share
    p = 0.1, where λ is the model's tail dependence at that level.
    """
    from scipy.stats import qmc  # slow to import

    at = np.array(model.positions(nodes))
    p = _DECIDING_SHARE
    a, b = np.triu_indices(len(at), 1)
    correlations = np.eye(len(at))
    correlations[a, b] = correlations[b, a] = (model.lambda_at(p, at[a], at[b]) - p) / (1 - p)
    values, vectors = np.linalg.eigh(correlations)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    cells = np.floor(count * qmc.Sobol(len(at), rng=0).random(count))
    return root @ special.ndtri((cells + 0.5) / count).T  # each node gets every quantile once


def _lognormal_probabilities(margin: Margin, mean: float, normals: Array) -> Array:
    """Turn standard `normals` into lognormal draws of an exceedance probability with this `mean`.

    The standard deviation of log p is half the change in log p across the level's confidence
    interval of ± one standard error, and at most 2.
    """
    if not 0 < mean < 1:
        return np.full(len(normals), mean)
    ends = margin.level_limits(np.array([mean]), _ONE_STANDARD_ERROR)[:, 0]
    most, least = (margin.probability(float(level)) for level in ends)
    deviation = np.log(most / max(least, most * np.exp(-2 * _WIDEST))) / 2 if most else 0
    factors = np.exp(deviation * normals)
    return np.minimum(mean * factors / factors.mean(), 1)


def _at_draw(question: Question, probabilities: dict[str, dict[Node, Array]], i: int) -> Question:
    """Return the question with its marginal probabilities replaced by their i-th draws.

    `probabilities` holds draws of exceedance probabilities for three groups, in this order: the
    levels to be exceeded, the levels not to be exceeded, and the condition.
    """
    passed, spared, given = (
        {name: float(draws[i]) for name, draws in side.items()} for side in probabilities.values()
    )
    below = {name: 1 - p for name, p in spared.items()}
    return replace(question, event=question.event.at(passed, below), given=given)
