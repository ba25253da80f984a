"""Laws whose dependence fades or lasts, with their exact joint exceedance probabilities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tailtree._common import Array
from tailtree.models.dependence import Dependence
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.student.tree import StudentTree
from tailtree.study.validation.records import LAW, Generator

RHO, NU, ALPHA = 0.75, 4, 0.5


@dataclass(frozen=True)
class Truth:
    title: str
    nodes: str
    draw: Callable[[int, Generator], Array]  # with unit Fréchet margins
    all_pass: Callable[[Sequence[str], float], float]  # P(these nodes all exceed their top share p)


def _of_model(title: str, model: Dependence) -> Truth:
    """Describe one of tailtree's models by its sampler and its exact joint probabilities."""

    def all_pass(nodes: Sequence[str], p: float) -> float:
        return model.exceedance_probability(dict.fromkeys(nodes, p), how="all")

    return Truth(title, "abc", model.draw, all_pass)


def _by_inclusion(any_passes: Callable[[Sequence[str], float], float]) -> Callable[..., float]:
    """Turn a function for P(any node exceeds) into one for P(all do), by inclusion–exclusion."""

    def all_pass(nodes: Sequence[str], p: float) -> float:
        sizes = range(1, len(nodes) + 1)
        return -sum(
            (-1) ** m * any_passes(some, p) for m in sizes for some in combinations(nodes, m)
        )

    return all_pass


def _logistic(n: int, rng: Generator) -> Array:
    """Draw n rows of the trivariate logistic max-stable law, as (S / E)^α with E exponential.

    The shared variable S is positive stable. For α = ½ it is 1 / (2 Z²), with Z standard normal.
    """
    stable = 1 / (2 * rng.standard_normal((n, 1)) ** 2)
    return (stable / rng.standard_exponential((n, 3))) ** ALPHA


def _inverted_logistic(n: int, rng: Generator) -> Array:
    """Draw n rows from the survival copula of the logistic law, with unit Fréchet margins."""
    return -1 / np.log(-np.expm1(-1 / _logistic(n, rng)))


# Half of each value comes from its own catchment's storms, and half from weather that all share.
_STORMS = TreeModel(
    {(a, b): HuslerReiss(np.inf if a == "c" else 1) for a, b in zip("abcde", "bcdef", strict=True)}
)
_WEATHER = StudentTree(dict.fromkeys(_STORMS.edges, RHO))


def _network(n: int, rng: Generator) -> Array:
    """Draw max(storms, weather) / 2: max-stable storms within two catchments, Gaussian weather."""
    return np.maximum(_STORMS.draw(n, rng), _WEATHER.draw(n, rng)) / 2


def _any_in_network(nodes: Sequence[str], p: float) -> float:
    """Return the probability that any node of max(storms, weather) / 2 exceeds its 1 − p quantile.

    The storms and the weather are independent, and each exceeds that level with 1 − √(1 − p).
    """
    half = dict.fromkeys(nodes, -np.expm1(np.log1p(-p) / 2))
    storm, weather = (model.exceedance_probability(half) for model in (_STORMS, _WEATHER))
    return storm + weather - storm * weather


_CHAIN = dict.fromkeys(LAW.edges, RHO)
TRUTHS = {
    "gaussian": _of_model(f"Gaussian chain, ρ = {RHO}", StudentTree(_CHAIN)),
    "student": _of_model(f"Student chain, ν = {NU}", StudentTree(_CHAIN, NU)),
    "inverted_logistic": Truth(
        f"Inverted logistic, α = {ALPHA}",
        "abc",
        _inverted_logistic,
        lambda nodes, p: p ** (len(nodes) ** ALPHA),
    ),
    "logistic": Truth(
        f"Logistic, α = {ALPHA}",
        "abc",
        _logistic,
        _by_inclusion(lambda nodes, p: -np.expm1(np.log1p(-p) * len(nodes) ** ALPHA)),
    ),
    "husler_reiss": _of_model("Hüsler–Reiss chain", LAW),
    "network": Truth("Two catchments", "abcdef", _network, _by_inclusion(_any_in_network)),
}
