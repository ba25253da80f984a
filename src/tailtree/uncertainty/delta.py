"""The delta method: limits for a function of a model, from the covariance of its parameters."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tailtree._common import Array
from tailtree.models.derivatives import slope
from tailtree.models.on_tree import OnTree, Parameter
from tailtree.uncertainty.covariance import Covariance
from tailtree.uncertainty.quadrature import root_sum_of_squares
from tailtree.uncertainty.scales import Scale

OfModel: TypeAlias = Callable[[OnTree], Any]


@dataclass(frozen=True)
class Limits:
    """The confidence limits and the standard error of an estimate, or of an array of estimates."""

    lower: Any
    upper: Any
    se: Any
    methods: tuple[str, ...]  # Keys of `METHODS`. The first gave the limits; others widened them.


@dataclass(frozen=True, kw_only=True)
class DeltaMethod:
    """The delta method for a function of a model. Derivatives and errors are taken on `scale`."""

    value: OfModel  # The function.
    estimate: float  # Its value for the fitted `model`.
    scale: Scale
    model: OnTree
    errors: Covariance
    edges: Collection[int]  # The indices of the edges that the function depends on.
    # If True, differences span a whole standard error, which outweighs the noise of a rough value.
    by_secants: bool

    def limits(self, z: float, resampled: Sequence[float]) -> Limits:
        """Return delta-method confidence limits, z standard errors either side of the estimate.

        One side is extended by the estimated bias, so that the interval holds with and without it.
        `resampled` has the bootstrap values, if any, whose spread replaces the delta-method error.
        If the function is far from linear in a parameter (a "curved" parameter), bootstrap values
        differ by factors and cannot pass a bound, so they may only widen the interval.
        """
        scale = self.scale
        slopes = self._slopes()
        covariance = self.errors.matrix
        centre = scale.forward(self.estimate)
        unit = scale.unit(self.estimate)
        se = unit * np.sqrt(abs(slopes @ covariance @ slopes))
        methods: tuple[str, ...] = ("delta",)
        if resampled:
            se = np.std(resampled, ddof=1)
            methods = ("bootstrap",)
        down = up = z * se / unit
        curved = [i for i, parameter in self._involved() if parameter.curved]
        if curved:
            down, up = root_sum_of_squares(list(self._curved_moves(curved, slopes, z)))
            if resampled:
                on_scale = scale.forward(resampled)
                methods = ("delta", "bootstrap")
                spread = z * np.std(on_scale, ddof=1)
                down = max(down, spread)
                up = max(up, min(spread, on_scale.max() - centre))
        if not scale.is_inside(self.estimate):
            return Limits(self.estimate, self.estimate, se, methods)
        bias = 0.0 if self.errors.bias is None else slopes @ self.errors.bias
        lower, upper = scale.backward([centre - down - max(bias, 0), centre + up - min(bias, 0)])
        return Limits(lower, upper, se, methods)

    def _involved(self) -> Iterator[tuple[int, Parameter]]:
        """Yield (index, parameter) for each parameter that adds to the function's error.

        Such a parameter is finite, has a positive variance, and affects an edge in `edges`.
        """
        edges = set(self.edges)
        for i, parameter in enumerate(self.model.parameters):
            moves = self.errors.matrix[i, i] > 0 and np.isfinite(parameter.value)
            if moves and not edges.isdisjoint(parameter.edges):
                yield i, parameter

    def _slopes(self) -> Array:
        """Return the gradient of the function in the model's parameters, on the transformed scale.

        The gradient is 0 if the estimate is at an end of the scale, such as a probability of 0.
        """
        gradient = np.zeros(len(self.errors.matrix))
        if not self.scale.is_inside(self.estimate):
            return gradient
        differentiate = self._secant if self.by_secants else self._tangent
        for i, parameter in self._involved():
            gradient[i] = differentiate(i, parameter)
        return gradient

    def _tangent(self, i: int, parameter: Parameter) -> float:
        """Return the function's derivative in parameter i, on `scale` (such as the logit).

        By the chain rule, that is the plain derivative divided by d(quantity) / d(scaled quantity).
        The parameter's variance only sets the step of the numerical derivative.
        """

        def moved(value: float) -> float:
            return self.value(self.model.with_parameters({i: value}))

        derivative = slope(moved, parameter.value, parameter.bounds, self.errors.matrix[i, i])
        return derivative / self.scale.unit(self.estimate)

    def _secant(self, i: int, parameter: Parameter) -> float:
        """Return the function's slope in parameter i over one standard error, on `scale`.

        So long a step outweighs the noise of a roughly computed function. The step goes up,
        unless it meets the upper bound and there is more room below. The slope is 0 if no step is
        possible, or if the step takes the function to an end of the scale.
        """
        value = parameter.value
        error = np.sqrt(self.errors.matrix[i, i])
        ends = np.clip([value + error, value - error], *parameter.bounds)
        end = float(ends[0] if ends[0] < parameter.bounds[1] else ends[abs(ends - value).argmax()])
        moved = self.value(self.model.with_parameters({i: end}))
        if end == value or not self.scale.is_inside(moved):
            return 0.0
        return float(self.scale.forward([moved, self.estimate]) @ [1, -1] / (end - value))

    def _curved_moves(self, curved: Sequence[int], slopes: Array, z: float) -> Iterator[float]:
        """Yield the changes in the function, on `scale`, when each error is at its limits ±z.

        The function is far from linear in the `curved` parameters, so it is evaluated anew with
        each of them at ±z standard errors, and the other parameters moved by their regression on
        it. The last two changes are ±z times the delta-method error of the remaining covariance.
        """
        remaining = covariance = self.errors.matrix
        for i in curved:
            along = covariance[i] / np.sqrt(covariance[i, i])
            remaining = remaining - np.outer(along, along)
            for step in (-z * along, z * along):
                moved, untaken = self._moved(step, i)
                change = self.scale.forward([self.value(moved), self.estimate]) @ [1, -1]
                yield change + untaken * slopes @ step
        linear = z * np.sqrt(abs(slopes @ remaining @ slopes))
        yield from (-linear, linear)

    def _moved(self, step: Array, lead: int) -> tuple[OnTree, float]:
        """Move the parameters along `step`, as far as the bounds of parameter `lead` allow.

        Return the moved model, and the fraction of the step that was not taken.
        """
        start = self.model.parameters[lead]
        taken = (np.clip(start.value + step[lead], *start.bounds) - start.value) / step[lead]
        return self.model.moved_by(taken * step), float(1 - taken)
