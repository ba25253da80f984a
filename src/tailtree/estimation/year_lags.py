"""Finding annual maxima whose years are off by one from those of other stations.

The closest pairs make a tree. An edge of it gets a lag if its two stations correlate clearly a year
apart, and clearly more than in the same year.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tailtree._common import Array, Node, name_order
from tailtree.estimation.trees.spanning_tree import prim

_LAGS = (0, -1, 1)
_LEAST_YEARS = 15  # A pair must share this many years.
_SIGNIFICANCE = 0.02  # The level for the correlation a year apart, over all pairs and directions.
_LEAD = 2.0  # That correlation must exceed the same-year correlation by so many standard errors.


class MovedPair(NamedTuple):
    """Two stations whose annual maxima correlate better a year apart than in the same year."""

    a: Node
    b: Node
    same_year: float  # The correlation of their normal scores in the same year.
    moved: float  # The same correlation, a year apart.


def find_year_lags(maxima: Mapping[Node, pd.Series]) -> tuple[dict[Node, int], list[MovedPair]]:
    """Detect stations whose annual maxima are dated a year off from the other stations' maxima.

    Each series is indexed by its years. Along a spanning tree of the most correlated pairs, an edge
    gets a lag if its correlation a year apart is significant and clearly above that in the same
    year. Return the non-zero lags relative to the majority, and the pairs that show them.
    """
    names = sorted(maxima, key=name_order)
    d = len(maxima)
    scores = pd.DataFrame({j: _scores(maxima[name]) for j, name in enumerate(names)})
    scores = scores.reindex(range(scores.index.min(), scores.index.max() + 1))
    correlations, z = np.transpose(
        [_correlations(scores.to_numpy(), scores.shift(-lag).to_numpy()) for lag in _LAGS],
        (1, 0, 2, 3),
    )
    least_z = -special.ndtri(_SIGNIFICANCE / (d * (d - 1)))
    lags = np.zeros(d, int)
    pairs = []
    for a, b in prim(z.max(axis=0)):
        best = int(z[:, a, b].argmax())
        lags[b] = lags[a]
        if z[best, a, b] > max(least_z, z[0, a, b] + _LEAD * np.sqrt(2)):
            lags[b] += _LAGS[best]
            pairs.append(MovedPair(names[a], names[b], *correlations[[0, best], a, b].tolist()))
    ((usual, _),) = Counter(lags.tolist()).most_common(1)
    return {v: int(lag - usual) for v, lag in zip(names, lags, strict=True) if lag != usual}, pairs


def _scores(maxima: pd.Series) -> pd.Series:
    """Return the maxima's normal scores minus their linear trend in the year.

    A trend that stations share would make them correlate at every lag.
    """
    scores = special.ndtri(maxima.rank() / (len(maxima) + 1))
    time = maxima.index.to_numpy(float) - np.mean(maxima.index)
    return scores - np.polyval(np.polyfit(time, scores, 1), time)


def _correlations(first: Array, second: Array) -> tuple[Array, Array]:
    """Correlate each column of `first` with each of `second`, over the rows that both have.

    Also return Fisher's z = atanh(r) √(n − 3), which is 0 for a pair with too few rows.
    """
    has_x, has_y = (np.isfinite(table).astype(float) for table in (first, second))
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    n = np.maximum(has_x.T @ has_y, 1)
    sum_x, sum_y = x.T @ has_y, has_x.T @ y
    variances = ((x**2).T @ has_y - sum_x**2 / n) * (has_x.T @ y**2 - sum_y**2 / n)
    r = (x.T @ y - sum_x * sum_y / n) / np.sqrt(np.maximum(variances, 1e-12))
    z = np.arctanh(r.clip(-0.999, 0.999)) * np.sqrt(np.maximum(n - 3, 0))
    return r, np.where(n >= _LEAST_YEARS, z, 0)
