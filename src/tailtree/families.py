"""The bivariate families an edge can carry, and the base class for a new one."""

from tailtree.models.families import (
    AsymmetricLogistic,
    ExtremalT,
    HuslerReiss,
    Logistic,
    MaxLinear,
    NegativeLogistic,
)
from tailtree.models.family import Family

__all__ = [
    "AsymmetricLogistic",
    "ExtremalT",
    "Family",
    "HuslerReiss",
    "Logistic",
    "MaxLinear",
    "NegativeLogistic",
]
