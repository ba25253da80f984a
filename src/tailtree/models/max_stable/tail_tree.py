"""Draws of the tail tree Θ: products of independent increments along the paths from a node."""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.families.family import Family
from tailtree.models.graph import Pair, walk


class TailTree:
    """A sampler of the tail tree Θ, the limit of Y / Y_site given that Y_site is large.

    It renumbers the nodes so that each comes after its parent. `order` has their original numbers.
    """

    def __init__(
        self, pairs: Sequence[Pair], laws: Sequence[Family], rng: np.random.Generator
    ) -> None:
        """Root the tree with edges `pairs` at node 0, and renumber its nodes with parents first.

        Each edge's family in `laws` is oriented both down and up the tree. The edges are grouped by
        family, so that the increments of a group can be drawn in one call.
        """
        steps = walk(pairs)
        self.rng = rng
        self.order = np.array([0] + [child for _, child, _ in steps])
        self.parent = np.argsort(self.order)[[0] + [parent for parent, _, _ in steps]]
        down = [laws[e] if pairs[e][0] == p else laws[e].reversed() for p, _, e in steps]
        self.up = [law.reversed() for law in down]
        # A group is (family, the child node of each edge, parameters down, parameters up).
        self.groups = []
        for cls in dict.fromkeys(map(type, down)):
            members = [i for i, law in enumerate(down) if type(law) is cls]
            tables = [
                [list(oriented[i].parameters.values()) for i in members]
                for oriented in (down, self.up)
            ]
            self.groups.append((cls, np.array(members) + 1, *np.array(tables)))

    def log_profiles(self, site: int, m: int, to_parent: Array | None = None) -> Array:
        """Draw the log tail tree, log Θ, m times as (d, m), given an extreme at node `site`.

        log Θ_v is the sum of independent log increments along the path from the site to v.
        `to_parent` has the log increments from the site to its parent, if they are already drawn.
        """
        d = len(self.order)
        path = [site]
        while path[-1]:
            path.append(self.parent[path[-1]])
        climbing = np.bincount(path, minlength=d) > 0
        logs = np.zeros((d, m))
        with np.errstate(divide="ignore", over="ignore"):
            for cls, nodes, down, up in self.groups:
                values = np.where(climbing[nodes, None], up, down)
                law = cls._batch(list(values.T[:, :, None]))
                logs[nodes] = law._draw_log_increments(self.rng, (len(nodes), m))
        if to_parent is not None:
            logs[site] = to_parent
        # Turn the path to the root around, then add up along all paths by pointer doubling.
        source = self.parent.copy()
        source[path[1:]], logs[path[1:]] = path[:-1], logs[path[:-1]]
        source[site], logs[site] = site, 0.0
        while (source != site).any():
            logs += logs[source]
            source = source[source]
        return logs

    def propose(self, site: int, level: Array, earlier: Array) -> tuple[Array, Array]:
        """Propose extremal functions at `site` for exact sampling, and keep the valid proposals.

        `level` has the proposals' log values at the site. A proposal is valid if it stays below
        `earlier`, the log maxima at all earlier nodes. Return the valid proposals' indices, and
        their log values from the site on. The parent alone rejects most proposals, so it is tested
        first.
        """
        kept = np.arange(len(level))
        to_parent = None
        if site:
            with np.errstate(divide="ignore", over="ignore"):
                to_parent = self.up[site - 1]._draw_log_increments(self.rng, level.shape)
            kept = np.flatnonzero(level + to_parent < earlier[self.parent[site]])
            to_parent = to_parent[kept]
        if not len(kept):
            return kept, np.empty((len(self.order) - site, 0))
        values = self.log_profiles(site, len(kept), to_parent) + level[kept]
        below = (values[:site] < earlier.take(kept, axis=1)).all(axis=0)
        return kept[below], values[site:].compress(below, axis=1)
