"""The tables behind the plots of return levels and of joint return periods."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tailtree._common import MOST_PANELS, Array, Node, tail_sign
from tailtree.analysis.analysis import DESIGN_YEARS, Analysis
from tailtree.analysis.preparation.prepare import Prepared

_JOINT_YEARS = (10, 100)
_COUNTED_YEARS = 10
# The curve of station counts stops at the first number, where it gets slow, and has so many points.
_MOST_COUNTED, _COUNTS_SHOWN = 50, 12
_MOST_POINTS = 1500
_RAYS = np.sinh(np.linspace(-2.8, 2.8, 61))  # logs of slopes, closest together near the diagonal
_LOG_SCALES, _HALVINGS = (-40.0, 3.0), 40  # of the search along a ray: from never to always


_LEVEL_COLUMNS = ["station", "years", "level", "lower", "upper"]


def design_tables(data: Prepared, analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Compute every table of return levels and joint return periods, keyed by its name."""
    return {name: make(data, analysis) for name, make in DESIGN_TABLES.items()}


def level_table(
    data: Prepared, analysis: Analysis, years: Iterable[float] | None = None
) -> pd.DataFrame:
    """Tabulate each variable's return levels, with its record value and its predictive levels.

    `years` holds the return periods, which by default are the usual design periods that exceed the
    time between rows. Without `years` or a known number of rows per year, the table is empty.
    """
    if analysis.per_year is None and years is None:
        return pd.DataFrame(columns=[*_LEVEL_COLUMNS, "record", "predictive"])
    if not years:
        years = [period for period in DESIGN_YEARS if period > _years_per_row(analysis)]
    if not years:
        years = [10 * _years_per_row(analysis)]
    table = analysis.return_levels(years)
    highest = data.record.table.max()
    table["record"] = [tail_sign(analysis.tail, v) * highest[v] + 0.0 for v in table["station"]]
    return table.assign(predictive=_predictive_levels(analysis, table))


def _predictive_levels(analysis: Analysis, table: pd.DataFrame) -> list[float]:
    """Return the posterior predictive return level for each (station, years) row of a table.

    The levels are NaN if the margins have no predictive distribution.
    """
    if not analysis.has_predictive:
        return [np.nan] * len(table)
    margins = analysis.predictive().margin_of
    rows = analysis.per_year or 1
    return [
        tail_sign(analysis.tail, v) * float(margins[v].level(1 / (years * rows * margins[v].share)))
        for v, years in zip(table["station"], table["years"], strict=True)
    ]


def _years_per_row(analysis: Analysis) -> float:
    """Return the time per row in years, below which no return period is possible.

    It is taken for the variable with the shortest season.
    """
    return 1 / ((analysis.per_year or 1) * min(m.share for m in analysis.margin_of.values()))


def _joined(parts: Iterator[pd.DataFrame], analysis: Analysis, columns: list[str]) -> pd.DataFrame:
    """Concatenate the parts of a table that needs return periods.

    If the analysis has no number of rows per year, return an empty table with these `columns`.
    """
    if not analysis.per_year:
        return pd.DataFrame(columns=columns)
    return pd.concat(parts, ignore_index=True)


def _station_counts(data: Prepared, analysis: Analysis) -> pd.DataFrame:
    """Tabulate the return period of at least m variables exceeding their 10-year levels together.

    The table has rows from the model and rows observed in the data, the latter with their counts.
    It refers to the season that all variables share, and is empty without return periods.
    """
    margins = analysis.margin_of
    per_year = analysis.per_year
    columns = ["at_least", "kind", "years", "rows"]
    if per_year is None or _years_per_row(analysis) >= _COUNTED_YEARS:
        return pd.DataFrame(columns=columns)
    probabilities = {v: 1 / (_COUNTED_YEARS * per_year * m.share) for v, m in margins.items()}
    rows_a_year = per_year * min(m.share for m in margins.values())
    model = analysis.model.rough()
    rows: list[tuple[int, str, float, int | None]] = []
    places = np.sin(np.linspace(0, np.pi / 2, _COUNTS_SHOWN)) ** 2  # closest together at the ends
    for m in 1 + np.unique(np.rint(places * (min(len(margins), _MOST_COUNTED) - 1))).astype(int):
        if probability := model.exceedance_probability(probabilities, how=m):
            rows.append((m, "model", 1 / (probability * rows_a_year), None))
    complete = data.standard.dropna()
    counts = (complete > [float(margins[v].level(probabilities[v])) for v in complete]).sum(axis=1)
    for m in np.unique(counts[counts > 0]):
        times = int((counts >= m).sum())
        rows.append((m, "observed", len(complete) / (times * rows_a_year), times))
    return pd.DataFrame(rows, columns=columns)


