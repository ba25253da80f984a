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
    lower: Any
    upper: Any
    se: Any
    methods: tuple[str, ...]  # keys of `METHODS`: the first gave them, and the others widened them


@dataclass(frozen=True, kw_only=True)
class DeltaMethod:
    """The delta method for a function of some edges. Slopes and moves are on the scale."""

    value: OfModel
    estimate: float
    scale: Scale
    model: OnTree
    errors: Covariance
    edges: Collection[int]
    by_secants: bool  # over a whole standard error, which is large beside a rough value's own

    def limits(self, z: float, resampled: Sequence[float]) -> Limits:
        """Return a confidence interval that holds with and without the finite-k bias.

        The values of a bootstrap replace the covariance. With a curved parameter they differ by
        factors and cannot pass a bound, so they only widen the interval.
        """
        scale, slopes, covariance = self.scale, self._slopes(), self.errors.matrix
        centre, unit = scale.forward(self.estimate), scale.unit(self.estimate)
        se = unit * np.sqrt(abs(slopes @ covariance @ slopes))
        methods: tuple[str, ...] = ("delta",)
        if resampled:
            se, methods = np.std(resampled, ddof=1), ("bootstrap",)
        down = up = z * se / unit
        if curved := [i for i, parameter in self._involved() if parameter.curved]:
            down, up = root_sum_of_squares(list(self._curved_moves(curved, slopes, z)))
            if resampled:
                others, methods = scale.forward(resampled), ("delta", "bootstrap")
                spread = z * np.std(others, ddof=1)
                down, up = max(down, spread), max(up, min(spread, others.max() - centre))
        if not scale.is_inside(self.estimate):
            return Limits(self.estimate, self.estimate, se, methods)
        bias = 0.0 if self.errors.bias is None else slopes @ self.errors.bias
        lower, upper = scale.backward([centre - down - max(bias, 0), centre + up - min(bias, 0)])
        return Limits(lower, upper, se, methods)

    def _involved(self) -> Iterator[tuple[int, Parameter]]:
        """The parameters of those edges that have an error, each with its place."""
        edges = set(self.edges)
        for i, parameter in enumerate(self.model.parameters):
            moves = self.errors.matrix[i, i] > 0 and np.isfinite(parameter.value)
            if moves and not edges.isdisjoint(parameter.edges):
                yield i, parameter

    def _slopes(self) -> Array:
        found = np.zeros(len(self.errors.matrix))
        for i, parameter in self._involved() if self.scale.is_inside(self.estimate) else ():
            found[i] = (self._secant if self.by_secants else self._tangent)(i, parameter)
        return found

    def _tangent(self, i: int, parameter: Parameter) -> float:
        def moved(value: float) -> float:
            return self.value(self.model.with_parameters({i: value}))

        rise = slope(moved, parameter.value, parameter.bounds, self.errors.matrix[i, i])
        return rise / self.scale.unit(self.estimate)

    def _secant(self, i: int, parameter: Parameter) -> float:
        value, error = parameter.value, np.sqrt(self.errors.matrix[i, i])
        ends = np.clip([value + error, value - error], *parameter.bounds)
        end = float(ends[0] if ends[0] < parameter.bounds[1] else ends[abs(ends - value).argmax()])
        moved = self.value(self.model.with_parameters({i: end}))
        if end == value or not self.scale.is_inside(moved):
            return 0.0
        return float(self.scale.forward([moved, self.estimate]) @ [1, -1] / (end - value))

    def _curved_moves(self, curved: Sequence[int], slopes: Array, z: float) -> Iterator[float]:
        """Yield the moves with each curved parameter at its own confidence limits.

        It takes the others along as far as they are correlated with it. What is left of their error
        is linear.
        """
        left = covariance = self.errors.matrix
        for i in curved:
            along = covariance[i] / np.sqrt(covariance[i, i])
            left = left - np.outer(along, along)
            for step in (-z * along, z * along):
                moved, beyond = self._moved(step, i)
                rise = self.scale.forward([self.value(moved), self.estimate]) @ [1, -1]
                yield rise + beyond * slopes @ step
        linear = z * np.sqrt(abs(slopes @ left @ slopes))
        yield from (-linear, linear)

    def _moved(self, step: Array, lead: int) -> tuple[OnTree, float]:
        """Step as far as the leading parameter's bounds allow; also return the share left."""
        start = self.model.parameters[lead]
        taken = (np.clip(start.value + step[lead], *start.bounds) - start.value) / step[lead]
        return self.model.moved_by(taken * step), float(1 - taken)
