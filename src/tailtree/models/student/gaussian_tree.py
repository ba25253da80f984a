"""Exceedance probabilities of a Gaussian Markov tree, by message passing (sum-product).

Each node sends its parent a function of the parent's value: the probability that 0, 1, … of the
conditions below it hold. That is an integral over the node's own value, by the trapezoidal rule on
a grid that closes in on each level. Nothing is subtracted, so the relative error does not grow with
rarity.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import special

from tailtree._common import Array

# An edge with a smaller √(1 − ρ²) counts as ρ = ±1. That errs by about this much times the level.
LEAST_SPREAD = 1e-4
_SPACING = 0.9  # of a grid, in standard deviations; the rule then errs by about 1e-9
_STEP, _MARGIN = 0.3, 3.0  # in the variable that crowds a grid's ends, and how far it runs on
_BLOCK = 256  # grid points whose integrals are taken together


@dataclass(frozen=True)
class Condition:
    """The condition sign · Z > level. If it is `required`, nothing counts unless it holds."""

    level: float
    sign: int = 1
    required: bool = False


@dataclass
class Branch:
    """A standard normal node, its correlation with its parent, and all below it."""

    rho: float = 0.0
    conditions: list[Condition] = field(default_factory=list)
    children: list["Branch"] = field(default_factory=list)

    @property
    def spread(self) -> float:
        """The standard deviation given the parent."""
        return float(np.sqrt((1 - self.rho) * (1 + self.rho)))

    def nodes(self) -> list["Branch"]:
        """Itself and all below it, parents first."""
        order = [self]
        for node in order:  # grows as it goes
            order += node.children
        return order

    def absorb(self, child: "Branch") -> None:
        """Take a child, leaving out the nodes that no grid is needed for."""
        if not child.conditions and len(child.children) == 1:
            (child,), rho = child.children, child.rho
            child.rho *= rho
        if child.spread >= LEAST_SPREAD:
            self.children.append(child)
            return
        sign = 1 if child.rho > 0 else -1
        self.conditions += [Condition(c.level, sign * c.sign, c.required) for c in child.conditions]
        for grandchild in child.children:
            grandchild.rho *= sign
            self.children.append(grandchild)


def rerooted(root: Branch) -> Branch:
    """Root the tree at the root's only child, if the root then is a leaf, which needs no grid."""
    if len(root.conditions) != 1 or len(root.children) != 1:
        return root
    (child,) = root.children
    return Branch(0.0, child.conditions, [*child.children, Branch(child.rho, root.conditions)])


def count_distribution(root: Branch, scale: float, most: int, truncation: float) -> Array:
    """P(0, 1, …, `most` or more of the conditions hold, and all the required ones do).

    Every level is multiplied by `scale`, and no node strays further than `truncation` from 0.
    """
    order = [root, *(node for node in root.nodes()[1:] if not _is_plain_leaf(node))]
    found: dict[int, tuple[Array, Array]] = {}  # a grid, and its weights times the probabilities
    for node in reversed(order):
        z, probabilities = _grid(node, scale, most, truncation)
        for child in node.children:
            if _is_plain_leaf(child):
                message = _from_leaf(child, z, scale)
            else:
                message = _from_branch(child, z, *found.pop(id(child)), truncation)
            probabilities = add_counts(probabilities, message, most)
        found[id(node)] = z, probabilities
    z, probabilities = found[id(root)]
    counts = np.zeros(most + 1)
    counts[: len(probabilities)] = probabilities @ np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return counts


def add_counts(first: Array, second: Array, most: int) -> Array:
    """The law of the sum of two independent counts, where `most` stands for that many or more.

    Each law has a row for 0, 1, … as far as its count can go.
    """
    few, many = sorted((first, second), key=len)
    total = np.zeros((len(few) + len(many) - 1, *many.shape[1:]))
    for count, probability in enumerate(few):
        total[count : count + len(many)] += probability * many
    if len(total) > most + 1:
        total[most] = total[most:].sum(axis=0)
    return total[: most + 1]


