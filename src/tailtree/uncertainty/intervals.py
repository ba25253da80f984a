"""An interval for a probability under a fitted model, by the delta method."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._display import Summarised
from tailtree.models.on_tree import OnTree
from tailtree.models.slopes import slope
from tailtree.uncertainty.covariance import Covariance

Quantity = Callable[[OnTree], float]

TINY = 1e-300  # stands in for 0 on the logit scale


@dataclass(frozen=True, repr=False)
class Interval(Summarised):
    """An estimate with its standard error and confidence limits."""

    estimate: float
    se: float
    lower: float
    upper: float
    confidence: float
    sampling_error: float = 0.0  #: the estimate's relative standard error, if it was simulated

    def widened(self, lower: float, upper: float) -> "Interval":
        return replace(self, lower=min(self.lower, lower), upper=max(self.upper, upper))

    def _summary(self) -> Iterator[str]:
        yield (
            f"{self.estimate:.4g} (standard error {self.se:.2g}; "
            f"{100 * self.confidence:g}% interval {self.lower:.4g} to {self.upper:.4g})"
        )
        yield from sampling_words(self.sampling_error)


def sampling_words(error: float) -> Iterator[str]:
    if error:
        size = f"{100 * error:.2g}%" if error >= 1e-4 else "under 0.01%"
        yield f"Simulated, with a standard error of {size} of the answer"


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")


def logit_interval(estimate: float, se: float, confidence: float, bias: float = 0) -> Interval:
    """A normal interval on the logit scale, which holds with and without the bias."""
    check_confidence(confidence)
    if not 0 < estimate < 1:
        return Interval(estimate, se, estimate, estimate, confidence)
    reach = special.ndtri((1 + confidence) / 2) * se
    moves = np.array([-reach - max(bias, 0), reach - min(bias, 0)]) / (estimate * (1 - estimate))
    lower, upper = special.expit(special.logit(estimate) + moves)
    return Interval(estimate, se, float(lower), float(upper), confidence)


def logits(probabilities: Iterable[float]) -> Array:
    return special.logit(np.clip(list(probabilities), TINY, 1 - 1e-16))


def moved_like(estimate: float, start: float, end: float) -> float:
    """The estimate, moved on the logit scale as far as a rough one moves from start to end."""
    if not (0 < estimate < 1 and 0 < start < 1 and 0 < end < 1):
        return estimate if start == end else end
    return float(special.expit(logits([estimate, start, end]) @ [1, -1, 1]))


def delta_interval(
    quantity: Quantity,
    model: OnTree,
    errors: Covariance,
    edges: Collection[int],
    confidence: float,
    resampled: Sequence[OnTree] = (),
    slow: bool = False,
) -> Interval:
    """For a probability that depends on these edges; with the error of a bootstrap, if given.

    A `slow` one is found once in full, and its moves with rough models.
    """
    check_confidence(confidence)
    estimate, covariance = float(quantity(model)), errors.matrix
    if slow:
        quantity = _roughly(quantity, model, estimate)
        slopes = _secants(quantity, model, covariance, edges, estimate)
    else:
        slopes = _gradient(quantity, model, covariance, edges)
    se = float(np.sqrt(abs(slopes @ covariance @ slopes)))
    bias = 0.0 if errors.bias is None else float(slopes @ errors.bias)
    draws = [quantity(other) for other in resampled] if edges else []
    curved = [
        i
        for i, parameter in enumerate(model.parameters)
        if parameter.curved and not set(edges).isdisjoint(parameter.edges)
    ]
    if not curved:
        return logit_interval(
            estimate, float(np.std(draws, ddof=1)) if draws else se, confidence, bias
        )

    # A curved parameter goes to its own limits, and takes the others along as far as they are
    # correlated with it. What is left of their error is linear. The moves add in quadrature.
    z, centre = special.ndtri((1 + confidence) / 2), logits([estimate])[0]
    unit, left, moves = max(estimate * (1 - estimate), TINY), covariance, []
    for i in (i for i in curved if covariance[i, i] > 0):
        along = covariance[i] / np.sqrt(covariance[i, i])
        left = left - np.outer(along, along)
        for step in (-z * along, z * along):
            moved, beyond = _moved(model, step, i)
            moves.append(logits([quantity(moved)])[0] - centre + beyond * slopes @ step / unit)
    linear = z * np.sqrt(abs((slopes / unit) @ left @ (slopes / unit)))
    down, up = (
        np.hypot(linear, np.linalg.norm(np.maximum(side * np.array(moves), 0))) for side in (-1, 1)
    )
    if draws:  # they differ by factors, and cannot pass a bound; so they only widen
        se, spread = float(np.std(draws, ddof=1)), z * np.std(logits(draws), ddof=1)
        down, up = max(down, spread), max(up, min(spread, logits(draws).max() - centre))
    lower, upper = special.expit(
        [centre - down - max(bias / unit, 0), centre + up - min(bias / unit, 0)]
    )
    return Interval(
        estimate, se, min(float(lower), estimate), max(float(upper), estimate), confidence
    )


def _moved(model: OnTree, step: Array, lead: int) -> tuple[OnTree, float]:
    """As far along the step as the leading parameter's bounds allow, and the share that is left."""
    values = np.array([parameter.value for parameter in model.parameters])
    low, high = np.transpose([parameter.bounds for parameter in model.parameters])
    taken = ((values + step).clip(low, high) - values)[lead] / step[lead]
    moved = (values + taken * step).clip(low, high)
    return model.with_parameters(dict(enumerate(moved.tolist()))), float(1 - taken)


def _gradient(
    quantity: Quantity, model: OnTree, covariance: Array, edges: Collection[int]
) -> Array:
    """Of a quantity that depends on these edges alone."""
    found, involved = np.zeros(len(covariance)), set(edges)
    for i, parameter in enumerate(model.parameters):
        if not involved.isdisjoint(parameter.edges):

            def moved(value: float, i: int = i) -> float:
                return quantity(model.with_parameters({i: value}))

            found[i] = slope(moved, parameter.value, parameter.bounds, covariance[i, i])
    return found


def _roughly(quantity: Quantity, model: OnTree, estimate: float) -> Quantity:
    start = quantity(model.rough())
    return lambda other: moved_like(estimate, start, quantity(other.rough()))


def _secants(
    quantity: Quantity, model: OnTree, covariance: Array, edges: Collection[int], estimate: float
) -> Array:
    """`_gradient` over a whole standard error, which is large beside a rough model's own."""
    found, involved = np.zeros(len(covariance)), set(edges)
    for i, parameter in enumerate(model.parameters):
        if involved.isdisjoint(parameter.edges) or not covariance[i, i]:
            continue
        value, error = parameter.value, np.sqrt(covariance[i, i])
        ends = np.clip([value + error, value - error], *parameter.bounds)
        end = float(ends[0] if ends[0] < parameter.bounds[1] else ends[abs(ends - value).argmax()])
        if 0 < (moved := quantity(model.with_parameters({i: end}))) < 1:
            rise = logits([moved, estimate]) @ [1, -1]
            found[i] = rise * estimate * (1 - estimate) / (end - value)
    return found
