"""What every d-variate max-stable model can do once it has a stdf and a sampler."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, get_args, overload

import numpy as np
import pandas as pd

from tailtree._choices import How
from tailtree._common import (
    Array,
    ByNode,
    Node,
    Numbers,
    Points,
    Seed,
    check_choice,
    check_count,
    unknown,
)

_MOST_JOINT = 12  # P(all exceed) takes 2^m values of ℓ


class MaxStable(ABC):
    """A max-stable law with unit Fréchet margins on named nodes.

    A point is a mapping from node to value, a DataFrame with a column a node, or an array
    (..., d) in the order of ``nodes``. One point gives a float, several an array.
    """

    nodes: tuple[Node, ...]

    @overload
    def stdf(self, y: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def stdf(self, y: Points) -> float | Array: ...
    def stdf(self, y: Points) -> float | Array:
        """The stable tail dependence function ℓ(y). Nodes left out count as 0."""
        y = self.points(y, absent=0.0)
        if (y < 0).any():
            raise ValueError("the arguments of a stdf must be non-negative")
        flat = y.reshape(-1, len(self.nodes))
        top = flat.max(axis=1)
        inside = (top > 0) & np.isfinite(top)
        if inside.any():
            scaled = flat[inside] / top[inside, None]
            top[inside] *= np.clip(self._stdf(scaled), 1, scaled.sum(axis=1))
        return float(top[0]) if y.ndim == 1 else top.reshape(y.shape[:-1])

    @overload
    def cdf(self, x: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def cdf(self, x: Points) -> float | Array: ...
    def cdf(self, x: Points) -> float | Array:
        """G(x) = exp(−ℓ(1/x)). Nodes left out count as ∞."""
        x = self.points(x, absent=np.inf)
        return np.exp(-self.stdf(np.divide(1, x, out=np.full(x.shape, np.inf), where=x > 0)))

    def tail_dependence(self) -> pd.DataFrame:
        """λ for all pairs of nodes."""
        names = list(self.nodes)
        return pd.DataFrame(self.lambda_matrix(), index=names, columns=names)

    def exceedance_probability(
        self,
        probabilities: ByNode[float] | Numbers,
        *,
        how: How = "any",
        given: ByNode[float] | None = None,
    ) -> float:
        """The chance that any, or all, of some nodes pass their levels.

        Parameters
        ----------
        probabilities
            For each node of interest, the marginal probability p of passing its level.
        how
            "any" gives 1 − exp(−ℓ(−log(1 − p))); "all" (12 nodes at most) follows from it by
            inclusion and exclusion.
        given
            One node and its marginal probability: the result is conditional on its exceedance.
        """
        check_choice("value of how", how, get_args(How))
        p = self._probabilities(probabilities)
        asked = np.ones(len(p), bool)
        if isinstance(probabilities, Mapping | pd.Series):
            asked = np.array([node in probabilities for node in self.nodes])
        if given is None:
            return float(self._any(p)) if how == "any" else self._all(p, asked)
        if not isinstance(given, Mapping) or len(given) != 1:
            raise ValueError("given takes one node and its marginal probability: {node: p}")
        q = self._probabilities(given)
        if q.max() == 0:
            raise ValueError("cannot condition on an exceedance that has probability 0")
        if q.max() < (least := self.rarest_condition(p, q)):
            raise ValueError(
                f"the condition's probability, {q.max():.3g}, is too small beside the others for "
                f"an accurate answer; it must be {least:.3g} or more"
            )
        if how == "any":  # at one node, the lower level is the union and the higher the meet
            alone = self._any(p)
            both = np.clip(alone + q.max() - self._any(np.maximum(p, q)), alone * q.max(), alone)
        else:
            meet = np.where(q > 0, np.where(asked, np.minimum(p, q), q), p)
            both = self._all(meet, asked | (q > 0))
        return float(np.clip(both / q.max(), 0, 1))

    def rarest_condition(self, probabilities: Points, given: Points) -> float:
        """A conditional probability is a difference of values of ℓ, divided by the condition's."""
        p, q = (self.points(x, absent=0.0) for x in (probabilities, given))
        return float(1e3 * self._accuracy(int(np.count_nonzero(p + q))) * min(p.sum(), 1))

    def sample(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """n exact draws, with unit Fréchet margins."""
        draws = self.draw(check_count("n", n, 0), np.random.default_rng(rng))
        return pd.DataFrame(draws, columns=list(self.nodes))

    def positions(self, nodes: Iterable[Node]) -> list[int]:
        """The place of each in ``nodes``. An unknown name is an error."""
        position = {node: i for i, node in enumerate(self.nodes)}
        try:
            return [position[node] for node in nodes]
        except KeyError as error:
            raise unknown("node", error.args[0], self.nodes) from None

    def points(self, x: Points, absent: float) -> Array:
        """Points as an array (..., d), with `absent` for the nodes left out."""
        d = len(self.nodes)
        if isinstance(x, Mapping | pd.Series | pd.DataFrame):
            names = list(x.keys())
            columns = np.broadcast_arrays(*(np.asarray(x[name], float) for name in names))
            points = np.full((*(columns[0].shape if names else ()), d), absent)
            for i, column in zip(self.positions(names), columns, strict=True):
                points[..., i] = column
        else:
            points = np.asarray(x, float)
            if points.shape[-1:] != (d,):
                raise ValueError(f"a point needs {d} values, one a node; got shape {points.shape}")
        if np.isnan(points).any():
            raise ValueError("a point must not contain NaN")
        return points

    @abstractmethod
    def _stdf(self, y: Array) -> Array:
        """ℓ for rows (m, d) that are finite, non-negative and not all zero."""

    @abstractmethod
    def lambda_matrix(self) -> Array:
        """λ as an array (d, d), in the order of ``nodes``."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """`sample` as an array (n, d)."""

    def _accuracy(self, size: int) -> float:
        """The relative error of a difference between two values of ℓ on this many nodes."""
        return 1e-15

    def _any(self, p: Array) -> Any:
        with np.errstate(divide="ignore"):
            return -np.expm1(-self.stdf(-np.log1p(-p)))

    def _all(self, p: Array, asked: Array) -> float:
        size = int(asked.sum())
        if size > _MOST_JOINT:
            raise ValueError(f"'all' takes at most {_MOST_JOINT} nodes, not {size}")
        subsets = np.zeros((2**size, len(p)))
        subsets[:, asked] = list(product((0, 1), repeat=size))
        total = -((-1.0) ** subsets.sum(axis=1)) @ self._any(subsets * p)
        # Max-stable laws are associated, so independence is a lower bound.
        return float(np.clip(total, p[asked].prod(), p[asked].min()))

    def _probabilities(self, given: Any) -> Array:
        p = self.points(given, absent=0.0)
        if p.ndim != 1 or len(given) == 0:
            raise ValueError("give one marginal probability for each node of interest")
        for node, value in zip(self.nodes, p, strict=True):
            if not 0 <= value <= 1:
                raise ValueError(f"the probability for {node} must lie in [0, 1], not {value:g}")
        return p


def node_names(nodes: Sequence[Node] | None, d: int) -> tuple[Node, ...]:
    """The given names, checked, or 0 to d − 1."""
    names = tuple(range(d) if nodes is None else nodes)
    if len(names) != d or len(set(names)) != d:
        raise ValueError(f"nodes must hold {d} different names")
    return names
