"""The sampling error of a fitted dependence model, and the limits that it gives a quantity."""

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

# The number of models to evaluate if each needs a simulation. It gives a standard error to about
# a tenth of its size.
FEW_MODELS = 40
# The decimals kept of a parameter's step. Beyond them lies noise, which would move an edge off
# its bound.
_DECIMALS = 5


@dataclass(frozen=True, kw_only=True)
class DependenceErrors:
    """A fitted dependence model, with all that is known about its sampling error."""

    model: OnTree
    covariance: Covariance
    k: int  # The number of extremes that the model was fitted to.
    at_ends: Sequence[int]  # Edges at independence or complete dependence have no standard error.
    resamples: Sequence[OnTree] = ()
    rival: "DependenceErrors | None" = None  # A model of another kind that the data also allow.

    def limits(self, quantity: Quantity, estimate: Any, confidence: float) -> Limits:
        """Return confidence limits for a quantity, with the margins taken as known.

        If the data also allow a rival kind of dependence model, the limits cover its limits too.
        """
        limits = self._limits_without_rival(quantity, estimate, confidence)
        if self.rival is None or not self.rival.model.edges_between(quantity.nodes):
            return limits
        rival_limits = self.rival.limits(quantity, quantity.value(self.rival.model), confidence)
        methods = (*(limits.methods or rival_limits.methods), "rival")
        return replace(_widened(limits, rival_limits.lower, rival_limits.upper), methods=methods)

    def _limits_without_rival(self, quantity: Quantity, estimate: Any, confidence: float) -> Limits:
        """Return confidence limits for a quantity from the sampling error of this model alone.

        An edge that is estimated at independence or complete dependence has no standard error,
        so the limits also cover a model in which such edges are moved slightly inwards.
        """
        z = normal_quantile(confidence)
        edges = self.model.edges_between(quantity.nodes)
        if not edges:
            return Limits(estimate, estimate, 0.0, ())
        resamples = self.resamples[:FEW_MODELS] if quantity.is_simulated else self.resamples
        if quantity.has_slopes:
            value = partial(quantity.moves_from(self.model, estimate), quantity.value)
            limits = DeltaMethod(
                value=value,
                estimate=estimate,
                scale=quantity.scale,
                model=self.model,
                errors=self.covariance,
                edges=edges,
                by_secants=quantity.is_slow(self.model),
            ).limits(z, list(map(value, resamples)))
        else:
            limits = self._limits_from_spread(quantity, estimate, z, resamples)
        extreme_edges = [e for e in edges if e in self.at_ends]
        if not extreme_edges:
            return limits
        # If none of k rows shows something, its probability may still be −log(1 − confidence) / k.
        inwards = self.model.off_the_ends(extreme_edges, min(-np.log(1 - confidence) / self.k, 0.5))
        moved = quantity.value(inwards)
        return _widened(limits, moved, moved)

    def _limits_from_spread(
        self, quantity: Quantity, estimate: Any, z: float, resamples: Sequence[OnTree]
    ) -> Limits:
        """Return limits at z standard deviations, for a quantity too noisy to differentiate.

        The quantity is evaluated for the bootstrap models `resamples`, or else for models drawn
        from the parameters' normal law. Its values may be very skewed, so each side takes its
        standard deviation from the half of the values on that side of the median.
        """
        models = resamples or self._normal_draws()
        values = np.array([quantity.value(model.rough()) for model in models])
        spreads = root_sum_of_squares(values - np.median(values, axis=0))
        down, up = z * np.array(spreads) / np.sqrt((len(values) - 1) / 2)
        method = "bootstrap" if resamples else "wald"
        return Limits(estimate - down, estimate + up, values.std(axis=0, ddof=1), (method,))

    def _normal_draws(self) -> list[OnTree]:
        """Draw models from the parameters' normal law, as a Latin hypercube sample."""
        # The symmetric square root, unlike others, does not jump with the matrix's last digits.
        variances, axes = np.linalg.eigh(self.covariance.matrix)
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        # So few independent draws could have a spread that is a fifth too small, so stratify them.
        scores = ndtri((np.arange(FEW_MODELS) + 0.5) / FEW_MODELS)
        steps = np.random.default_rng(0).permuted(np.tile(scores, (len(root), 1)), axis=1).T @ root
        return [self.model.moved_by(step) for step in steps.round(_DECIMALS)]


def _widened(limits: Limits, lower: Any, upper: Any) -> Limits:
    """Return confidence limits extended, where necessary, to include `lower` and `upper`."""
    return replace(
        limits, lower=np.minimum(limits.lower, lower), upper=np.maximum(limits.upper, upper)
    )
