"""How often the bootstrap selects each edge of the tree."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailtree._common import name_order
from tailtree.analysis.fit import Fit
from tailtree.models.graph import forest_walk
from tailtree.models.on_tree import OnTree


def edge_frequencies(fit: Fit, replicates: Sequence[OnTree]) -> pd.DataFrame:
    """Tabulate the share of the bootstrap's trees (`replicates`) that contain each edge.

    The table has the fitted edges and any others that were selected. Hidden nodes cannot be matched
    across resamples. So a tree that may have them lists only its fitted edges, and an edge counts
    as selected if a resample has an edge that splits the variables in the same way.
    """
    if fit.fitted_to_all_pairs:
        split_counts = Counter(part for r in replicates for part in _partitions(r))
        shares = [split_counts[part] / len(replicates) for part in _partitions(fit.model)]
        return fit.edges[["a", "b"]].assign(frequency=shares, in_tree=True)
    counts = Counter(frozenset(e) for r in replicates for e in r.edges)
    fitted = set(map(frozenset, fit.model.edges))
    rows: list[tuple[Any, ...]] = [
        (*sorted(edge, key=name_order), counts[edge] / len(replicates), edge in fitted)
        for edge in fitted | set(counts)
    ]
    rows.sort(key=lambda row: (-row[2], name_order(row[0]), name_order(row[1])))
    return pd.DataFrame(rows, columns=["a", "b", "frequency", "in_tree"])


def _partitions(model: OnTree) -> list[frozenset[frozenset[int]]]:
    """Return, for each edge, the two sets of observed variables that removing it would separate."""
    size = len(model.nodes) + len(model.latent)
    steps, roots = forest_walk(model.pairs, size)
    below = [frozenset({v} if v < len(model.nodes) else ()) for v in range(size)]
    for parent, child, _ in reversed(steps):
        below[parent] |= below[child]
    splits = {
        e: frozenset({below[child], below[roots[child]] - below[child]}) for _, child, e in steps
    }
    return [splits[e] for e in range(len(steps))]
