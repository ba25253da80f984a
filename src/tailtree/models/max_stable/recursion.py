"""The stable tail dependence function ℓ and the pairwise λ of any tree model, by message passing.

Let X_v = max(y_v, M_vc X_c over the children c of v). Then ℓ(y) = Σ w_v E X_v, with w = 1 at the
root and 1 − E M elsewhere. Since max(A, B) = A + B − min(A, B), that sum telescopes to Σ y_v minus
one term E min(A, B) for each maximum taken. Those terms depend on a bounded range of log X however
long the tree is, whereas E X_v does not. Each message is a `Curve`, the survival function of some
log X.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from tailtree._common import Array
from tailtree.models.families.family import Family
from tailtree.models.graph import Pair, spanning_walk, walk
from tailtree.models.max_stable.lattice import Curve, Lattice, is_atom, minimum

_RANGE = 1e9  # The lattice extends by this factor below max y and above Σ y.


def tree_stdf(pairs: Sequence[Pair], laws: Sequence[Family], y: Array, root: int) -> float:
    """Return the stable tail dependence function ℓ(y) of a tree model at one point y.

    `pairs` are the edges and `laws` their families. Each node sends towards `root` a message, which
    is the law of X_v = max(y_v, M_vc X_c over its children c), where M is an edge's increment. Then
    ℓ(y) = Σ y_v − Σ E min(A, B), with one term for every max(A, B) that is taken on the way.
    """
    scale = y.max()
    # An entry near the lower end of the lattice adds next to nothing to ℓ, and counts as 0.
    y = np.where(y > 10 * scale / _RANGE, y / scale, 0.0)
    nodes = np.flatnonzero(y).tolist()
    total = float(y.sum())
    inward = _Pass(pairs, laws, root, nodes, total)

    def maximum(a: Curve, b: Curve) -> Curve:
        """Return the survival curve of max(A, B), and subtract E min(A, B) from the total."""
        nonlocal total
        curve, overlap = inward.lattice.merge(a, b)
        total -= overlap
        return curve

    at_root = inward.arrivals([(v, inward.point(v, y[v])) for v in nodes], maximum)
    reduce(maximum, at_root)  # Only the terms that this subtracts from the total are needed.
    return float(scale * total)


def tree_subset_stdf(
    pairs: Sequence[Pair], laws: Sequence[Family], at: Array, y: Array, always: Array
) -> Array:
    """Return a tree's stable tail dependence function ℓ on every subset of the values y.

    Value y[i] belongs to node at[i], and is in every subset if always[i] is true. For each other
    value the result has an axis of length 2 (left out, included). One pass gives all subsets: a
    message has only the axes of its subtree, and the root is central so that no message has many.
    """
    scale = y.max()
    n_axes = int((~always).sum())
    inward = _Pass(pairs, laws, _centre(pairs, at[~always]), at.tolist(), y.sum() / scale)
    switches = iter(np.indices((2,) * n_axes, sparse=True))
    total = np.zeros((2,) * n_axes)
    points = []
    for node, value, fixed in zip(at, y / scale, always, strict=True):
        point = inward.point(node, value)
        switch = np.ones(()) if fixed else next(switches)
        points.append((node, replace(point, rows=switch[..., None, None] * point.rows)))
        total += value * switch

    def maximum(a: Curve, b: Curve) -> Curve:
        """Return the survival curves of max(A, B), and subtract E min(A, B) from the totals."""
        curve, overlap = inward.lattice.merge(a, b)
        total[...] -= overlap
        return curve

    curves = list(inward.arrivals(points, maximum))
    while len(curves) > 2:  # Merge the two smallest stacks first.
        curves.sort(key=lambda curve: -np.prod(curve.rows.shape[:-2]))
        curves.append(maximum(curves.pop(), curves.pop()))
    return scale * (total - (inward.lattice.overlap(*curves) if len(curves) == 2 else 0))


def tree_count(
    pairs: Sequence[Pair], laws: Sequence[Family], at: Array, y: Array, least: int, given: bool
) -> float:
    """Return the mean number of Poisson points that exceed at least `least` of the levels 1/y.

    The max-stable tree model is the maximum of these points, and level i belongs to node at[i]. The
    result is ℓ(y) with the `least`-th largest of the y_v Θ_v in place of the largest, where Θ is
    the spectral vector. So each message is a stack of survival curves of order statistics. If
    `given`, the last level is not counted, but must be exceeded too.
    """
    scale = y[-1] if given else y.max()
    root = int(at[-1]) if given else _centre(pairs, at)
    inward = _Pass(pairs, laws, root, at.tolist(), y.sum() / scale)
    points = [(v, inward.point(v, value)) for v, value in zip(at, y / scale, strict=True)]
    required = points.pop()[1] if given else None
    total = float(y.sum() / scale) if least == 1 else 0.0

    def pooled(a: Curve, b: Curve) -> Curve:
        """Merge two sets' order statistics, and add the gain in the mean to the total."""
        nonlocal total
        curve, gain = inward.lattice.pool(a, b, least)
        total += gain
        return curve

    stacks = [(v, replace(point, rows=point.rows[None])) for v, point in points]
    arrived = list(inward.arrivals(stacks, pooled))
    curve = reduce(pooled, arrived) if arrived else None
    if required is not None:
        if curve is None or len(curve.rows) < least:
            return 0.0
        total = inward.lattice.mean(minimum(replace(curve, rows=curve.rows[-1]), required))
    return float(scale * max(total, 0))


