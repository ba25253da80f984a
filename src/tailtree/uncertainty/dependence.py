"""What a fit knows of the error of its dependence, and the limits that this gives a quantity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.covariance import Covariance
from tailtree.uncertainty.delta import DeltaMethod, Limits
from tailtree.uncertainty.intervals import normal_quantile
from tailtree.uncertainty.quadrature import root_sum_of_squares
from tailtree.uncertainty.quantity import Quantity

FEW_MODELS = 40  # where each takes a sample: enough for a standard error to about a tenth
# The decimals kept of a parameter's step. Beyond them lies noise, which would move an edge off
# its bound.
_DECIMALS = 5


@dataclass(frozen=True, kw_only=True)
class DependenceErrors:
    model: OnTree
    covariance: Covariance
    k: int  # the extremes that it was fitted to
    at_ends: Sequence[int]  # the edges at independence or complete dependence, which have no error
    resamples: Sequence[OnTree] = ()
    rival: "DependenceErrors | None" = None  # a model of another kind that the data allow

    def limits(self, quantity: Quantity, estimate: Any, confidence: float) -> Limits:
        """Return confidence limits for known margins, widened to cover the rival's."""
        found = self._own_limits(quantity, estimate, confidence)
        if self.rival is None or not self.rival.model.edges_between(quantity.nodes):
            return found
        other = self.rival.limits(quantity, quantity.value(self.rival.model), confidence)
        methods = (*(found.methods or other.methods), "rival")
        return replace(_widened(found, other.lower, other.upper), methods=methods)

    def _own_limits(self, quantity: Quantity, estimate: Any, confidence: float) -> Limits:
        model, z = self.model, normal_quantile(confidence)
        if not (edges := model.edges_between(quantity.nodes)):
            return Limits(estimate, estimate, 0.0, ())
        resamples = self.resamples[: FEW_MODELS if quantity.is_simulated else None]
        if quantity.has_slopes:
            value = partial(quantity.moves_from(model, estimate), quantity.value)
            found = DeltaMethod(
                value=value,
                estimate=estimate,
                scale=quantity.scale,
                model=model,
                errors=self.covariance,
                edges=edges,
                by_secants=quantity.is_slow(model),
            ).limits(z, list(map(value, resamples)))
        else:
            others = resamples or self._normal_draws()
            values = np.array([quantity.value(other.rough()) for other in others])
            # Each side has its own spread, which half of the values show: they may be very skewed.
            spreads = root_sum_of_squares(values - np.median(values, axis=0))
            down, up = z * np.array(spreads) / np.sqrt((len(values) - 1) / 2)
            method = "bootstrap" if resamples else "wald"
            found = Limits(estimate - down, estimate + up, values.std(axis=0, ddof=1), (method,))
        if not (ends := [e for e in edges if e in self.at_ends]):
            return found
        # If none of k rows shows something, its probability may still be −log(1 − confidence) / k.
        inwards = model.off_the_ends(ends, min(-np.log(1 - confidence) / self.k, 0.5))
        other = quantity.value(inwards)
        return _widened(found, other, other)

    def _normal_draws(self) -> list[OnTree]:
        """Draw models from the parameters' normal law, as a Latin hypercube sample."""
        # Unlike other roots, the symmetric one does not jump with the last digits of the matrix.
        variances, axes = np.linalg.eigh(self.covariance.matrix)
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        # A Latin hypercube: so few free draws may have a spread that is a fifth too small.
        scores = ndtri((np.arange(FEW_MODELS) + 0.5) / FEW_MODELS)
        steps = np.random.default_rng(0).permuted(np.tile(scores, (len(root), 1)), axis=1).T @ root
        return [self.model.moved_by(step) for step in steps.round(_DECIMALS)]


def _widened(found: Limits, lower: Any, upper: Any) -> Limits:
    return replace(
        found, lower=np.minimum(found.lower, lower), upper=np.maximum(found.upper, upper)
    )
