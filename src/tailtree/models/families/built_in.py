"""The bivariate families that an edge can carry."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.models.families.family import Family

_Bounds = dict[str, tuple[float, float]]
_TINY = 1e-150  # This replaces 0 where a formula divides by a parameter.


def _log_expm1(x: Array) -> Array:
    """Return log(exp(x) − 1), without overflow for large x."""
    return x + np.log(-np.expm1(-x))


@dataclass(frozen=True)
class HuslerReiss(Family):
    """The Hüsler–Reiss family, named "husler-reiss".

    ℓ = x Φ(a/2 + log(x/y)/a) + y Φ(a/2 + log(y/x)/a), with a = √γ.

    Parameters
    ----------
    gamma : float
        From 0 for complete dependence to ∞ for independence. It is on the scale of R's
        graphicalExtremes, and the ``dep`` of evd is 2/√γ.

    References
    ----------
    Hu, Peng and Segers (2024), Example 1.

    Examples
    --------
    >>> round(HuslerReiss(4).tail_dependence(), 4)  # 2 − 2 Φ(1)
    0.3173
    """

    gamma: float
    name = "husler-reiss"
    bounds: ClassVar[_Bounds] = {"gamma": (0, np.inf)}

    @property
    def _a(self) -> Array:
        """The parameter a = √γ, kept away from 0 and ∞ so that the formulas stay finite."""
        return np.clip(np.sqrt(self.gamma), _TINY, 1 / _TINY)

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ = x Φ(a/2 + z) + y Φ(a/2 − z).

        Here a = √γ and z = log(x/y) / a.
        """
        a = self._a
        z = (np.log(x) - np.log(y)) / a
        return x * special.ndtr(a / 2 + z) + y * special.ndtr(a / 2 - z)

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) for the edge's multiplicative increment M; log M ~ N(−γ/2, γ)."""
        return special.ndtr(self._a / 2 + np.log(m) / self._a)

    @classmethod
    def _from_unit(cls, unit: Array) -> list[Array]:
        """Map the estimators' search coordinate, which is λ in [0, 1], to [γ] = [4 Φ⁻¹(λ/2)²]."""
        return [4 * special.ndtri(unit[..., 0] / 2) ** 2]

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw the log of the edge's multiplicative increment M; log M ~ N(−γ/2, γ)."""
        return self._a * (rng.standard_normal(shape) - self._a / 2)

    def _width(self) -> float:
        """Return √γ, the standard deviation of the log increment, which sets the grid's spacing."""
        return float(np.sqrt(self.gamma))

    def _section_moments(self, powers: Array) -> Array:
        """Return ∫₀¹ ℓ(1, w) w^q dw in closed form, for each power q in `powers`.

        The moment estimators build their integrals of the stable tail dependence function ℓ from
        these.
        """
        a, q = self._a, powers
        tail_term = np.exp(-a * a / 8) * special.erfcx((q + 1.5) * a / np.sqrt(2)) / 2
        return ((2 * q + 3) * special.ndtr(a / 2) + tail_term) / ((q + 1) * (q + 2))


@dataclass(frozen=True)
class Logistic(Family):
    """The logistic (Gumbel) family, named "logistic".

    ℓ = (x^(1/α) + y^(1/α))^α.

    Parameters
    ----------
    alpha : float
        From 0 for complete dependence to 1 for independence.

    Examples
    --------
    >>> round(Logistic(alpha=0.5).tail_dependence(), 4)  # 2 − √2
    0.5858
    """

    alpha: float
    name = "logistic"
    bounds: ClassVar[_Bounds] = {"alpha": (0, 1)}

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ = (x^(1/α) + y^(1/α))^α.

        The larger argument is factored out, so that a small α causes no overflow.
        """
        larger = np.maximum(x, y)
        ratio = np.minimum(x, y) / np.maximum(larger, 1e-300)
        return larger * (1 + ratio ** (1 / np.maximum(self.alpha, _TINY))) ** self.alpha

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) = (1 + m^(−1/α))^(α − 1) for the edge's multiplicative increment M."""
        z = -np.log(m) / np.maximum(self.alpha, _TINY)
        return np.exp((self.alpha - 1) * np.logaddexp(0, z))

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw log M for the edge's increment M, by inverting P(M ≤ m) = (1 + m^(−1/α))^(α − 1)."""
        return -self.alpha * _log_expm1(rng.standard_exponential(shape) / (1 - self.alpha))

    def _width(self) -> float:
        """Return α, the scale parameter of the log increment, which sets the grid's spacing."""
        return self.alpha