def _return_curves(data: Prepared, analysis: Analysis) -> Iterator[pd.DataFrame]:
    """Yield the tables of each variable's return level plot: its curve, and its observed peaks.

    The curve has confidence limits and predictive levels. The peaks are at Weibull's plotting
    positions, and are thinned to at most 200.
    """
    for name, margin in list(analysis.margin_of.items())[:MOST_PANELS]:
        extremes, rate = margin.extremes
        years_per_peak = 1 / (rate * (analysis.per_year or 1) * margin.share)
        count = len(extremes)
        years = np.geomspace(1.01 * years_per_peak, 10 * years_per_peak * count, 25)
        alone = replace(analysis, margin_of={name: margin})
        curve = alone.return_levels(years).assign(kind="model")
        yield curve.assign(predictive=_predictive_levels(alone, curve))
        rank = np.unique(np.geomspace(1, count, 200).round().astype(int))
        peaks = tail_sign(analysis.tail, name) * extremes[-rank]
        years = years_per_peak * (count + 1) / rank
        yield pd.DataFrame(
            {"station": [name] * len(rank), "years": years, "level": peaks, "kind": "observed"}
        ).assign(censored=data.margin_fits[name].is_censored(extremes[-rank]).astype(int))


def _joint_periods(data: Prepared, analysis: Analysis) -> Iterator[pd.DataFrame]:
    """Yield tables of joint return period curves, for the three most tail-dependent pairs.

    Each pair has a table of its highest observed points, and a table for each curve on which both
    variables, or either, exceed their levels once in 10 or 100 years.
    """
    strongest = analysis.tail_dependence().dropna().nlargest(3, "model")
    for a, b in zip(strongest["a"], strongest["b"], strict=True):
        at = analysis.model.positions([a, b])
        pair = data.ranks.pair(*at)
        highest = np.argsort(-pair.ranks.doubled_midranks[list(pair.at)].max(axis=0), kind="stable")
        rows = pair.rows[highest[:_MOST_POINTS]]
        parts = [("observed", np.nan, *data.standard.to_numpy()[rows][:, at].T)]
        parts += _curves(analysis, a, b)
        margins = (analysis.margin_of[a], analysis.margin_of[b])
        least = [m.level(min(1.5 * m.extremes[1], 1)) for m in margins]  # a little below the tails
        for kind, years, *point in parts:
            x, y = np.array(point)[:, (point[0] >= least[0]) & (point[1] >= least[1])]
            names = {"a": [a] * len(x), "b": [b] * len(x), "kind": kind, "years": years}
            yield pd.DataFrame(
                names | {"x": tail_sign(analysis.tail, a) * x, "y": tail_sign(analysis.tail, b) * y}
            )


def _curves(analysis: Analysis, a: Node, b: Node) -> Iterator[tuple[str, float, Array, Array]]:
    """Yield (kind, years, levels of a, levels of b) for each joint return period curve of a pair.

    On a curve of the kind "both" (AND) or "either" (OR), that event occurs once in so many years.
    Its points are found by bisection along rays in the coordinates −log(1 − p).
    """
    first, second = analysis.margin_of[a], analysis.margin_of[b]
    pair = analysis.model.pair(a, b)
    share = min(first.share, second.share)
    u, v = np.exp(np.minimum(_RAYS, 0)), np.exp(np.minimum(-_RAYS, 0))
    for kind in ("both", "either"):
        for years in _JOINT_YEARS:
            low, high = (np.full(len(u), end) for end in _LOG_SCALES)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                p, q = (-np.expm1(-np.exp(middle) * y) for y in (u, v))
                both = share * pair(p, q)
                probability = both if kind == "both" else first.share * p + second.share * q - both
                too_rare = probability * (analysis.per_year or 1) * years < 1
                low, high = np.where(too_rare, middle, low), np.where(too_rare, high, middle)
            has_a_root = high < _LOG_SCALES[1]
            yield kind, years, first.level(p[has_a_root]), second.level(q[has_a_root])


DESIGN_TABLES: dict[str, Callable[[Prepared, Analysis], pd.DataFrame]] = {
    "return_levels": level_table,
    "return_curves": lambda data, fit: _joined(
        _return_curves(data, fit), fit, [*_LEVEL_COLUMNS, "kind", "predictive", "censored"]
    ),
    "joint_periods": lambda data, fit: _joined(
        _joint_periods(data, fit), fit, ["a", "b", "kind", "years", "x", "y"]
    ),
    "station_counts": _station_counts,
}
