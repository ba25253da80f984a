"""A check for asymptotic independence, under which no max-stable model applies."""

import warnings
from collections.abc import Sequence

import numpy as np

from tailtree._common import DataWarning, listing
from tailtree.data.ranks import Ranks
from tailtree.models.graph import Pair


def warn_if_asymptotically_independent(ranks: Ranks, pairs: Sequence[Pair], k: int) -> None:
    """Estimate Ledford and Tawn's η on each edge, by Hill's estimator on the pair's minimum.

    η is 1 under asymptotic dependence and ½ under independence. At finite levels it falls short
    of 1 for weakly dependent max-stable pairs too, so the test is against a lower value.
    """
    m = max(k // 2, min(k, 30))
    eta = np.empty(len(pairs))
    for e, (a, b) in enumerate(pairs):
        depth = ranks.n + 1 - np.minimum(ranks.twice[a], ranks.twice[b]) / 2
        nearest = np.sort(np.partition(depth, m)[: m + 1])
        eta[e] = np.log(nearest[m] / nearest[:m]).mean()
    error = eta / np.sqrt(m)
    weak = eta + 2 * error < 0.75
    overall = eta.mean() + error.mean() / np.sqrt(len(pairs)) < 0.84
    if overall or weak.any():
        names = [f"{ranks.nodes[a]}–{ranks.nodes[b]}" for a, b in np.array(pairs)[weak]]
        where = "" if overall else f" on the edge {listing(names)}"
        warnings.warn(
            f"the data look asymptotically independent{where} (η ≈ "
            f"{eta[weak | overall].mean():.2f}, where the model assumes 1); it may then "
            "overstate the chance of joint extremes at high levels",
            DataWarning,
            stacklevel=3,
        )
