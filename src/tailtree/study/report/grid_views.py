"""A scenario's summary, arranged for one figure."""

import pandas as pd

from tailtree.plots.simulation import is_rate, value_label
from tailtree.study.settings.axes import as_text, as_value
from tailtree.study.settings.scenarios import NONE, Curves, Scenario, size_for
from tailtree.study.simulation.statistics import Statistic, statistic_column


def for_boxes(summary: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    return _in_every(_with_arguments(summary, scenario.argument_axes), "family")


def for_curves(
    summary: pd.DataFrame, scenario: Scenario, curves: Curves
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows that a figure shows, and the columns that get a panel for each value."""
    rows, x = summary, curves.x
    for key in ("k", "k_lambda"):
        if key != x:
            rows = _by_rule(rows, key, getattr(scenario, key))
    for key, value in curves.where.items():
        wanted = _rule(value) if key in ("k", "k_lambda") and key != x else as_value(value)
        unused = rows[key].isna() | (rows[key].eq(NONE) & (key != "noise"))
        same = [
            cell == wanted or cell == as_text(wanted) or as_value(cell) == wanted
            for cell in rows[key]
        ]
        rows = rows[unused | pd.Series(same, rows.index, bool)]
    rows = _in_every(rows, "family")
    if x in ("weights", *scenario.argument_axes):
        rows = _in_every(rows, x)
    rows = _with_arguments(rows, [key for key in scenario.argument_axes if key != x])
    keys = [*scenario.axes, "n", "noise", "family", "k_lambda", "k"]
    return rows, [key for key in keys if key != x]


def with_statistic(summary: pd.DataFrame, statistic: Statistic | None = None) -> pd.DataFrame:
    """Keep one statistic of each row, as the columns statistic, value and value_se.

    By default that is the mean of a rate, and the median of any other measure.
    """
    keys = list(summary.columns[: summary.columns.get_loc("measure")])
    rows = summary[[*keys, "measure", *summary.columns.intersection(["replications", "failed"])]]
    names = [statistic or ("mean" if rate else "median") for rate in is_rate(summary)]
    values, errors = [], []
    for name, row in zip(names, summary.to_dict("records"), strict=True):
        values.append(row[statistic_column(name, keys)])
        errors.append(row[f"{name}_se"])
    return rows.assign(statistic=names, value=values, value_se=errors)


def failure_note(summary: pd.DataFrame) -> str:
    """Say if some samples have no value, since a figure shows only the others."""
    if "failed" not in summary or not summary["failed"].any():
        return ""
    share = summary["failed"] / (summary["failed"] + summary["replications"])
    names = ", ".join(summary.loc[share > 0, "estimator"].unique())
    return f" (without the samples on which {names} failed: up to {100 * share.max():.3g}%)"


def _by_rule(rows: pd.DataFrame, key: str, values: tuple[float | str, ...]) -> pd.DataFrame:
    """Name each k as the config does, so that one share of n is one panel for every n."""
    rules = pd.DataFrame(
        [(n, str(size_for(v, n)), _rule(v)) for n in rows["n"].unique() for v in values],
        columns=["n", key, "_rule"],
    )
    merged = rows.astype({key: str}).merge(rules, on=["n", key])
    return merged.assign(**{key: merged["_rule"]}).drop(columns="_rule")


def _rule(value: float | str) -> str:
    return f"{value:g} n" if isinstance(value, float) else str(value)


def _in_every(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Repeat the rows that do not depend on a column for each of its values."""
    unused = rows[key].isna() | rows[key].eq(NONE)
    copies = [rows[unused].assign(**{key: value}) for value in rows.loc[~unused, key].unique()]
    return (
        pd.concat([rows[~unused], *copies]).sort_index(kind="stable").reset_index(drop=True)
        if copies
        else rows
    )


def _with_arguments(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Make each value of an estimator's argument an estimator of its own."""
    names = rows["estimator"]
    for key in keys:
        words = [
            f", {key} = {value_label(value)}" if pd.notna(value) else "" for value in rows[key]
        ]
        names = names + words
    return rows.assign(estimator=names)
