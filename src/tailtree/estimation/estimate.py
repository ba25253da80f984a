"""What the estimator of any kind of dependence returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tailtree._choices import JointMethod, TreeOrigin
from tailtree.estimation.methods import Method
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.covariance import Covariance


@dataclass(frozen=True)
class Estimate:
    model: OnTree
    tied: bool  # whether another tree had the same weight
    methods: tuple[Method | JointMethod, ...]
    flags: tuple[str, ...]
    covariance: Callable[[], Covariance]  # a resample does not need it
    weights: TreeOrigin | None = None  # what its tree maximises, if not the option's weights
    details: Any = None  # of the estimation, for the checks of its kind
    choice: str = ""  # what "auto" chose, and why
    rival: "Estimate | None" = None  # of another kind, which the data do not rule out
    all_rows: bool = False  # whether it rests on them all, or on the top k
