"""The base class of the edge families, with numerical defaults for their optional methods."""

from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array, Seed, check_choice
from tailtree.models.quadrature import crowded_rule

FAMILIES: dict[str, type["Family"]] = {}  # Each subclass registers itself here under its name.

_NODES, _WEIGHTS = crowded_rule(24)


@dataclass(frozen=True)
class Family:
    """A bivariate max-stable law for an edge (a, b).

    A subclass is a frozen dataclass with a field for each parameter. It sets ``name`` and
    ``bounds`` and defines ``_stdf`` and ``_increment_cdf``; an asymmetric one also defines
    ``reversed``. Defining the class registers the name. The formulas must broadcast over
    the parameters too, and hold on the bounds.

    The increment M is the limit of Y_b / Y_a as Y_a grows. Besides an atom at 0, it may have
    either a smooth density or one more atom.

    Attributes
    ----------
    name : str
        What the option ``family`` and saved fits call it.
    bounds : dict
        The range of each parameter, which must be finite.
    """

    name: ClassVar[str]
    bounds: ClassVar[dict[str, tuple[float, float]]]

    def __init_subclass__(cls) -> None:
        """Register a subclass that sets `name`, so that options and saved fits can refer to it."""
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls

    def __post_init__(self) -> None:
        """Check that each parameter is a number within its bounds, and store it as a float."""
        for key, value in self.parameters.items():
            low, high = self.bounds[key]
            if not isinstance(value, Real) or not low <= float(value) <= high:
                raise ValueError(
                    f"{self.name}: {key} must be a number in [{low:g}, {high:g}], not {value!r}"
                )
            object.__setattr__(self, key, float(value))

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of the parameters, by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def reversed(self) -> Self:
        """Return the same law for the edge written as (b, a).

        Returns
        -------
        Family
            The law itself, if it is symmetric.

        Examples
        --------
        >>> from tailtree import families
        >>> families.MaxLinear(0.8, 0.6).reversed()
        MaxLinear(psi_a=0.6, psi_b=0.8)
        """
        return self

    def stdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Evaluate the bivariate stable tail dependence function ℓ(x, y).

        Parameters
        ----------
        x, y : array_like
            Non-negative arguments for the ends a and b. They broadcast.

        Returns
        -------
        float or ndarray
            The values of ℓ.

        Examples
        --------
        >>> from tailtree import families
        >>> float(families.Logistic(0.5).stdf(3, 4))
        5.0
        """
        x, y = np.asarray(x, float), np.asarray(y, float)
        if not (np.all(x >= 0) and np.all(y >= 0)):
            raise ValueError("the arguments of a stdf must be non-negative numbers")
        inside = (np.minimum(x, y) > 0) & np.isfinite(x + y)
        with np.errstate(divide="ignore", over="ignore"):
            value = self._stdf(np.where(inside, x, 1.0), np.where(inside, y, 1.0))
        return np.where(inside, value, x + y)[()]

    @cached_property
    def _tail_dependence(self) -> float:
        """The tail dependence coefficient λ = 2 − ℓ(1, 1), computed once."""
        return float(np.clip(2 - self.stdf(1.0, 1.0), 0, 1))

    def tail_dependence(self) -> float:
        """Compute the tail dependence coefficient λ = 2 − ℓ(1, 1).

        Returns
        -------
        float
            A value from 0 for independence to 1 for complete dependence.

        Examples
        --------
        >>> from tailtree import families
        >>> families.MaxLinear(0.75, 0.5).tail_dependence()
        0.5
        """
        return self._tail_dependence

    def increment_cdf(self, m: ArrayLike) -> Any:
        """Evaluate the distribution function of the increment M from a to b.

        It is the right derivative of ℓ(m, 1). For the other direction, call it on ``reversed()``.

        Parameters
        ----------
        m : array_like
            Values of the increment.

        Returns
        -------
        float or ndarray
            P(M ≤ m), including any atoms.

        References
        ----------
        Hu, Peng and Segers (2024), Section 3.1.

        Examples
        --------
        >>> from tailtree import families
        >>> float(families.MaxLinear(0.75, 0.5).increment_cdf(0))  # 1 − ψ_a
        0.25
        """
        m = np.asarray(m, float)
        if self.tail_dependence() == 0:
            return np.where(m < 0, 0.0, 1.0)[()]
        with np.errstate(divide="ignore", over="ignore"):
            if self._width() == 0:
                value = 1 - self._atom_mass() * (m < self._pivot())
            else:
                value = self._increment_cdf(np.maximum(m, 0))
        return np.where(m < 0, 0.0, value)[()]

    def sample_increments(self, n: int, *, rng: Seed = None) -> Array:
        """Draw increments M from a to b.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.

        Returns
        -------
        ndarray
            The draws.

        Examples
        --------
        >>> from tailtree import families
        >>> round(float(families.HuslerReiss(1).sample_increments(100_000, rng=0).mean()), 1)
        1.0
        """
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(self._draw_log_increments(np.random.default_rng(rng), (n,)))

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ(x, y), for positive x and y."""
        raise NotImplementedError

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) for the edge's increment M, which is the derivative of ℓ(m, 1) in m."""
        raise NotImplementedError

    # The methods below have numerical defaults, which a family may replace by closed forms.

    @classmethod
    def _from_unit(cls, unit: Array) -> list[Array]:
        """Map points of the unit cube, where estimators search, linearly onto the bounds.

        The last axis of `unit` runs over the parameters. The result has an array for each
        parameter.
        """
        limits = [cls.bounds[field.name] for field in fields(cls)]
        if not np.isfinite(limits).all():
            raise ValueError(f"{cls.name}: a family with an infinite bound must define _from_unit")
        return [low + (high - low) * unit[..., i] for i, (low, high) in enumerate(limits)]

    @classmethod
    def _batch(cls, values: list[Array]) -> Self:
        """Build an instance whose parameters are arrays, to evaluate many laws at once.

        `values` has an array for each parameter, in the order of the fields. Bounds are not
        checked.
        """
        self = object.__new__(cls)
        for field, value in zip(fields(cls), values, strict=True):
            object.__setattr__(self, field.name, value)
        return self

    def _log_quantile(self, p: Array) -> Array:
        """Return the p-quantiles of log M, where M is the edge's increment, by bisection.

        A quantile that falls in the atom at M = 0 is −∞.
        """
        low, high = np.full(p.shape, -700.0), np.full(p.shape, 700.0)
        at_zero = self._increment_cdf(np.exp(low)) >= p
        for _ in range(56):
            middle = (low + high) / 2
            above = self._increment_cdf(np.exp(middle)) >= p
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.where(at_zero, -np.inf, high)

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw the log of the edge's multiplicative increment M, by inverse transform sampling."""
        return self._log_quantile(rng.random(shape))

    @cached_property
    def _quartiles(self) -> Array:
        """The three quartiles of log M given M > 0, where M is the edge's increment."""
        with np.errstate(divide="ignore", over="ignore"):
            mass_at_zero = self._increment_cdf(np.exp(np.array(-700.0)))
            return self._log_quantile(
                mass_at_zero + (1 - mass_at_zero) * np.array([0.25, 0.5, 0.75])
            )

    def _width(self) -> float:
        """Return the scale on which the density of the log increment varies; 0 for a point mass.

        The default is half the interquartile range. The scale sets the spacing of the grid on which
        a tree's ℓ is computed.
        """
        return float(self._quartiles[2] - self._quartiles[0]) / 2

    def _pivot(self) -> Any:
        """Return the value at which the edge's increment M concentrates as its spread shrinks.

        It is the ratio x/y at which ℓ(x, y) then has a kink, which is 1 for a symmetric family.
        """
        return 1.0

    def _atom_mass(self) -> float:
        """Return P(M > 0) for an increment M that is, in effect, either 0 or `_pivot()`."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(1 - self._increment_cdf(np.asarray(self._pivot() / 2)))

    def _section_moments(self, powers: Array) -> Array:
        """Return ∫₀¹ ℓ(1, w) w^q dw for each power q, by quadrature that is split at ℓ's kink.

        The moment estimators build their integrals of the stable tail dependence function ℓ from
        these. For parameters of shape (B, 1) and Q powers, the result has shape (B, Q).
        """
        with np.errstate(divide="ignore"):
            kink = np.clip(1 / np.asarray(self._pivot()), 1e-12, 1)
        pieces: list[tuple[Any, Any]] = [(0.0, kink)]
        if kink.ndim:  # The pivot depends on the parameters, so the kink may lie below 1.
            pieces.append((kink, 1 - kink))
        total: Any = 0.0
        for start, length in pieces:
            w = start + length * _NODES
            mass = self._stdf(np.ones(()), w) * length * _WEIGHTS
            total = total + np.stack([(mass * w**q).sum(-1) for q in powers], axis=-1)
        return total


def family_class(family: str | type[Family]) -> type[Family]:
    """Return the class of the edge family with this name; a class is returned unchanged."""
    if isinstance(family, type) and issubclass(family, Family):
        return family
    check_choice("family", family, FAMILIES)
    return FAMILIES[family]


def make_family(name: str, parameters: dict[str, Any]) -> Family:
    """Build a family from its name and a mapping of parameters."""
    cls = family_class(name)
    if set(parameters) != set(cls.bounds):
        given = ", ".join(parameters) or "none"
        raise ValueError(f"{name} takes the parameters {', '.join(cls.bounds)}; given: {given}")
    return cls(**parameters)
