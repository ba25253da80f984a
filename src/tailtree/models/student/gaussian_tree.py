"""Exceedance probabilities of a Gaussian Markov tree, by message passing (sum-product).

Each node sends its parent a function of the parent's value: the probability that 0, 1, … of the
conditions below it hold. That is an integral over the node's value, by the trapezoidal rule on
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
_SPACING = 0.9  # A grid's spacing in standard deviations. The rule then errs by about 1e-9.
_STEP = 0.3  # The step in the variable t whose transform crowds a grid's points at the ends.
_MARGIN = 3.0  # How far t runs on beyond each end.
_BLOCK = 256  # The number of grid points whose integrals are computed together.


@dataclass(frozen=True)
class Condition:
    """The condition sign · Z > level on a standard normal node Z.

    A `required` condition must hold. The other conditions are counted.
    """

    level: float
    sign: int = 1
    required: bool = False


@dataclass
class Branch:
    """A subtree of a Gaussian Markov tree, whose top node has correlation `rho` with its parent."""

    rho: float = 0.0
    conditions: list[Condition] = field(default_factory=list)
    children: list["Branch"] = field(default_factory=list)

    @property
    def spread(self) -> float:
        """The node's conditional standard deviation given its parent, √(1 − ρ²)."""
        return float(np.sqrt((1 - self.rho) * (1 + self.rho)))

    def nodes(self) -> list["Branch"]:
        """Return this node and all its descendants, parents before children."""
        order = [self]
        for node in order:  # The list is also the queue, so it grows during the loop.
            order += node.children
        return order

    def absorb(self, child: "Branch") -> None:
        """Attach a child to this node of a Gaussian tree, removing nodes that need no integration.

        A child with no condition and a single child is skipped, and the two correlations multiply.
        A child with ρ = ±1 equals ± this node, which takes over its conditions and children.
        """
        if not child.conditions and len(child.children) == 1:
            rho = child.rho
            (child,) = child.children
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
    """Return the same Gaussian tree, rooted at the root's only child if that saves work.

    A root with one condition and one child then becomes a leaf, which is integrated in closed form
    and needs no grid. Any other tree is returned unchanged.
    """
    if len(root.conditions) != 1 or len(root.children) != 1:
        return root
    (child,) = root.children
    return Branch(0.0, child.conditions, [*child.children, Branch(child.rho, root.conditions)])


def count_distribution(root: Branch, scale: float, most: int, truncation: float) -> Array:
    """Return the distribution of the number of conditions that hold in a Gaussian Markov tree.

    Entry j is P(exactly j optional conditions hold, and all the required conditions hold), and the
    last entry is for `most` or more. Messages pass from the leaves to the root (sum-product). Every
    level is multiplied by `scale`, and each node is integrated over ±`truncation`.
    """
    order = [root, *(node for node in root.nodes()[1:] if not _is_plain_leaf(node))]
    # Each finished node has its grid, and its quadrature weights times the counts' probabilities.
    finished: dict[int, tuple[Array, Array]] = {}
    for node in reversed(order):
        z, probabilities = _grid(node, scale, most, truncation)
        for child in node.children:
            if _is_plain_leaf(child):
                message = _leaf_message(child, z, scale)
            else:
                message = _branch_message(child, z, *finished.pop(id(child)), truncation)
            probabilities = add_counts(probabilities, message, most)
        finished[id(node)] = z, probabilities
    z, probabilities = finished[id(root)]
    counts = np.zeros(most + 1)
    counts[: len(probabilities)] = probabilities @ np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return counts


def add_counts(first: Array, second: Array, most: int) -> Array:
    """Return the distribution of the sum of two independent counts, by convolution.

    Row j of each array is the probability of the count j. In the result, the row `most` stands for
    that many or more.
    """
    shorter, longer = sorted((first, second), key=len)
    total = np.zeros((len(shorter) + len(longer) - 1, *longer.shape[1:]))
    for count, probability in enumerate(shorter):
        total[count : count + len(longer)] += probability * longer
    if len(total) > most + 1:
        total[most] = total[most:].sum(axis=0)
    return total[: most + 1]


def _is_plain_leaf(node: Branch) -> bool:
    """Return whether the node has no children and one condition, so that it needs no grid."""
    return not node.children and len(node.conditions) == 1