def _is_plain_leaf(node: Branch) -> bool:
    return not node.children and len(node.conditions) == 1


def _from_leaf(leaf: Branch, z: Array, scale: float) -> Array:
    (condition,) = leaf.conditions
    room = (condition.sign * leaf.rho * z - scale * condition.level) / leaf.spread
    return special.ndtr([room] if condition.required else [-room, room])


def _from_branch(child: Branch, z: Array, y: Array, weighted: Array, truncation: float) -> Array:
    """∫ φ(y | z) probabilities(y) dy for each z."""
    rho, spread = child.rho, child.spread
    half = np.sqrt(abs(rho))
    spacing = _SPACING * np.sqrt((1 - half**2) / (1 + half**2))
    if 8 * truncation / spacing < min(len(z), len(y)):
        # A loose edge between two fine grids is two edges, with a coarse grid between them.
        between = np.arange(-truncation, truncation, spacing)
        middle = spacing * _smoothed(between, y, weighted, half, np.sqrt(1 - half**2), truncation)
        return _smoothed(z, between, middle, np.sign(rho) * half, np.sqrt(1 - half**2), truncation)
    return _smoothed(z, y, weighted, rho, spread, truncation)


def _smoothed(
    z: Array, y: Array, weighted: Array, rho: float, spread: float, truncation: float
) -> Array:
    result = np.empty((len(weighted), len(z)))
    for start in range(0, len(z), _BLOCK):
        means = rho * z[start : start + _BLOCK]
        near = slice(
            *np.searchsorted(
                y, [means.min() - truncation * spread, means.max() + truncation * spread]
            )
        )
        gaps = np.subtract.outer(y[near], means) / spread
        result[:, start : start + _BLOCK] = weighted[:, near] @ np.exp(-gaps * gaps / 2)
    return result / (spread * np.sqrt(2 * np.pi))


def _grid(node: Branch, scale: float, most: int, truncation: float) -> tuple[Array, Array]:
    """Return a node's quadrature points, and their weights in the row of its own count."""
    precision = 1 / node.spread**2 + sum((c.rho / c.spread) ** 2 for c in node.children)
    spacing = _SPACING / np.sqrt(precision)
    most = min(most, len(node.conditions))
    points, weights = [np.empty(0)], [np.empty((most + 1, 0))]
    for low, high, count in _intervals(node.conditions, scale, truncation):
        z, dz = _rule(low, high, spacing, low > -truncation, high < truncation)
        points.append(z)
        weights.append(np.outer(np.arange(most + 1) == min(count, most), dz))
    return np.concatenate(points), np.hstack(weights)


def _intervals(
    conditions: Sequence[Condition], scale: float, truncation: float
) -> Iterator[tuple[float, float, int]]:
    """Yield the intervals where the required conditions hold, and how many others do."""
    cuts = {c.sign * scale * c.level for c in conditions}
    ends = [-truncation, *sorted(cut for cut in cuts if abs(cut) < truncation), truncation]
    for low, high in pairwise(ends):
        holds = {c: c.sign * (low + high) / 2 > scale * c.level for c in conditions}
        if all(holds[c] for c in conditions if c.required):
            yield low, high, sum(holds[c] for c in conditions if not c.required)


def _rule(
    low: float, high: float, spacing: float, cut_below: bool, cut_above: bool
) -> tuple[Array, Array]:
    """The trapezoidal rule in a variable that nears the ends at a double exponential rate.

    Away from the ends the points are evenly spaced. Without a cut the integrand dies out by itself.
    """
    if not (cut_below or cut_above):
        z = np.arange(low, high, spacing)
        return z, np.full(len(z), spacing)
    unit = spacing / _STEP
    width = (high - low) / unit
    t = np.arange(-_MARGIN, width + _MARGIN + _STEP, _STEP)
    early, late = np.exp(-t), np.exp(t - width)
    u = t - early + late
    z = low + unit * (np.logaddexp(0, u) - np.logaddexp(0, u - width))
    density = special.expit(u) * special.expit(width - u) * -np.expm1(-width)
    return z, spacing * density * (1 + early + late)
