"""The tables of a scenario, arranged for LaTeX and for the report."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from tailtree._display import format_cell, target_parts
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.io.latex import latex
from tailtree.study.report.grid_views import with_statistic
from tailtree.study.report.tables import HEADINGS, labelled, spread
from tailtree.study.report.words import joined
from tailtree.study.settings.scenarios import NONE
from tailtree.study.simulation.statistics import Statistic

_PLURALS = {
    "mean": "means",
    "median": "medians",
    "sd": "standard deviations",
    "rmse": "root mean squares",
}


def tree_error_display(table: pd.DataFrame) -> pd.DataFrame:
    keys = _before(table, "weights")
    shown = labelled(table[[*keys, "weights", "k_lambda"]])
    shown["a wrong edge (95% interval)"] = [
        f"{100 * p:.1f}% ({100 * low:.1f}–{100 * high:.1f})"
        for p, low, high in table[["wrong_tree", "lower", "upper"]].itertuples(index=False)
    ]
    for key in ("one_wrong", "two_wrong", "wrong_edge_rate", "tied"):
        pairs = zip(table[key], table[f"{key}_se"], strict=True)
        shown[key.replace("_", " ")] = [f"{100 * p:.1f} ± {100 * se:.1f}%" for p, se in pairs]
    without_k = [name for name, record in TREE_WEIGHTS.items() if not record.uses_k_lambda]
    shown["k_lambda"] = shown["k_lambda"].astype(str).mask(table["weights"].isin(without_k), "")
    constant = [key for key in keys if table[key].nunique() == 1]
    return shown.drop(columns=constant).rename(columns=HEADINGS)


def summary_display(table: pd.DataFrame) -> pd.DataFrame:
    """Show the mean of each rate and the median of every other measure, with their errors."""
    rows = with_statistic(table)
    cells = [
        "" if pd.isna(value) else _with_minus(f"{value:.3f} ± {error:.3f}")
        for value, error in zip(rows["value"], rows["value_se"], strict=True)
    ]
    return _by_measure(rows, cells)


def statistic_caption(table: pd.DataFrame, statistic: Statistic | None = None) -> str:
    """Say which statistic a table shows of each measure."""
    rows = with_statistic(table, statistic)
    words = [_PLURALS[name] for name in rows["statistic"].unique()]
    if len(words) > 1:
        rates = rows.loc[rows["statistic"] == "mean", "measure"].unique()
        words = [f"medians, and means for {joined(list(map(measure_label, rates)))},"]
    return f"{words[0]} ± Monte Carlo standard errors"


def _with_minus(text: str) -> str:
    return text.replace("-", "−").replace("inf", "∞")


def paired_display(table: pd.DataFrame) -> pd.DataFrame:
    """Mean differences from the baseline, to the second digit of their Monte Carlo errors."""
    cells = []
    for difference, se in zip(table["difference"], table["difference_se"], strict=True):
        digits = min(max(1 - math.floor(math.log10(se)), 0), 8) if 0 < se < math.inf else 3
        cells.append(_with_minus(f"{difference:+.{digits}f} ± {se:.{digits}f}"))
    return _by_measure(table, cells)


def paired_caption(table: pd.DataFrame) -> str:
    names = " or ".join(table["baseline"].unique()) or "the baseline"
    return f"mean differences from {names} on the same samples, ± Monte Carlo standard errors"


def failure_display(summary: pd.DataFrame) -> pd.DataFrame:
    """The cells in which a plugin gave no value on some samples."""
    if "failed" not in summary:
        return pd.DataFrame()
    rows = summary[summary["failed"] > 0]
    cells = [f"{row.failed} of {row.failed + row.replications}" for row in rows.itertuples()]
    return _by_measure(rows.drop(columns="failed"), cells, _varying(summary))


def _varying(table: pd.DataFrame) -> list[str]:
    """Choose the columns that name a row: those that vary, and always k."""
    keys = _before(table, "measure")
    arguments = keys[keys.index("estimator") + 1 :]
    keys = [*_before(table, "weights"), "family", "k_lambda", "weights", "estimator", *arguments]
    used = table.replace({"family": {NONE: None}, "weights": {NONE: None}})
    keys = [key for key in keys if used[key].nunique() > 1 or key == "k"]
    if "k_lambda" in keys and table.groupby("n")["k_lambda"].nunique().max() == 1:
        keys.remove("k_lambda")  # n tells it
    if "estimator" not in keys and "baseline" in table:
        keys.insert(-1, "estimator")
    return keys


def _by_measure(
    table: pd.DataFrame, cells: Sequence[str], keys: list[str] | None = None
) -> pd.DataFrame:
    """Give each measure a column. A cell that leaves out some samples says how many."""
    keys = keys or _varying(table)
    if "failed" in table:
        notes = [f" ({count} failed)" if count else "" for count in table["failed"]]
        cells = [(cell + note).strip() for cell, note in zip(cells, notes, strict=True)]
    named = labelled(table).assign(cell=cells)
    named["measure"] = named["measure"].map(measure_label)
    named[keys] = named[keys].map(format_cell)
    return spread(named, keys, "measure").rename(columns=HEADINGS)


def _before(table: pd.DataFrame, column: str) -> list[str]:
    return list(table.columns[: table.columns.get_loc(column)])


def measure_label(name: str) -> str:
    if not name.startswith("ae_"):
        return "normalised D̂" if name == "d_hat" else name.replace("_", " ")
    how, nodes, level = target_parts(name.removeprefix("ae_"))
    return f"AE{'' if how == 'any' else ', all of'} {{{nodes}}} at {level}"


def scenario_latex(title: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    summary, labels = summary_display(tables["summary"]), len(_varying(tables["summary"]))
    errors = tree_error_display(tables["tree_errors"])
    return {
        "summary": latex(summary, f"{title}: {statistic_caption(tables['summary'])}.", labels),
        "tree_errors": latex(
            errors,
            f"{title}: samples with a wrong tree, ± Monte Carlo standard errors.",
            errors.shape[1] - 5,
        ),
    }


def paired_latex(title: str, table: pd.DataFrame) -> str:
    return latex(paired_display(table), f"{title}: {paired_caption(table)}.", len(_varying(table)))