class _Pass:
    """One pass of messages from some nodes to a root, on a lattice that suits the edges between."""

    def __init__(
        self, pairs: Sequence[Pair], laws: Sequence[Family], root: int, at: list[int], total: float
    ) -> None:
        """Prepare to pass messages from the nodes `at` to `root`, in the tree with edges `pairs`.

        Each edge's family in `laws` is oriented away from the root. `total` is the sum of the
        scaled arguments of ℓ, and sets the upper end of the lattice on which the messages are
        stored.
        """
        self.root = root
        self.steps = spanning_walk(pairs, root, at)
        self.outward = [
            laws[e] if pairs[e][0] == p else laws[e].reversed() for p, _, e in self.steps
        ]
        most_children = max(Counter(parent for parent, _, _ in self.steps).values(), default=1)
        self.lattice = _lattice(self.outward, total, most_children)

        # If a positive increment is constant, the child's lattice is the parent's shifted by
        # the log of that constant, so that no interpolation is needed.
        self.offset = {root: 0.0}
        for (parent, child, _), law in zip(self.steps, self.outward, strict=True):
            self.offset[child] = 0.0
            if law.tail_dependence() > 0 and is_atom(law):
                moved = self.offset[parent] - float(np.log(law._pivot()))
                self.offset[child] = moved % self.lattice.step

    def point(self, node: int, y: float) -> Curve:
        """Return the survival curve of the constant log y, on the lattice of this node."""
        return Curve.point(np.log(y), self.offset[node])

    def arrivals(
        self, points: Iterable[tuple[int, Curve]], join: Callable[[Curve, Curve], Curve]
    ) -> Iterator[Curve]:
        """Pass survival curves towards the root, and yield those that arrive or start there.

        `points` has (node, starting curve) pairs. Crossing an edge multiplies a curve's variable by
        the edge's increment, and an independent edge drops the curve. Curves that meet at a node
        other than the root are combined by `join`.
        """
        starting: dict[int, list[Curve]] = defaultdict(list)
        from_children: dict[int, list[Curve]] = defaultdict(list)
        for node, point in points:
            starting[node].append(point)
        for (parent, child, _), law in zip(self.steps[::-1], self.outward[::-1], strict=True):
            curves = from_children.pop(child, []) + starting[child]
            curve = reduce(join, curves) if curves else None
            if curve is None or law.tail_dependence() == 0:
                continue
            offset = self.offset[parent]
            if is_atom(law):
                curve = self.lattice.shift(curve, law, offset)
            else:
                kernel = self.lattice.kernel(law, offset - self.offset[child])
                curve = self.lattice.convolve(curve, kernel, offset)
            if parent == self.root:
                yield curve
            else:
                from_children[parent] = [reduce(join, [*from_children[parent], curve])]
        yield from starting[self.root]


def _centre(pairs: Sequence[Pair], at: Array) -> int:
    """Return a centroid of the tree: a node with at most half of the nodes `at` in any branch."""
    in_subtree = Counter(at.tolist())
    for parent, child, _ in reversed(walk(pairs)):
        if 2 * in_subtree[child] > len(at):
            return child
        in_subtree[parent] += in_subtree[child]
    return 0


def tree_tail_dependence(pairs: Sequence[Pair], laws: Sequence[Family]) -> Array:
    """Return the matrix of tail dependence coefficients λ of a tree with these edges and families.

    λ_ab = E min(1, Π M), where the product is over the independent increments M on the path between
    a and b. Extending a path by one edge takes one convolution, so each pair costs one.
    """
    d = len(pairs) + 1
    lattice = _lattice(laws, 1.0, 1)
    kernels: dict[tuple[int, int, float], Array] = {}
    result = np.eye(d)
    order = [0] + [child for _, child, _ in walk(pairs)]
    for rank, source in enumerate(order):
        # The nodes that come earlier form a subtree, so no step is wasted.
        curves = {source: Curve.point(0.0, 0.0)}
        for near, far, e in spanning_walk(pairs, source, order[:rank]):
            law = laws[e] if pairs[e][0] == far else laws[e].reversed()
            if near not in curves or law.tail_dependence() == 0:
                continue
            curve = curves[near]
            if is_atom(law):
                offset = (curve.offset + float(np.log(law._pivot()))) % lattice.step
                curve = lattice.shift(curve, law, offset)
            else:
                key = (near, far, curve.offset)
                if key not in kernels:
                    kernels[key] = lattice.kernel(law, -curve.offset)
                curve = lattice.convolve(curve, kernels[key], 0.0)
            curves[far] = curve
            if near == source:
                value = law.tail_dependence()
            else:
                value = lattice.merge(curve, Curve.point(0.0, curve.offset))[1]
            result[source, far] = result[far, source] = value
    return np.clip(result, 0, 1)


def _lattice(laws: Iterable[Family], total: float, most_children: int) -> Lattice:
    """Return a grid in log X that is fine enough for the narrowest increment of these edge `laws`.

    `total`, the sum of the scaled arguments of ℓ, sets the upper end. `most_children` is the
    largest number of children of any node.
    """
    widths = [law._width() for law in laws if law.tail_dependence() > 0 and not is_atom(law)]
    # The maximum over many children is narrower than any one of them.
    step = min([0.3, *widths]) / (3.5 * np.sqrt(1 + np.log(most_children) / 2))
    return Lattice(-np.log(_RANGE), np.log(_RANGE * total), max(step, 4e-4))