def _leaf_message(leaf: Branch, z: Array, scale: float) -> Array:
    """Return the probability that a Gaussian leaf's condition fails or holds, given its parent.

    The columns are the parent's values z, and the condition's level is multiplied by `scale`. The
    rows are P(fails) and P(holds), or only P(holds) if the condition is required.
    """
    (condition,) = leaf.conditions
    z_score = (condition.sign * leaf.rho * z - scale * condition.level) / leaf.spread
    return special.ndtr([z_score] if condition.required else [-z_score, z_score])


def _branch_message(child: Branch, z: Array, y: Array, weighted: Array, truncation: float) -> Array:
    """Return a child's message to its parent: ∫ φ(y | z) f(y) dy for each parent's value z.

    φ(y | z) is the normal density of the child given the parent. f(y) is the distribution of the
    number of conditions that hold in the child's subtree, with a row for each count. `weighted`
    holds f on the child's grid y, times the quadrature weights.
    """
    rho, spread = child.rho, child.spread
    root_rho = np.sqrt(abs(rho))
    spacing = _SPACING * np.sqrt((1 - root_rho**2) / (1 + root_rho**2))
    if 8 * truncation / spacing < min(len(z), len(y)):
        # A weak edge between two fine grids is faster as two edges with correlation ±√|ρ|,
        # because the node between them needs only a coarse grid.
        between = np.arange(-truncation, truncation, spacing)
        middle = spacing * _kernel_sum(
            between, y, weighted, root_rho, np.sqrt(1 - root_rho**2), truncation
        )
        return _kernel_sum(
            z, between, middle, np.sign(rho) * root_rho, np.sqrt(1 - root_rho**2), truncation
        )
    return _kernel_sum(z, y, weighted, rho, spread, truncation)


def _kernel_sum(
    z: Array, y: Array, weighted: Array, rho: float, spread: float, truncation: float
) -> Array:
    """Return Σ_j weighted[:, j] φ(y_j; ρz, spread) for each z, where φ is the normal density.

    This is a Gaussian kernel integral over the sorted grid y. For speed, z is taken in blocks, and
    points y further than `truncation` standard deviations from a block's means are skipped.
    """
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
    """Return the quadrature points for one node of a Gaussian tree, and a matrix of weights.

    Column i of the matrix has point i's weight in row j, and 0 elsewhere, where j is the number of
    the node's optional conditions that hold at the point, capped at `most`. Levels are multiplied
    by `scale`. The spacing follows the node's standard deviation given its neighbours.
    """
    precision = 1 / node.spread**2 + sum((c.rho / c.spread) ** 2 for c in node.children)
    spacing = _SPACING / np.sqrt(precision)
    most = min(most, len(node.conditions))
    points = [np.empty(0)]
    weights = [np.empty((most + 1, 0))]
    for low, high, count in _intervals(node.conditions, scale, truncation):
        z, dz = _trapezoidal_rule(low, high, spacing, low > -truncation, high < truncation)
        points.append(z)
        weights.append(np.outer(np.arange(most + 1) == min(count, most), dz))
    return np.concatenate(points), np.hstack(weights)


def _intervals(
    conditions: Sequence[Condition], scale: float, truncation: float
) -> Iterator[tuple[float, float, int]]:
    """Split the range ±`truncation` of a normal node at its conditions' levels times `scale`.

    Yield (low, high, count) for each interval on which all the required conditions hold, where
    count is the number of the other conditions that hold there.
    """
    cuts = {c.sign * scale * c.level for c in conditions}
    ends = [-truncation, *sorted(cut for cut in cuts if abs(cut) < truncation), truncation]
    for low, high in pairwise(ends):
        holds = {c: c.sign * (low + high) / 2 > scale * c.level for c in conditions}
        if all(holds[c] for c in conditions if c.required):
            yield low, high, sum(holds[c] for c in conditions if not c.required)


def _trapezoidal_rule(
    low: float, high: float, spacing: float, cut_below: bool, cut_above: bool
) -> tuple[Array, Array]:
    """Return the points and weights of a trapezoidal rule for an integral from `low` to `high`.

    `cut_below` and `cut_above` say whether the integrand is cut off at that end, instead of dying
    out. With no cut, the points are evenly spaced. Otherwise they are `spacing` apart in the middle
    and approach both ends at a double exponential rate, which keeps the rule accurate.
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
