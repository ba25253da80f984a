"""The words that options accept. This module is light enough to import at start-up.

The words for tree weights and edge estimators are in `estimation/methods.py`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

LambdaRule: TypeAlias = Literal["formula", "top-k"]
DependenceName: TypeAlias = Literal["max-stable", "student", "auto"]
Structure: TypeAlias = Literal["observed", "latent"]
# An estimator that fits all edges jointly is named after its model.
JointMethod: TypeAlias = Literal["latent", DependenceName]
TreeOrigin: TypeAlias = Literal["fixed", "correlation"]  # for a tree not learned from `Weights`
Incomplete: TypeAlias = Literal["drop", "pairwise"]
Ties: TypeAlias = Literal["auto", "average", "floor", "spread"]
Side: TypeAlias = Literal["upper", "lower"]
Tails: TypeAlias = Side | Mapping[Any, Side]  # one for all variables, or by name
Censored: TypeAlias = Mapping[Any, float | str | Sequence[float | str]]  # limits, by variable
Lags: TypeAlias = Literal["auto"] | Mapping[Any, float]  # in days, by variable
Absent: TypeAlias = Literal["auto", "unmeasured", "quiet"]
How: TypeAlias = Literal["any", "all"]
HowMany: TypeAlias = How | int  # A number means that at least so many levels are passed.
EventTies: TypeAlias = Literal["rank-sum", "first-station"]
EventOrder: TypeAlias = Literal["date", "picked"]
MarginRule: TypeAlias = Literal["consistent", "paper"]
ShapeRule: TypeAlias = Literal["own", "pooled"]
Basis: TypeAlias = Literal["row", "day", "event", "year"]
FamilyName: TypeAlias = Literal[
    "husler-reiss",
    "logistic",
    "negative-logistic",
    "asymmetric-logistic",
    "extremal-t",
    "max-linear",
    "auto",
]

PERIOD = r"(\d+\.?\d*(?:e\d+)?) ?(?:y|yr|years?)"  # a level given as a return period: 100y
LIMIT = r"([<>]?) *([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"  # a censoring limit: >240
