"""The methods that every max-stable model derives from its ℓ and its sampler."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from tailtree._common import Array, ByNode, Node, Points
from tailtree.models.dependence import Dependence, PairProbability
from tailtree.models.event import Event
from tailtree.models.max_stable.joint_exceedances import (
    Exceedances,
    Profiles,
    importance_sampling,
    inclusion_exclusion,
)

MOST_EXACT = 12  # The most levels that are handled exactly; m levels need 2^m values of ℓ.
_ROUNDING = 1e-13  # The rounding error in a sum of those values, relative to the largest.
_SAFETY = 1e3  # This factor makes a conditional probability keep three digits.
_RAY_DECIMALS = 9  # Rays whose log slopes agree to these decimals have the same ℓ, to its accuracy.


class MaxStable(Dependence):
    """A max-stable law with unit Fréchet margins on named nodes.

    A point is a mapping from node to value, a DataFrame with one column per node, or an array
    (..., d) in the order of ``nodes``. One point gives a float, several an array.

    The probability that any node passes its level is 1 − exp(−ℓ(−log(1 − p))). Other probabilities
    follow by inclusion and exclusion, or for more than 12 levels from a sample with a fixed seed.
    """

    # The most levels that are handled exactly in events other than "any" and "all".
    _most_counted = MOST_EXACT
    # The last Monte Carlo result is kept, because its standard error is usually asked for next.
    _last_sampled: tuple[Any, tuple[float, float]] | None = None

    @overload
    def stdf(self, y: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def stdf(self, y: Points) -> float | Array: ...
    def stdf(self, y: Points) -> float | Array:
        """Evaluate the stable tail dependence function ℓ(y).

        Parameters
        ----------
        y : mapping, DataFrame or array_like
            One point or several, by node or as an array (..., d) in the order of ``nodes``.
            Nodes that are left out count as 0.

        Returns
        -------
        float or ndarray
            A value for each point.

        References
        ----------
        Hu, Peng and Segers (2024), Section 2 and Proposition 1.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> law.stdf({"a": 1, "b": 1})  # 2 − λ
        1.5
        """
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
        """Evaluate the distribution function G(x) = exp(−ℓ(1/x)).

        Parameters
        ----------
        x : mapping, DataFrame or array_like
            One point or several, by node or as an array (..., d) in the order of ``nodes``.
            Nodes that are left out count as ∞.

        Returns
        -------
        float or ndarray
            A value for each point.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> round(float(law.cdf({"a": 1})), 4)  # 1/e
        0.3679
        """
        x = self.points(x, absent=np.inf)
        return np.exp(-self.stdf(np.divide(1, x, out=np.full(x.shape, np.inf), where=x > 0)))

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        """Return λ(p) = P(both nodes exceed their 1 − p quantiles) / p, for positions a and b.

        For a max-stable pair with limit λ, that probability is 2p − 1 + (1 − p)^(2 − λ).
        """
        return 2 + np.expm1((2 - self._lambdas[a, b]) * np.log1p(-p)) / p

    def lambda_matrix_at(self, p: float) -> Array:
        """Return the matrix of tail dependence coefficients λ, to compare with the empirical λ.

        As in the paper, a max-stable model is compared by its limit, so the level p is ignored.
        """
        return self._lambdas.copy()

    def pair_lambda(self, a: Node, b: Node) -> float:
        """Return the tail dependence coefficient λ = 2 − ℓ(1, 1) of the nodes named a and b."""
        return 2 - self.stdf({a: 1, b: 1})

    def pair(self, a: Node, b: Node) -> PairProbability:
        """Return the function (p, q) ↦ P(a exceeds its 1 − p and b its 1 − q quantile).

        The probability is p + q − 1 + exp(−ℓ(x, y)), with x = −log(1 − p) and y = −log(1 − q).
        ℓ may be slow, and ℓ(x, y) = x ℓ(1, y/x), so its values are cached by the ray log(y/x).
        """
        along_ray: dict[float, float] = {}

        def both(p: Array, q: Array) -> Array:
            """Return P(both nodes exceed the levels with marginal probabilities p and q)."""
            x, y = -np.log1p(-p), -np.log1p(-q)
            rays = np.log(y / x).round(_RAY_DECIMALS).tolist()
            new = [i for i, ray in enumerate(rays) if ray not in along_ray]
            if new:
                values = np.asarray(self.stdf({a: 1, b: (y / x)[new]}))
                along_ray.update(zip((rays[i] for i in new), values, strict=True))
            return p + q + np.expm1(-x * np.array([along_ray[ray] for ray in rays]))

        return both

    def rarest_condition(self, probabilities: Points, given: Points) -> float:
        """Return the smallest probability of a condition that leaves an answer three digits.

        A conditional probability is a difference of values of ℓ divided by the condition's
        probability, which magnifies the numerical error of ℓ. `probabilities` and `given` hold the
        marginal probabilities of the event and of the condition.
        """
        p, q = (self.points(x, absent=0.0) for x in (probabilities, given))
        return float(_SAFETY * self._accuracy(int(np.count_nonzero(p + q))) * min(p.sum(), 1))

    @abstractmethod
    def _stdf(self, y: Array) -> Array:
        """Return the stable tail dependence function ℓ at each row of y (m, d).

        The rows are finite, non-negative and not all zero.
        """

    @cached_property
    def _lambdas(self) -> Array:
        """The matrix of tail dependence coefficients λ, computed once."""
        return self.lambda_matrix()

    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        """Draw n rows with unit Fréchet margins, given that node `site` exceeds its 1 − p quantile.

        A common exceedance is drawn by rejection. For a rare exceedance, the Poisson point that is
        highest at the site is drawn directly, and the result is its maximum with a draw of the law
        that stays below that point at the site.
        """
        if p > 0.5:
            level = -1 / np.log1p(-p) if p < 1 else 0.0
            return self._draw_between(site, np.full(n, level), np.full(n, np.inf), rng)
        site_value = -1 / np.log1p(-p * (1 - rng.random(n)))
        point = site_value[:, None] * np.exp(self._profiles(rng)(site, n).T)
        return np.maximum(point, self._draw_between(site, np.zeros(n), site_value, rng))

    def is_sampled(self, event: Event, given: Mapping[Node, float]) -> bool:
        """Return whether the event's probability needs Monte Carlo, because it has too many levels.

        Inclusion and exclusion takes 2^m values of ℓ for m levels. An event that is sure or
        impossible, or that needs just any one exceedance, is always exact.
        """
        asked = self._as_exceedances(event, given)
        if not 0 < asked.least <= np.count_nonzero(asked.sign):
            return False
        if (asked.sign < 0).any() or 1 < asked.least < asked.sign.sum():
            return bool((~asked.barred).sum() > self._most_counted)
        return asked.least > 1 and len(asked.y) > MOST_EXACT

    def sampling_error(self, event: Event, given: Mapping[Node, float]) -> float:
        """Return the relative Monte Carlo standard error of the event's probability; 0 if exact."""
        if not self.is_sampled(event, given):
            return 0.0
        probability, error = self._sampled(self._as_exceedances(event, given))
        return error / probability if probability > 0 else 1.0

    @abstractmethod
    def _profiles(self, rng: np.random.Generator) -> Profiles:
        """Return a sampler (site, m) ↦ m draws (d, m) of log Θ.

        The spectral vector Θ is the limit of Y / Y_site, given that Y_site is large.
        """

    def _draw_between(self, site: int, low: Array, high: Array, rng: np.random.Generator) -> Array:
        """Draw rows by rejection, such that row i has low[i] ≤ value ≤ high[i] at node `site`."""
        draws = np.empty((len(low), len(self.nodes)))
        pending = np.arange(len(low))
        while len(pending):
            draws[pending] = self.draw(len(pending), rng)
            pending = pending[
                (draws[pending, site] < low[pending]) | (draws[pending, site] > high[pending])
            ]
        return draws

    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        """Return P(the event occurs and the node in `given`, if any, exceeds its level).

        The probability comes from inclusion and exclusion or, for many levels, from importance
        sampling. It is then clipped to its theoretical bounds, to contain numerical errors.
        """
        if event.least == 1 and not event.below:
            return self._any_and_condition(
                *(self.points(x, absent=0.0) for x in (event.levels, given))
            )
        asked = self._as_exceedances(event, given)
        upper = min(given.values(), default=1.0)
        if not 0 < asked.least <= np.count_nonzero(asked.sign):  # The event is sure or impossible.
            return upper if asked.least <= 0 else 0.0
        if self.is_sampled(event, given):
            probability = self._sampled(asked)[0]
        else:
            probability = inclusion_exclusion(asked, self._subset_stdf(asked))
            is_mixed = (asked.sign < 0).any() and asked.needed > 0
            if is_mixed and probability < _ROUNDING * asked.y.sum():
                probability = 0.0
        # Max-stable laws are associated, so independence is a lower bound.
        p = np.sort(-np.expm1(-asked.y[asked.sign > 0]))[::-1][: asked.least]
        lower = upper * p.prod() if len(p) == asked.least else 0.0
        if asked.least == np.count_nonzero(asked.sign):
            upper = min(upper, *np.where(asked.sign < 0, np.exp(-asked.y), -np.expm1(-asked.y)))
        return float(np.clip(probability, lower, upper))

    def _as_exceedances(self, event: Event, given: Mapping[Node, float]) -> Exceedances:
        """Convert an event and a conditioning exceedance to arrays with one entry per level.

        Each level gets its node's position, y = −log P(not exceeded), and a sign: 1 for "above",
        −1 for "below" and 0 for the condition. Sure and impossible conditions are dropped.
        """
        event = event.uncertain()
        required = {node: q for node, q in given.items() if q < 1}
        kinds = ((event.levels, 1), (event.below, -1), (required, 0))
        sign = np.array([sign for levels, sign in kinds for _ in levels], int)
        p = np.array([p for levels, _ in kinds for p in levels.values()])
        at = np.array(self.positions(node for levels, _ in kinds for node in levels), int)
        return Exceedances(at, np.where(sign < 0, -np.log(p), -np.log1p(-p)), sign, event.least)

    def _subset_stdf(self, asked: Exceedances) -> Array:
        """Return the stable tail dependence function ℓ on every subset of an event's levels.

        `inclusion_exclusion` needs these values. The barred levels, which must not be exceeded, are
        in every subset. Each other level has an axis of length 2 (left out, included).
        """
        shape = (2,) * int((~asked.barred).sum())
        switches = iter(np.indices(shape))
        points = np.zeros((*shape, len(self.nodes)))
        for at, y, barred in zip(asked.at, asked.y, asked.barred, strict=True):
            points[..., at] = np.maximum(points[..., at], y if barred else y * next(switches))
        return np.asarray(self.stdf(points))

    def _single_point_rate(self, asked: Exceedances) -> float | None:
        """Return the mean number of Poisson points that each cause the event on their own.

        Importance sampling uses this mean as a control variate. None, the default, means that the
        model cannot compute it.
        """
        return None

    def _sampled(self, asked: Exceedances) -> tuple[float, float]:
        """Return an event's probability and its standard error, by importance sampling.

        The seed is fixed, and the last result is cached. The sampler conditions on no barred level
        (a level that must not be exceeded) being exceeded, which has an exact probability.
        """
        key = (asked.least, *asked.at, *asked.y, *asked.sign)
        last = self._last_sampled
        if last is None or last[0] != key:
            rng = np.random.default_rng(0)
            barred = np.zeros(len(self.nodes))
            np.maximum.at(barred, asked.at[asked.barred], asked.y[asked.barred])
            probability, error = importance_sampling(
                asked, self._profiles(rng), rng, self._single_point_rate(asked), self.is_rough
            )
            p_none_barred = float(np.exp(-self.stdf(barred)))
            last = self._last_sampled = key, (p_none_barred * probability, p_none_barred * error)
        return last[1]

    def _accuracy(self, size: int) -> float:
        """Return the numerical error of a difference of two values of ℓ, relative to ℓ.

        `size` is the number of nodes involved. The default suits an ℓ in closed form.
        """
        return 1e-15

    def _any_exceeds(self, p: Array) -> Any:
        """Return P(at least one node exceeds its level) = 1 − exp(−ℓ(−log(1 − p))).

        p has the marginal exceedance probability of each node.
        """
        with np.errstate(divide="ignore"):
            return -np.expm1(-self.stdf(-np.log1p(-p)))

    def _any_and_condition(self, p: Array, q: Array) -> float:
        """Return P(A and B), where A is that any node exceeds its level and B is the condition.

        p has the marginal exceedance probabilities of A. q has that of B at the conditioning node
        and 0 elsewhere. If q is all 0, there is no condition and the result is P(A).
        """
        p_any = float(self._any_exceeds(p))
        if not q.any():
            return p_any
        # P(A and B) = P(A) + P(B) − P(A or B), and "A or B" takes the lower level at each node.
        both = p_any + q.max() - self._any_exceeds(np.maximum(p, q))
        return float(np.clip(both, p_any * q.max(), p_any))
