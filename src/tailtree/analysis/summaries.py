"""Empirical summaries of a table. Rows with a missing value are left out."""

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
from tailtree.estimation.goodness_of_fit.supremum import supremum_distance
from tailtree.margins.declustering.events import find_events
from tailtree.models.max_stable.tree import TreeModel


def empirical_stdf(data: Data, x: Points, *, k: int, ties: Ties = "auto") -> float | Array:
    """Evaluate the empirical stable tail dependence function ℓ̂.

    ℓ̂(x) is the number of rows whose rank exceeds n + ½ − k x_j in some column j, divided by k.
    With
    ``ties="floor"`` it equals that of R's tailDepFun.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows (n, d). Rows with a missing value are left out, with a warning.
    x : mapping or array_like
        A point by column name, or an array (..., d) of points.
    k : int
        How many of the largest values count as extreme.
    ties : {"auto", "average", "floor", "spread"}, default "auto"
        The ranks of tied values, as in `fit`.

    Returns
    -------
    float or ndarray
        A value for each point.

    References
    ----------
    Hu, Peng and Segers (2024), Section 4.2.

    Examples
    --------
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


def empirical_approximation_error(
    data: Data, model: TreeModel, *, k: int, ties: Ties = "auto"
) -> float:
    """Estimate the paper's D̃: the largest gap between a tree model's ℓ and the empirical ℓ̂.

    It is the maximum, over the pairs that no edge joins, of the supremum over the unit square. The
    D̃ of `approximation_error` is a sum over those pairs instead. Chance alone gives about 1/√k.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows, with a column for each of the model's nodes. Rows with a missing value
        are left out, with a warning.
    model : TreeModel
        Usually the ``model`` of a fit to these rows.
    k : int
        How many of the largest values count as extreme.
    ties : {"auto", "average", "floor", "spread"}, default "auto"
        The ranks of tied values, as in `fit`.

    Returns
    -------
    float
        The distance, which is 0 if every pair is an edge.

    References
    ----------
    Hu, Peng and Segers (2024), Section 4.3.

    Examples
    --------
    >>> import tailtree as tt
    >>> sample = tt.AsymmetricLogistic([0.5, 0.5, 0.5]).sample(200_000, rng=0)
    >>> chain = tt.AsymmetricLogistic([0.5, 0.5, 0.5]).tree_approximation([(0, 1), (1, 2)])
    >>> round(empirical_approximation_error(sample, chain, k=1000), 2)  # the limit is 1/4
    0.25
    """
    if not isinstance(model, TreeModel):
        raise ValueError(
            f"D̃ needs a max-stable TreeModel, such as a fit's model, not a {type(model).__name__}"
        )
    ranks, k = _checked_ranks(data, ties, check_count("k", k))
    for name in model.nodes:
        check_choice("column", name, ranks.nodes)
    return supremum_distance(model, ranks, k)


def empirical_tail_dependence(
    data: Data, *, k: int | None = None, ties: Ties = "auto"
) -> pd.DataFrame:
    """Estimate the tail dependence coefficient λ, also called χ, of all pairs.

    λ̂ is the number of rows in which both empirical distribution functions are at least 1 − k/n,
    divided by k and capped at 1.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows (n, d). Rows with a missing value are left out, with a warning.
    k : int, optional
        How many of the largest values count as extreme. The default is 0.1 n.
    ties : {"auto", "average", "floor", "spread"}, default "auto"
        The ranks of tied values, as in `fit`.

    Returns
    -------
    DataFrame
        The symmetric matrix (d, d).

    References
    ----------
    Hu, Peng and Segers (2024), Section 4.1.

    Examples
    --------
    >>> import tailtree as tt
    >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
    >>> round(float(tt.empirical_tail_dependence(law.sample(50_000, rng=0), k=1000).a.b), 1)
    0.5
    """
    ranks, k = _checked_ranks(data, ties, k)
    return _labelled(lambda_matrix(ranks, k), ranks)


def kendall_tau(data: Data) -> pd.DataFrame:
    """Compute Kendall's τ for all pairs.

    A tie counts as 0, so this is τ-a. R's ``cor`` gives τ-b, which differs if there are ties.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows (n, d). Rows with a missing value are left out, with a warning.

    Returns
    -------
    DataFrame
        The symmetric matrix (d, d).

    References
    ----------
    Hu, Peng and Segers (2024), Section 4.1.

    Examples
    --------
    >>> float(kendall_tau([[1, 1], [2, 3], [3, 2], [4, 4], [5, 5]]).loc[0, 1])  # (9 − 1) / 10
    0.8
    """
    ranks, _ = _checked_ranks(data, "average", None)
    return _labelled(ranks.tau, ranks)


def extremal_variogram(data: Data, *, k: int | None = None, ties: Ties = "auto") -> pd.DataFrame:
    """Estimate the extremal variogram Γ, averaged over all roots.

    Without ties it equals ``emp_vario`` of R's graphicalExtremes with p = 1 − k/n. With ties
    the two differ, since they give tied values other ranks.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows (n, d). Rows with a missing value are left out, with a warning.
    k : int, optional
        How many of the largest values count as extreme. The default is 0.1 n.
    ties : {"auto", "average", "floor", "spread"}, default "auto"
        The ranks of tied values, as in `fit`.

    Returns
    -------
    DataFrame
        The symmetric matrix (d, d).

    References
    ----------
    Engelke and Volgushev (2022).

    Examples
    --------
    >>> import tailtree as tt
    >>> data = tt.HuslerReiss([[0, 1], [1, 0]]).sample(50_000, rng=0)
    >>> round(float(tt.extremal_variogram(data, k=1000).loc[0, 1]), 1)
    1.0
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
    """Decluster daily series into events that are close to independent.

    The day with the highest rank at any station becomes the centre of an event, which holds each
    station's maximum over the window around it, cut at the ends of the season. Days whose windows
    would overlap it can no longer be centres. This repeats until no day is left. Windows follow the
    calendar, so they do not bridge gaps.

    Parameters
    ----------
    daily : DataFrame or Series
        Values indexed by date. Several rows in a day count by their maximum. Days with a missing
        value are left out, with a warning.
    window : int, default 9
        The length of an event in days. An even one has its extra day after the centre.
    months : iterable of int, optional
        The season, such as (6, 7, 8) or (12, 1, 2). By default the whole record is one season.
    threshold : float, optional
        For a single series: stop when no day that is left exceeds it.
    ties : {"rank-sum", "first-station"}, default "rank-sum"
        Which of the days with the same highest rank wins: that with the larger sum of ranks, or
        that of the leftmost column, as published. Then the earlier day wins.
    order : {"date", "picked"}, default "date"
        "picked" keeps the order of selection within each season.
    tail : {"upper", "lower"} or mapping, default "upper"
        With "lower", the events are minima. A mapping gives each variable its own.

    Returns
    -------
    DataFrame or Series
        The events, indexed by their centre days.

    References
    ----------
    Asadi, Davison and Engelke (2015).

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
    """Rank the complete rows of the data, and warn of missing values and of ties at rank k.

    Return the ranks, and the number k of values that count as extreme, which by default is 0.1 n.
    """
    selection = select(data)
    ranks = Ranks(selection.rows.to_numpy(), list(selection.rows.columns), ties)
    tied = [] if k is None else ties_at(ranks, ranks.check_k(k))
    announce([*tied, *run_checks(ROW_CHECKS, selection).findings], depth=2)
    return ranks, ranks.default_k_lambda() if k is None else int(k)


def _labelled(matrix: Array, ranks: Ranks) -> pd.DataFrame:
    """Label the rows and columns of a square matrix with the names of the sample's variables."""
    return pd.DataFrame(matrix, index=list(ranks.nodes), columns=list(ranks.nodes))
