"""The interface of a dependence model (a copula), which knows nothing of units or dates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tailtree._choices import HowMany
from tailtree._common import Array, ByNode, Node, Numbers, Points, Seed, check_count, unknown
from tailtree.models.event import Event

PairProbability: TypeAlias = Callable[[Array, Array], Array]


class Dependence(ABC):
    """A joint law of named variables, which are called nodes.

    A level is specified by its marginal exceedance probability p, so the margins play no role.
    """

    nodes: tuple[Node, ...]
    is_rough: bool = False  # True if probabilities trade accuracy for speed; see `OnTree.rough`.

    @abstractmethod
    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        """Return P(the event occurs and the node in `given`, if any, exceeds its level).

        This is a joint probability, not a conditional probability. Every level is specified by its
        marginal probability.
        """

    @abstractmethod
    def lambda_matrix(self) -> Array:
        """Return the matrix (d, d) of tail dependence coefficients λ, ordered as ``nodes``."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw an array (n, d) with unit Fréchet margins."""

    @abstractmethod
    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        """Draw an array (n, d) with unit Fréchet margins, given an exceedance at one node.

        The node at position `site` exceeds the level whose exceedance probability is p.
        """

    @abstractmethod
    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        """Return λ(p) = P(both nodes exceed their 1 − p quantiles) / p, which tends to λ.

        a and b are positions in ``nodes``. The three arguments broadcast.
        """

    @abstractmethod
    def pair(self, a: Node, b: Node) -> PairProbability:
        """Return the function (p, q) ↦ P(a exceeds its 1 − p and b its 1 − q quantile).

        The function takes two vectors of marginal exceedance probabilities.
        """

    def all_pass(self, p: float, sets: Sequence[Sequence[int]]) -> Array:
        """Return, for each set of node positions, P(all its nodes exceed their 1 − p quantiles)."""
        events = (Event.of({self.nodes[j]: p for j in members}, "all") for members in sets)
        return np.array([self.event_probability(event) for event in events])

    def lambda_matrix_at(self, p: float) -> Array:
        """Return the model's matrix of tail dependence, for comparison with an empirical λ.

        The empirical λ uses the top fraction p = k/n of the sample. By default the model is
        evaluated at the same finite level: λ(p) = P(both exceed their 1 − p quantiles) / p.
        """
        positions = np.arange(len(self.nodes))
        return self.lambda_at(p, positions[:, None], positions)

    def pair_lambda(self, a: Node, b: Node) -> float:
        """Return the tail dependence coefficient λ of the nodes named a and b."""
        return float(self.lambda_matrix()[tuple(self.positions([a, b]))])

    def tail_dependence(self) -> pd.DataFrame:
        """Compute the tail dependence coefficient λ of all pairs of nodes.

        Returns
        -------
        DataFrame
            The symmetric matrix (d, d).

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> law.tail_dependence()
             a    b    c
        a  1.0  0.5  0.4
        b  0.5  1.0  0.4
        c  0.4  0.4  1.0
        """
        names = list(self.nodes)
        return pd.DataFrame(self.lambda_matrix(), index=names, columns=names)

    def exceedance_probability(
        self,
        probabilities: ByNode[float] | Numbers,
        *,
        how: HowMany = "any",
        given: ByNode[float] | None = None,
        below: ByNode[float] | None = None,
    ) -> float:
        """Compute the probability that any, all or at least so many of some conditions hold.

        Parameters
        ----------
        probabilities : mapping
            For each node of interest, the marginal probability of exceeding its level.
        how : {"any", "all"} or int, default "any"
            How many of the conditions must hold at least.
        given : mapping, optional
            One node and its marginal probability. The result is conditional on its exceedance.
        below : mapping, optional
            More conditions: for each node, the marginal probability of staying below a level.

        Returns
        -------
        float
            The probability.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> round(law.exceedance_probability({"b": 1e-6}, given={"a": 1e-6}), 4)  # λ
        0.5
        """
        return self.event_probability(*self.question(probabilities, how, given, below))

    def question(
        self,
        probabilities: ByNode[float] | Numbers,
        how: HowMany,
        given: ByNode[float] | None,
        below: ByNode[float] | None,
    ) -> tuple[Event, dict[Node, float]]:
        """Check the arguments of `exceedance_probability`, and convert them to an `Event`.

        Return the event and the condition, which `event_probability` takes. The condition maps the
        conditioning node to its exceedance probability, and is empty if `given` is None.
        """
        below_by_node = {} if below is None else self._by_node(below)
        event = Event.of(self._by_node(probabilities), how, below_by_node)
        if not event.size:
            raise ValueError("give one marginal probability for each node of interest")
        if given is not None and (not isinstance(given, Mapping) or len(given) != 1):
            raise ValueError("given takes one node and its marginal probability: {node: p}")
        condition = {} if given is None else self._by_node(given)
        if event.least == event.size:  # All conditions must hold, so none may contradict another.
            for node, p in (*event.levels.items(), *condition.items()):
                if node in below_by_node and below_by_node[node] + p <= 1:
                    raise ValueError(f"{node} cannot be above one level and below a lower one")
        return event, condition

    def is_sampled(self, event: Event, given: Mapping[Node, float]) -> bool:
        """Return whether `event_probability` is a Monte Carlo estimate (with a fixed seed)."""
        return False

    def sampling_error(self, event: Event, given: Mapping[Node, float]) -> float:
        """Return the relative Monte Carlo standard error of `event_probability`; 0 if exact."""
        return 0.0

    def event_probability(self, event: Event, given: Mapping[Node, float] | None = None) -> float:
        """Return P(event), or P(event | the node in `given` exceeds its level).

        All levels are specified by marginal probabilities. Raise ValueError if the condition is so
        rare that dividing by its probability would magnify numerical errors too much.
        """
        for node, p in (*event.levels.items(), *event.below.items(), *(given or {}).items()):
            _check_probability(node, p)
        if not event.possible:
            return 0.0
        if not given:
            return self._event_probability(event, {})
        (q,) = given.values()
        if q == 0:
            raise ValueError("cannot condition on an exceedance that has probability 0")
        least = self.rarest_condition(event.levels, given)
        if q < least:
            raise ValueError(
                f"the condition's probability, {q:.3g}, is too small beside the others for "
                f"an accurate answer; it must be {least:.3g} or more"
            )
        return float(np.clip(self._event_probability(event, given) / q, 0, 1))

    def rarest_condition(self, probabilities: Points, given: Points) -> float:
        """Return the smallest probability of a condition that still gives an accurate answer.

        `probabilities` and `given` hold the marginal probabilities of the event and of the
        condition. The default, 0, suits a model whose relative error does not grow with rarity.
        """
        return 0.0

    def sample(
        self, n: int, *, rng: Seed = None, given: ByNode[float] | None = None
    ) -> pd.DataFrame:
        """Draw an exact sample with unit Fréchet margins.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.
        given : mapping, optional
            One node and a marginal probability. It then passes that level in every draw, and a rare
            level costs no more than a common one.

        Returns
        -------
        DataFrame
            A column for each observed node.

        References
        ----------
        Dombry, Engelke and Oesting (2016), for max-stable laws.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> law.sample(1000, rng=0).shape
        (1000, 3)
        """
        n = check_count("n", n, 0)
        generator = np.random.default_rng(rng)
        if given is None:
            return pd.DataFrame(self.draw(n, generator), columns=list(self.nodes))
        condition = self._by_node(given)
        if len(condition) != 1 or not all(condition.values()):
            raise ValueError("given takes one node and a marginal probability above 0: {node: p}")
        (site,) = self.positions(condition)
        (p,) = condition.values()
        return pd.DataFrame(self.draw_given(site, p, n, generator), columns=list(self.nodes))

    def positions(self, nodes: Iterable[Node]) -> list[int]:
        """Return the index of each name in ``self.nodes``; raise ValueError if it is unknown."""
        position = {node: i for i, node in enumerate(self.nodes)}
        try:
            return [position[node] for node in nodes]
        except KeyError as error:
            raise unknown("node", error.args[0], self.nodes) from None

    def points(self, x: Points, absent: float) -> Array:
        """Convert one or several points to an array (..., d) in the order of ``nodes``.

        If `x` gives its values by node name, the nodes that it omits get the value `absent`.
        """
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
                raise ValueError(f"a point needs {d} values, one per node, not {points.shape}")
        if np.isnan(points).any():
            raise ValueError("a point must not contain NaN")
        return points

    def _by_node(self, probabilities: Any) -> dict[Node, float]:
        """Return marginal probabilities as a dict by node, after checking that they lie in [0, 1].

        A mapping or Series may cover only some nodes. A sequence has a value for every node.
        """
        p = self.points(probabilities, absent=0.0)
        if p.ndim != 1:
            raise ValueError("give one marginal probability for each node of interest")
        by_node = dict(zip(self.nodes, p.tolist(), strict=True))
        for node, value in by_node.items():
            _check_probability(node, value)
        if isinstance(probabilities, Mapping | pd.Series):
            return {node: value for node, value in by_node.items() if node in probabilities}
        return by_node


def _check_probability(node: Node, p: float) -> None:
    if not 0 <= p <= 1:
        raise ValueError(f"the probability for {node} must lie in [0, 1], not {p:g}")


def node_names(nodes: Sequence[Node] | None, d: int) -> tuple[Node, ...]:
    """Return `nodes` as a tuple of d distinct names, or 0 to d − 1 if `nodes` is None."""
    names = tuple(range(d) if nodes is None else nodes)
    if len(names) != d or len(set(names)) != d:
        raise ValueError(f"nodes must hold {d} different names")
    return names
