"""The words that options take. Light enough for the command line's start."""

from typing import Literal, TypeAlias

Weights: TypeAlias = Literal["lambda", "tau", "variogram"]
Method: TypeAlias = Literal["moments", "m", "wls"]
Ties: TypeAlias = Literal["average", "floor"]
How: TypeAlias = Literal["any", "all"]
EventTies: TypeAlias = Literal["rank-sum", "first-station"]
EventOrder: TypeAlias = Literal["date", "picked"]
MarginRule: TypeAlias = Literal["consistent", "paper"]
Basis: TypeAlias = Literal["row", "day", "event"]
FamilyName: TypeAlias = Literal[
    "husler-reiss",
    "logistic",
    "negative-logistic",
    "asymmetric-logistic",
    "extremal-t",
    "max-linear",
    "auto",
]
