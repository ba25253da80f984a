"""A scenario's summary, arranged for one figure or table."""

from typing import Any

import numpy as np
import pandas as pd

from tailtree.plots.series import value_label
from tailtree.plots.simulation import is_rate
from tailtree.study.report.measure_rows import Tables, has_value, measure_rows
from tailtree.study.settings.scenarios import NONE, Curves, Scenario, Statistic, Table, size_for
from tailtree.study.simulation.statistics import statistic_column


def for_boxes(summary: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Arrange summary rows for box plots.

    Each value of an estimator's argument becomes a separate estimator. A row that has no edge
    family is repeated for each family.
    """
    return _in_every(_with_arguments(summary, scenario.argument_axes, scenario), "family")


def for_curves(
    tables: Tables, scenario: Scenario, curves: Curves
) -> tuple[pd.DataFrame, list[str]]:
    """Return the summary rows of a figure against the axis `curves.x`, and the other axes.

    Each combination of values of the other axes gets a panel. A row that does not depend on an axis
    is repeated in each of its panels.
    """
    x = curves.x
    rows = measure_rows(scenario, tables, curves.measures, against_k=x == "k")
    for key in ("k", "k_lambda"):
        if key != x:
            rows = _by_rule(rows, key, getattr(scenario, key))
    for key, value in curves.where.items():
        if key in ("k", "k_lambda") and key != x:
            rows = rows[rows[key].isna() | (rows[key] == _rule(value))]
        else:
            rows = _where(rows, key, value)
    rows = _in_every(_in_every(rows, "family"), "k")
    if x in ("weights", *scenario.argument_axes):
        rows = _in_every(rows, x)
    rows = _with_arguments(rows, [key for key in scenario.argument_axes if key != x], scenario)
    keys = [*scenario.axes, "n", "noise", "family", "k_lambda", "k"]
    return rows[rows[x].notna()], [key for key in keys if key != x]


def for_overview(tables: Tables, scenario: Scenario) -> pd.DataFrame:
    """Compute main effects: for each axis of the grid, average the results over all other axes.

    The value that is averaged is a method's median, or its rate. The columns `axis` and `at` name
    the axis and its value. `average` is "mean", or "median" for a measure with infinite values.
    """
    rows = measure_rows(scenario, tables, scenario.overview)
    if rows.empty:
        return rows
    rows = with_statistic(_by_rule(_by_rule(rows, "k", scenario.k), "k_lambda", scenario.k_lambda))
    is_infinite = np.isinf(rows["value"]).groupby(rows["measure"]).transform("any")
    rows = rows.assign(average=np.where(is_infinite, "median", "mean"))
    keys, parts = ["measure", "statistic", "average", "estimator", "weights"], []
    for axis in [*scenario.axes, "n", "noise", "k", "k_lambda", "family", *scenario.argument_axes]:
        repeated = _in_every(rows, axis)
        if repeated[axis].nunique() > 1:
            values = repeated.groupby([*keys, axis], sort=False)["value"]
            part = values.agg(["mean", "median"]).rename_axis([*keys, "at"]).reset_index()
            value = part["mean"].where(part["average"] == "mean", part["median"])
            parts.append(part[[*keys, "at"]].astype({"at": object}).assign(axis=axis, value=value))
    return pd.concat(parts, ignore_index=True) if parts else rows[:0]


def for_table(tables: Tables, scenario: Scenario, table: Table) -> pd.DataFrame:
    """Return the rows of a table that the config asks for, with its one statistic."""
    rows = measure_rows(scenario, tables, table.measures)
    for key, value in table.where.items():
        rows = _where(rows, key, value)
    return with_statistic(rows, table.statistic)


def _where(rows: pd.DataFrame, key: str, value: Any) -> pd.DataFrame:
    """Keep the rows whose column `key` has this value, and the rows that do not depend on it.

    A k or k_λ may be given as a share of n, so it is resolved for each n.
    """
    kept = rows[key].isna()
    if key in ("weights", "family", "estimator"):
        kept |= rows[key] == NONE
    for n in rows["n"].unique():
        wanted = size_for(value, int(n)) if key in ("k", "k_lambda") else value
        kept |= (rows["n"] == n) & has_value(rows[key], wanted)
    return rows[kept]


def with_statistic(summary: pd.DataFrame, statistic: Statistic | None = None) -> pd.DataFrame:
    """Keep one statistic of each row, as the columns statistic, value and value_se.

    By default that is the mean of a rate, and the median of any other measure.
    """
    if summary.empty:
        return summary.assign(statistic="", value=0.0, value_se=0.0)
    keys = list(summary.columns[: summary.columns.get_loc("measure")])
    rows = summary[[*keys, "measure", *summary.columns.intersection(["replications", "failed"])]]
    names = [statistic or ("mean" if rate else "median") for rate in is_rate(summary)]
    rows = rows.assign(statistic=names, value=np.nan, value_se=np.nan)
    for name in set(names):
        has_it = (rows["statistic"] == name).to_numpy()
        columns = [statistic_column(name, keys), f"{name}_se"]
        rows.loc[has_it, ["value", "value_se"]] = summary.loc[has_it, columns].to_numpy(float)
    return rows


def failure_note(summary: pd.DataFrame) -> str:
    """Return a note for a figure's title if a method failed on some samples, and otherwise ""."""
    if "failed" not in summary or not summary["failed"].any():
        return ""
    share = summary["failed"] / (summary["failed"] + summary["replications"])
    methods = summary["estimator"].where(summary["estimator"] != NONE, summary["weights"])
    names = ", ".join(methods[share > 0].unique())
    return f" (without the samples on which {names} failed: up to {100 * share.max():.3g}%)"


def _by_rule(rows: pd.DataFrame, key: str, values: tuple[float | str, ...]) -> pd.DataFrame:
    """Replace the numbers in the column k or k_lambda by the config's spelling, such as "0.05 n".

    One share of n then has the same label for every n. `values` are those of the config.
    """
    rules = pd.DataFrame(
        [(n, str(size_for(v, int(n))), _rule(v)) for n in rows["n"].unique() for v in values],
        columns=["n", key, "_rule"],
    ).astype({"n": rows["n"].dtype, key: str})
    merged = rows.astype({key: str}).merge(rules, how="left", on=["n", key])
    return merged.assign(**{key: merged["_rule"]}).drop(columns="_rule")


def _rule(value: float | str) -> str:
    """Spell a k from the config: a float is a share of n, and anything else stays as it is."""
    return f"{value:g} n" if isinstance(value, float) else str(value)


def _in_every(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Repeat each row that has no value in the column `key` once for each of its values."""
    unused = rows[key].isna() | rows[key].isin([NONE])
    copies = [rows[unused].assign(**{key: value}) for value in rows.loc[~unused, key].unique()]
    if not copies:
        return rows
    return pd.concat([rows[~unused], *copies]).sort_index(kind="stable").reset_index(drop=True)


def _with_arguments(rows: pd.DataFrame, keys: list[str], scenario: Scenario) -> pd.DataFrame:
    """Append the values of the arguments `keys` to each estimator's name, as in "wls, step = 2"."""
    labels, names = scenario.labels, []
    for row in rows[["estimator", *keys]].to_dict("records"):
        name = row.pop("estimator")
        values = {labels.get(str(key), key): v for key, v in row.items() if pd.notna(v)}
        words = "".join(f", {key} = {value_label(value)}" for key, value in values.items())
        names.append(labels.get(name, name) + words if words else name)
    return rows.assign(estimator=names)
