"""Summaries of a table that need no model. Rows with a missing value are left out."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from tailtree._choices import EventOrder, EventTies, Tails, Ties
from tailtree._common import (
    Array,
    Data,
    Points,
    check_choice,
    check_count,
    checked_option,
    oriented,
    tail_sign,
    tails_of,
)
from tailtree._findings import announce
from tailtree.analysis.checks import run_checks
from tailtree.analysis.checks.rows import ROW_CHECKS, ties_at
from tailtree.data.ranks.sample import Ranks
from tailtree.data.table import as_record, complete_rows, select
from tailtree.data.time.calendar import check_months, daily_maxima, in_months
from tailtree.estimation.empirical import lambda_matrix, variogram_matrix
from tailtree.margins.declustering.events import find_events


def empirical_stdf(data: Data, x: Points, *, k: int, ties: Ties = "auto") -> float | Array:
    """ℓ̂(x) = (1/k) #{rows with rank > n + ½ − k x_j in some column j}.

    x is an array (..., d) or a mapping by column name. ``ties`` is as in `fit`.

    >>> empirical_stdf([[1, 4], [2, 3], [3, 2], [4, 1]], [1, 1], k=2)
    2.0
    """
    ranks, k = _checked_ranks(data, ties, check_count("k", k))
    if isinstance(x, Mapping | pd.Series):
        for name in x.keys():  # noqa: SIM118 (a Series iterates over its values)
            check_choice("column", name, ranks.nodes)
        x = [x.get(name, 0.0) for name in ranks.nodes]
    x = np.asarray(x, float)
    if x.shape[-1:] != (ranks.d,) or not (x >= 0).all():
        raise ValueError(f"x must hold {ranks.d} non-negative values, one a column")
    depth = ranks.depth(ranks.doubled_ranks.T)
    counts = [(depth < k * point - 1e-9).any(axis=1).sum() for point in x.reshape(-1, ranks.d)]
    return float(counts[0] / k) if x.ndim == 1 else np.reshape(counts, x.shape[:-1]) / k


def empirical_tail_dependence(
    data: Data, *, k: int | None = None, ties: Ties = "auto"
) -> pd.DataFrame:
    """λ̂ = (1/k) #{rows with both empirical cdfs ≥ 1 − k/n}, capped at 1; k defaults to 0.1 n."""
    ranks, k = _checked_ranks(data, ties, k)
    return _labelled(lambda_matrix(ranks, k), ranks)


def kendall_tau(data: Data) -> pd.DataFrame:
    """Kendall's τ for all pairs. A tie counts as 0 (τ-a), where R's `cor` rescales (τ-b)."""
    ranks, _ = _checked_ranks(data, "average", None)
    return _labelled(ranks.tau, ranks)


def extremal_variogram(data: Data, *, k: int | None = None, ties: Ties = "auto") -> pd.DataFrame:
    """The empirical extremal variogram of Engelke and Volgushev (2022), averaged over roots.

    It equals `emp_vario` of R's graphicalExtremes with p = 1 − k/n; k defaults to 0.1 n.
    """
    ranks, k = _checked_ranks(data, ties, k)
    return _labelled(variogram_matrix(ranks, k), ranks)


def decluster(
    daily: pd.DataFrame | pd.Series,
    *,
    window: int = 9,
    months: Iterable[int] | None = None,
    threshold: float | None = None,
    ties: EventTies = "rank-sum",
    order: EventOrder = "date",
    tail: Tails = "upper",
) -> pd.DataFrame | pd.Series:
    """Events by the procedure of Asadi, Davison and Engelke (2015).

    The day with the highest rank at any station becomes the centre of an event: each station's
    maximum over the window around it, cut at the ends of the season. Days whose windows would
    overlap it can no longer be centres. This repeats until no day is left. Windows follow the
    calendar, so they do not bridge gaps.

    Parameters
    ----------
    daily
        A DataFrame or Series indexed by date. Several rows in a day count by their maximum.
        Days with a missing value are left out, with a warning.
    window
        Its length in days. An even one has its extra day after the centre.
    months
        The season, such as (6, 7, 8) or (12, 1, 2). By default the whole record is one season.
    threshold
        For a single series: stop when no day left exceeds it.
    ties
        Between days with the same highest rank: "rank-sum" takes the larger sum of ranks;
        "first-station" takes the leftmost column, as published, and so depends on column
        order. Then the earlier day wins.
    order
        "date", or "picked" for the order of selection within each season.
    tail
        With "lower", the events are minima. A mapping gives each variable its own.

    Returns
    -------
    The events, indexed by their centre days.

    Examples
    --------
    >>> flow = pd.Series([1, 5, 2, 1, 1, 3.0], pd.date_range("2000-06-01", periods=6))
    >>> decluster(flow, window=3).tolist()
    [5.0, 3.0]
    """
    season = check_months(months)
    record = as_record(daily, dates_for="declustering", least_columns=1)
    tail = tails_of(checked_option("tail", tail), record.columns)
    record = oriented(record, tail)
    selection = complete_rows(daily_maxima(in_months(record, season)))
    announce(run_checks(ROW_CHECKS, selection).findings)
    table = selection.rows
    if threshold is not None and table.shape[1] > 1:
        raise ValueError("a threshold applies to a single series, not to several columns")
    stop = None if threshold is None else tail_sign(tail, table.columns[0]) * threshold
    events = oriented(
        find_events(table, window, season, threshold=stop, ties=ties, order=order), tail
    )
    return events.iloc[:, 0].rename(daily.name) if isinstance(daily, pd.Series) else events


def _checked_ranks(data: Data, ties: Ties, k: int | None) -> tuple[Ranks, int]:
    """With the k to use. It warns of what is in doubt."""
    selection = select(data)
    ranks = Ranks(selection.rows.to_numpy(), list(selection.rows.columns), ties)
    tied = [] if k is None else ties_at(ranks, ranks.check_k(k))
    announce([*tied, *run_checks(ROW_CHECKS, selection).findings], depth=2)
    return ranks, ranks.default_k_lambda() if k is None else int(k)


def _labelled(matrix: Array, ranks: Ranks) -> pd.DataFrame:
    return pd.DataFrame(matrix, index=list(ranks.nodes), columns=list(ranks.nodes))
