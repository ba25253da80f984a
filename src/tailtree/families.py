"""The bivariate families an edge can carry, and the base class for a new one."""

from tailtree.models.families.built_in import (
    AsymmetricLogistic,
    ExtremalT,
    HuslerReiss,
    Logistic,
    MaxLinear,
    NegativeLogistic,
)
from tailtree.models.families.family import Family

__all__ = [
    "AsymmetricLogistic",
    "ExtremalT",
    "Family",
    "HuslerReiss",
    "Logistic",
    "MaxLinear",
    "NegativeLogistic",
]
