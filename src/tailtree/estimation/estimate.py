"""The result that the estimator of every kind of dependence model returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tailtree._choices import JointMethod, TreeOrigin
from tailtree.estimation.methods import Method
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.covariance import Covariance


@dataclass(frozen=True)
class Estimate:
    """A fitted dependence model, with the facts about how it was fitted."""

    model: OnTree
    tied: bool  # True if another tree had the same total weight.
    methods: tuple[Method | JointMethod, ...]  # The estimator of each edge.
    flags: tuple[str, ...]  # For each edge, why its normal approximation fails, or "".
    covariance: Callable[[], Covariance]  # It is computed on demand, since resamples need none.
    weights: TreeOrigin | None = None  # What the tree maximises, if not the option `weights`.
    details: Any = None  # Intermediate results, for the checks of this kind of model.
    choice: str = ""  # A sentence on what dependence="auto" chose, and why.
    rival: "Estimate | None" = None  # A model of another kind that the data do not rule out.
    all_rows: bool = False  # True if the fit uses all rows, and False if it uses the top k.
