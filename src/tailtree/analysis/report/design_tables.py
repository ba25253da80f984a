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
_MOST_COUNTED, _COUNTS_SHOWN = 50, 12  # of the curve: its top, where it gets slow, and its points
_MOST_POINTS = 1500
_RAYS = np.sinh(np.linspace(-2.8, 2.8, 61))  # logs of slopes, closest together near the diagonal
_LOG_SCALES, _HALVINGS = (-40.0, 3.0), 40  # of the search along a ray: from never to always


_LEVEL_COLUMNS = ["station", "years", "level", "lower", "upper"]


def design_tables(data: Prepared, analysis: Analysis) -> dict[str, pd.DataFrame]:
    return {name: make(data, analysis) for name, make in DESIGN_TABLES.items()}


def level_table(
    data: Prepared, analysis: Analysis, years: Iterable[float] | None = None
) -> pd.DataFrame:
    """Tabulate the return levels; without dates it has no rows, like the other tables here."""
    if analysis.per_year is None and years is None:
        return pd.DataFrame(columns=[*_LEVEL_COLUMNS, "record", "predictive"])
    possible = [period for period in DESIGN_YEARS if period > _shortest(analysis)]
    table = analysis.return_levels(years or possible or [10 * _shortest(analysis)])
    highest = data.record.table.max()
    table["record"] = [tail_sign(analysis.tail, v) * highest[v] + 0.0 for v in table["station"]]
    return table.assign(predictive=_predictive_levels(analysis, table))


def _predictive_levels(analysis: Analysis, table: pd.DataFrame) -> list[float]:
    if not analysis.has_predictive:
        return [np.nan] * len(table)
    margins, rows = analysis.predictive().margin_of, analysis.per_year or 1
    return [
        tail_sign(analysis.tail, v) * float(margins[v].level(1 / (years * rows * margins[v].share)))
        for v, years in zip(table["station"], table["years"], strict=True)
    ]


def _shortest(analysis: Analysis) -> float:
    """The years from one row to the next."""
    return 1 / ((analysis.per_year or 1) * min(m.share for m in analysis.margin_of.values()))


def _joined(parts: Iterator[pd.DataFrame], analysis: Analysis, columns: list[str]) -> pd.DataFrame:
    return (
        pd.concat(parts, ignore_index=True) if analysis.per_year else pd.DataFrame(columns=columns)
    )


def _station_counts(data: Prepared, analysis: Analysis) -> pd.DataFrame:
    """The return period of at least m passing their own levels, in the season that all share."""
    margins, per_year, columns = (
        analysis.margin_of,
        analysis.per_year,
        ["at_least", "kind", "years", "rows"],
    )
    if per_year is None or _shortest(analysis) >= _COUNTED_YEARS:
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
    """Tabulate return level plots, with the observed peaks at Weibull's plotting positions."""
    for name, margin in list(analysis.margin_of.items())[:MOST_PANELS]:
        extremes, rate = margin.extremes
        first, count = 1 / (rate * (analysis.per_year or 1) * margin.share), len(extremes)
        years = np.geomspace(1.01 * first, 10 * first * count, 25)
        alone = replace(analysis, margin_of={name: margin})
        curve = alone.return_levels(years).assign(kind="model")
        yield curve.assign(predictive=_predictive_levels(alone, curve))
        rank = np.unique(np.geomspace(1, count, 200).round().astype(int))
        peaks, years = tail_sign(analysis.tail, name) * extremes[-rank], first * (count + 1) / rank
        yield pd.DataFrame(
            {"station": [name] * len(rank), "years": years, "level": peaks, "kind": "observed"}
        ).assign(censored=data.margin_fits[name].is_censored(extremes[-rank]).astype(int))


def _joint_periods(data: Prepared, analysis: Analysis) -> Iterator[pd.DataFrame]:
    """Tabulate joint return period curves, for the three pairs with the largest λ."""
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
    """Find the AND and OR return period curves, by bisection along rays in −log(1 − p)."""
    first, second = analysis.margin_of[a], analysis.margin_of[b]
    pair, share = analysis.model.pair(a, b), min(first.share, second.share)
    u, v = np.exp(np.minimum(_RAYS, 0)), np.exp(np.minimum(-_RAYS, 0))
    for kind in ("both", "either"):
        for years in _JOINT_YEARS:
            low, high = (np.full(len(u), end) for end in _LOG_SCALES)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                p, q = (-np.expm1(-np.exp(middle) * y) for y in (u, v))
                both = share * pair(p, q)
                probability = both if kind == "both" else first.share * p + second.share * q - both
                short = probability * (analysis.per_year or 1) * years < 1
                low, high = np.where(short, middle, low), np.where(short, high, middle)
            found = high < _LOG_SCALES[1]
            yield kind, years, first.level(p[found]), second.level(q[found])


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