@dataclass(frozen=True)
class NegativeLogistic(Family):
    """The negative logistic (Galambos) family, named "negative-logistic".

    ℓ = x + y − (x^−θ + y^−θ)^(−1/θ).

    Parameters
    ----------
    theta : float
        From 0 for independence to ∞ for complete dependence.

    Examples
    --------
    >>> NegativeLogistic(1).tail_dependence()
    0.5
    """

    theta: float
    name = "negative-logistic"
    bounds: ClassVar[_Bounds] = {"theta": (0, np.inf)}

    @property
    def _theta(self) -> Array:
        """The parameter θ, kept away from 0 and ∞ so that the formulas stay finite."""
        return np.clip(self.theta, _TINY, 1 / _TINY)

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ = x + y − (x^−θ + y^−θ)^(−1/θ)."""
        smaller = np.minimum(x, y)
        return (
            x
            + y
            - smaller * (1 + (smaller / np.maximum(x, y)) ** self._theta) ** (-1 / self._theta)
        )

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) = 1 − (1 + m^θ)^(−1 − 1/θ) for the edge's multiplicative increment M."""
        return -np.expm1(-(1 + 1 / self._theta) * np.logaddexp(0, self._theta * np.log(m)))

    @classmethod
    def _from_unit(cls, unit: Array) -> list[Array]:
        """Map the estimators' search coordinate, which is λ in [0, 1], to [θ] = [−1 / log₂ λ]."""
        return [1 / np.abs(np.log2(unit[..., 0]))]

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw the log of the edge's increment M, by inverting P(M > m) = (1 + m^θ)^(−1 − 1/θ)."""
        return _log_expm1(rng.standard_exponential(shape) / (1 + 1 / self._theta)) / self._theta

    def _width(self) -> float:
        """Return 1/θ, the scale parameter of the log increment, which sets the grid's spacing."""
        return 0.0 if self.theta == np.inf else float(1 / self._theta)


@dataclass(frozen=True)
class ExtremalT(Family):
    """The extremal-t family, named "extremal-t".

    ℓ = x T(b((x/y)^(1/ν) − ρ)) + y T(b((y/x)^(1/ν) − ρ)), where b² = (ν + 1)/(1 − ρ²) and T is
    Student's distribution function on ν + 1 degrees of freedom.

    Parameters
    ----------
    rho : float
        The correlation, from −1 to 1.
    nu : float
        The degrees of freedom. Fits search from 0.5 to 50, beyond which the family is as good as
        Hüsler–Reiss.

    Examples
    --------
    >>> round(ExtremalT(rho=0, nu=1).tail_dependence(), 4)  # 1 − 1/√2
    0.2929
    """

    rho: float
    nu: float
    name = "extremal-t"
    bounds: ClassVar[_Bounds] = {"rho": (-1, 1), "nu": (0.01, 1e6)}

    @property
    def _b(self) -> Array:
        """The constant b = √((ν + 1) / (1 − ρ²)) of the extremal-t formulas, finite at ρ = ±1."""
        return np.sqrt((self.nu + 1) / np.maximum(1 - self.rho**2, _TINY))

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ = x F(x/y) + y F(y/x).

        F is the distribution function of the edge's increment.
        """
        return x * self._increment_cdf(x / y) + y * self._increment_cdf(y / x)

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) = T(b (m^(1/ν) − ρ)) for the edge's multiplicative increment M.

        T is Student's distribution function on ν + 1 degrees of freedom, and b² = (ν + 1)/(1 − ρ²).
        """
        return special.stdtr(self.nu + 1, self._b * (m ** (1 / self.nu) - self.rho))

    @classmethod
    def _from_unit(cls, unit: Array) -> list[Array]:
        """Map the unit square, where estimators search, to [ρ, ν], with ν from 0.5 to 50."""
        return [np.cos(np.pi * unit[..., 0]), 0.5 * 100 ** unit[..., 1]]

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw the log of the edge's increment M = max(ρ + T/b, 0)^ν, where T ~ Student(ν + 1)."""
        root = self.rho + rng.standard_t(self.nu + 1, shape) / self._b
        return self.nu * np.log(np.maximum(root, 0))

    def _width(self) -> float:
        """Return the rough scale of the log increment, which sets the grid's spacing."""
        return 0.0 if self.rho == 1 else float(self.nu / (1 + self._b * max(self.rho, 0)))


