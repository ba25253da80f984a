"""The stdf and the pairwise λ of any tree model, by passing curves along its edges.

Let X_v = max(y_v, M_vc X_c over the children c of v). Then ℓ(y) = Σ w_v E X_v, with w = 1 at
the root and 1 − E M elsewhere. Since max(A, B) = A + B − min(A, B), that sum telescopes to
Σ y_v less one E min(A, B) for each maximum taken. Those terms live on a bounded range of
log X however long the tree is, whereas E X_v does not.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.edge_law import Family
from tailtree.models.graph import Pair, spanning_walk, walk
from tailtree.models.lattice import Curve, Lattice, is_atom

_RANGE = 1e9  # the lattice reaches this far below max y and above Σ y


def tree_stdf(pairs: Sequence[Pair], laws: Sequence[Family], y: Array, root: int) -> float:
    """ℓ at one point, in one pass from the leaves to the root."""
    scale = y.max()
    y = np.where(y > 10 * scale / _RANGE, y / scale, 0.0)
    steps = spanning_walk(pairs, root, np.flatnonzero(y).tolist())
    outward = [laws[e] if pairs[e][0] == p else laws[e].reversed() for p, _, e in steps]
    most_children = max(Counter(parent for parent, _, _ in steps).values(), default=1)
    lattice = _lattice(outward, y.sum(), most_children)

    # Across an atom the child's lattice is the parent's, moved by exactly that atom.
    offset = {root: 0.0}
    for (parent, child, _), law in zip(steps, outward, strict=True):
        offset[child] = 0.0
        if law.tail_dependence() > 0 and is_atom(law):
            offset[child] = (offset[parent] - float(np.log(law._pivot()))) % lattice.step

    total = float(y.sum())
    curves: dict[int, Curve] = {}

    def absorb(node: int, curve: Curve) -> None:
        nonlocal total
        if node in curves:
            curve, overlap = lattice.merge(curves[node], curve)
            total -= overlap
        curves[node] = curve

    def finish(node: int) -> Curve | None:
        if y[node]:
            absorb(node, Curve.point(np.log(y[node]), offset[node]))
        return curves.pop(node, None)

    for (parent, child, _), law in zip(steps[::-1], outward[::-1], strict=True):
        curve = finish(child)
        if curve is None or law.tail_dependence() == 0:
            continue
        if is_atom(law):
            absorb(parent, lattice.shift(curve, law, offset[parent]))
        else:
            kernel = lattice.kernel(law, offset[parent] - offset[child])
            absorb(parent, lattice.convolve(curve, kernel, offset[parent]))
    finish(root)
    return float(scale * total)


def tree_tail_dependence(pairs: Sequence[Pair], laws: Sequence[Family]) -> Array:
    """λ_ab = E min(1, Π M) for all pairs, at one convolution a pair."""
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
    widths = [law._width() for law in laws if law.tail_dependence() > 0 and not is_atom(law)]
    # The maximum over many children is narrower than any one of them.
    step = min([0.3, *widths]) / (3.5 * np.sqrt(1 + np.log(most_children) / 2))
    return Lattice(-np.log(_RANGE), np.log(_RANGE * total), max(step, 4e-4))
