"""What the study asks of an estimator."""

from typing import Any, Literal, NamedTuple

from msgspec import Struct


class Use(Struct, frozen=True):
    """A part of a study, such as an estimator, with the arguments that the config gives it."""

    name: str
    label: str
    arguments: dict[str, Any] = {}
    asks: tuple[str, ...] = ()  # see `Part.asks`
    columns: dict[str, Any] = {}
    plugin: str = ""  # the path of the plugin that has the part


class Request(NamedTuple):
    """One fit to make of each sample, which is one row of replications.csv."""

    use: Use
    weights: str
    k_lambda_rule: int | Literal["k"]  # as the tables show it
    family: str
    k: int | None  # None where trees are studied alone, and none depends on k

    @property
    def k_lambda(self) -> int:
        if self.k_lambda_rule != "k":
            return self.k_lambda_rule
        assert self.k is not None
        return self.k

    def labels(self) -> dict[str, Any]:
        return {
            "weights": self.weights,
            "k_lambda": self.k_lambda_rule,
            "family": self.family,
            "estimator": self.use.label,
            "k": self.k,
        }
