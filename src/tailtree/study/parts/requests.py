"""Descriptions of the fits that a study asks an estimator to make."""

from typing import Any, Literal, NamedTuple

from msgspec import Struct


class Use(Struct, frozen=True):
    """A part of a study, such as an estimator, with the arguments that the config gives it."""

    name: str  # in the registry
    label: str  # in the tables
    arguments: dict[str, Any] = {}
    asks: tuple[str, ...] = ()  # the parameters that the study supplies; see `Part.asks`
    columns: dict[str, Any] = {}  # the values of the arguments that are axes, by column name
    plugin: str = ""  # the path of the plugin that has the part


class Request(NamedTuple):
    """One fit to make of each sample, which is one row of replications.csv."""

    use: Use
    weights: str  # the label of the tree learner
    k_lambda_rule: int | Literal["k"]  # a count, or "k" if k_λ follows k
    family: str
    k: int | None  # None where trees are studied alone, and none depends on k

    @property
    def k_lambda(self) -> int:
        """The number of top ranks for the empirical λ: the given count, or k if the rule is "k"."""
        if self.k_lambda_rule != "k":
            return self.k_lambda_rule
        assert self.k is not None
        return self.k

    def labels(self) -> dict[str, Any]:
        """Return the columns that identify this fit's method in the result tables."""
        return {
            "weights": self.weights,
            "k_lambda": self.k_lambda_rule,
            "family": self.family,
            "estimator": self.use.label,
            "k": self.k,
        }
