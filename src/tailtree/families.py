"""The bivariate families an edge can carry, and the base class for a new one."""

from tailtree.models.edge_law import Family
from tailtree.models.parametric_laws import (
    AsymmetricLogistic,
    ExtremalT,
    HuslerReiss,
    Logistic,
    MaxLinear,
    NegativeLogistic,
)

__all__ = [
    "AsymmetricLogistic",
    "ExtremalT",
    "Family",
    "HuslerReiss",
    "Logistic",
    "MaxLinear",
    "NegativeLogistic",
]