class _PartlyLogistic(Family):
    """The formulas common to the asymmetric logistic and the max-linear family.

    A fraction ψ_a of node a and a fraction ψ_b of node b follow a logistic law, and the remainders
    are independent. The max-linear family is the case α = 0.
    """

    psi_a: float
    psi_b: float

    @property
    def _core(self) -> Logistic:
        """The logistic law of the dependent part. The max-linear family has α = 0."""
        return Logistic._batch([np.asarray(getattr(self, "alpha", 0.0))])

    def reversed(self) -> Self:
        """Return the same law for the edge written as (b, a), by swapping ψ_a and ψ_b."""
        swapped = self.parameters | {"psi_a": self.psi_b, "psi_b": self.psi_a}
        return self._batch(list(swapped.values()))

    def _stdf(self, x: Array, y: Array) -> Array:
        """Return the stable tail dependence function ℓ of the asymmetric logistic law.

        ℓ(x, y) = (1 − ψ_a) x + (1 − ψ_b) y + L(ψ_a x, ψ_b y), where L is the logistic ℓ.
        """
        shared = self._core._stdf(self.psi_a * x, self.psi_b * y)
        return (1 - self.psi_a) * x + (1 - self.psi_b) * y + shared

    def _pivot(self) -> Any:
        """Return ψ_b / ψ_a, the value around which the edge's positive increments concentrate."""
        return np.maximum(self.psi_b, _TINY) / np.maximum(self.psi_a, _TINY)

    def _increment_cdf(self, m: Array) -> Array:
        """Return P(M ≤ m) for the edge's multiplicative increment M.

        M is 0 with probability 1 − ψ_a, and otherwise a logistic increment times ψ_b / ψ_a.
        """
        return 1 - self.psi_a + self.psi_a * self._core._increment_cdf(m / self._pivot())

    def _draw_log_increments(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Draw the log of the edge's multiplicative increment M.

        M is 0 with probability 1 − ψ_a, and otherwise a logistic increment times ψ_b / ψ_a.
        """
        shared = self._core._draw_log_increments(rng, shape) + np.log(self._pivot())
        return np.where(rng.random(shape) < self.psi_a, shared, -np.inf)

    def _width(self) -> float:
        """Return α, the scale of the log increment. If α = 0, a positive increment is fixed."""
        return float(self._core.alpha)


@dataclass(frozen=True)
class AsymmetricLogistic(_PartlyLogistic):
    """Tawn's asymmetric logistic family, named "asymmetric-logistic".

    ℓ = (1 − ψ_a) x + (1 − ψ_b) y + ((ψ_a x)^(1/α) + (ψ_b y)^(1/α))^α.

    Parameters
    ----------
    alpha : float
        The logistic parameter of the shared part, from 0 to 1.
    psi_a, psi_b : float
        The shares of the two ends in that part, from 0 to 1.

    Examples
    --------
    >>> round(AsymmetricLogistic(0.5, 0.5, 0.5).tail_dependence(), 4)  # 1 − 1/√2
    0.2929
    """

    alpha: float
    psi_a: float
    psi_b: float
    name = "asymmetric-logistic"
    bounds: ClassVar[_Bounds] = {"alpha": (0, 1), "psi_a": (0, 1), "psi_b": (0, 1)}


@dataclass(frozen=True)
class MaxLinear(_PartlyLogistic):
    """The max-linear family, named "max-linear": a pair of the paper's asymmetric logistic law.

    ℓ = (1 − ψ_a) x + (1 − ψ_b) y + max(ψ_a x, ψ_b y).

    Parameters
    ----------
    psi_a, psi_b : float
        The shares of the two ends in their common shock, from 0 to 1.

    References
    ----------
    Hu, Peng and Segers (2024), Example 2.

    Examples
    --------
    >>> MaxLinear(0.75, 0.5).tail_dependence()
    0.5
    """

    psi_a: float
    psi_b: float
    name = "max-linear"
    bounds: ClassVar[_Bounds] = {"psi_a": (0, 1), "psi_b": (0, 1)}


BUILT_IN = (HuslerReiss, Logistic, NegativeLogistic, MaxLinear, ExtremalT, AsymmetricLogistic)
