"""The predictive probability of an event about several variables.

A predictive margin gives the mean of a level's probability p over the errors of the fit. But a
joint probability C(p₁, p₂) is no linear function: both levels are passed about as often as the
rarer one allows, and one of two errors is usually on the low side. So C(E p₁, E p₂) overstates
"all" and understates "any", and what is wanted is E C(p₁, p₂).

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
_WIDEST = 2.0  # standard deviation of log p; the points below could not integrate a wider one
_DECIDING_SHARE = 0.1  # the top rows that decide the fit of a tail
_POINTS, _POINTS_IF_SLOW = 128, 32  # of a Sobol' sequence; 128 give the mean to a few percent


def averaged_answer(asked: Conditions, model: OnTree, with_mean_margins: float) -> float:
    """Average the answer over the errors of the margins, given its value at their means."""
    question, rough = asked.question(), model.rough()
    nodes = sorted(question.nodes, key=name_order)
    if len(nodes) < 2 or not 0 < with_mean_margins < 1:
        return with_mean_margins
    count = _POINTS_IF_SLOW if question.is_slow(model) else _POINTS
    errors = dict(zip(nodes, _correlated_normals(model, nodes, count), strict=True))
    probabilities = {}
    for side in ("passed", "spared", "given"):
        probabilities[side] = {
            name: _drawn(asked.units.margins[name], level.probability, errors[name])
            for name, level in getattr(asked, side).items()
        }
    # With a condition, the answer is E P(event and condition) / E P(condition).
    weights = next(iter(probabilities["given"].values()), np.ones(count))
    answers = [_at_draw(question, probabilities, i).nearest_answer(rough) for i in range(count)]
    if not (at_the_means := question.nearest_answer(rough)):
        return with_mean_margins
    factor = np.average(answers, weights=weights) / at_the_means
    return float(min(factor * with_mean_margins, question.most))


def _correlated_normals(model: OnTree, nodes: list[Node], count: int) -> Array:
    """Return points (nodes, count), correlated as the events of being among the top rows are."""
    from scipy.stats import qmc  # slow to import

    at, p = np.array(model.positions(nodes)), _DECIDING_SHARE
    a, b = np.triu_indices(len(at), 1)
    correlations = np.eye(len(at))
    correlations[a, b] = correlations[b, a] = (model.lambda_at(p, at[a], at[b]) - p) / (1 - p)
    values, vectors = np.linalg.eigh(correlations)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    cells = np.floor(count * qmc.Sobol(len(at), rng=0).random(count))
    return root @ special.ndtri((cells + 0.5) / count).T  # each node gets every quantile once


def _drawn(margin: Margin, mean: float, normals: Array) -> Array:
    """Return lognormal probabilities with this mean, as widely spread as the level is uncertain."""
    if not 0 < mean < 1:
        return np.full(len(normals), mean)
    ends = margin.level_limits(np.array([mean]), _ONE_STANDARD_ERROR)[:, 0]
    most, least = (margin.probability(float(level)) for level in ends)
    deviation = np.log(most / max(least, most * np.exp(-2 * _WIDEST))) / 2 if most else 0
    factors = np.exp(deviation * normals)
    return np.minimum(mean * factors / factors.mean(), 1)


def _at_draw(question: Question, probabilities: dict[str, dict[Node, Array]], i: int) -> Question:
    passed, spared, given = (
        {name: float(draws[i]) for name, draws in side.items()} for side in probabilities.values()
    )
    below = {name: 1 - p for name, p in spared.items()}
    return replace(question, event=question.event.at(passed, below), given=given)
