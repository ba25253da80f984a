"""The tables of a scenario, arranged for LaTeX and for the report."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from tailtree._display import format_cell
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.io.latex import latex, long_latex
from tailtree.study.report.grid_views import with_statistic
from tailtree.study.report.tables import HEADINGS, labelled, spread
from tailtree.study.report.words import joined
from tailtree.study.settings.scenarios import NONE, Scenario, TargetSpec

Labels = Mapping[str, str] | None  # from the config, by the name of a method, measure or axis

_PLURALS = {
    "mean": "means",
    "median": "medians",
    "sd": "standard deviations",
    "rmse": "root mean squares",
}
_MOST_DIGITS = 8


def tree_error_display(table: pd.DataFrame, labels: Labels = None) -> pd.DataFrame:
    """Format how often each learned tree is wrong, as percentages with their standard errors."""
    keys = _before(table, "weights")
    shown = labelled(table[[*keys, "weights", "k_lambda"]], labels)
    if "failed" in table and table["failed"].any():
        shown["failed"] = table["failed"]
    shown["a wrong edge (95% interval)"] = [
        "" if pd.isna(p) else f"{100 * p:.1f}% ({100 * low:.1f}–{100 * high:.1f})"
        for p, low, high in table[["wrong_tree", "lower", "upper"]].itertuples(index=False)
    ]
    for key in ("one_wrong", "two_wrong", "wrong_edge_rate", "tied"):
        shown[key.replace("_", " ")] = [
            "" if pd.isna(p) else f"{_with_error(100 * p, 100 * error, 1)}%"
            for p, error in zip(table[key], table[f"{key}_se"], strict=True)
        ]
    without_k = [name for name, record in TREE_WEIGHTS.items() if not record.uses_k_lambda]
    shown["k_lambda"] = shown["k_lambda"].astype(str).mask(table["weights"].isin(without_k), "")
    constant = [key for key in keys if table[key].nunique() == 1]
    return shown.drop(columns=constant).rename(columns=_headings(keys, labels))


def summary_display(summary: pd.DataFrame, labels: Labels = None) -> pd.DataFrame:
    """Show the mean of each rate and the median of every other measure, with their errors."""
    rows = with_statistic(summary)
    cells = [
        _with_error(value, error, 3) for value, error in rows[["value", "value_se"]].to_numpy()
    ]
    return _by_measure(rows, cells, labels)


def summary_caption(summary: pd.DataFrame, labels: Labels = None) -> str:
    return statistic_caption(with_statistic(summary), labels)


def statistic_display(rows: pd.DataFrame, labels: Labels = None) -> pd.DataFrame:
    """Format a table from the config. Each measure gets the digits that its median error allows."""
    errors = rows["value_se"].where(rows["value_se"].between(0, math.inf, inclusive="neither"))
    typical = errors.groupby(rows["measure"]).transform("median")
    cells = list(map(_with_error, rows["value"], rows["value_se"], map(_digits, typical)))
    return _by_measure(rows, cells, labels)


def statistic_caption(rows: pd.DataFrame, labels: Labels = None) -> str:
    """Say which statistic a table shows of each measure."""
    words = joined([_PLURALS[name] for name in rows["statistic"].unique()] or ["values"])
    if rows["statistic"].nunique() > 1:
        rates = rows.loc[rows["statistic"] == "mean", "measure"].unique()
        words = f"medians, and means for {joined([measure_label(m, labels) for m in rates])},"
    return f"{words} ± Monte Carlo standard errors"


def paired_display(table: pd.DataFrame, labels: Labels = None) -> pd.DataFrame:
    """Show the mean differences from the baseline, to the second digit of their errors."""
    cells = [
        _with_error(difference, error, _digits(error), sign="+")
        for difference, error in zip(table["difference"], table["difference_se"], strict=True)
    ]
    baselines = [_baseline_label(name, labels) for name in table["baseline"]]
    return _by_measure(table.assign(baseline=baselines), cells, labels)


def paired_caption(table: pd.DataFrame, labels: Labels = None) -> str:
    """Return the caption of the paired differences, which names their baseline."""
    names = [_baseline_label(name, labels) for name in table["baseline"].unique()]
    heads = dict.fromkeys(name.partition(", ")[0] for name in names)  # a column has the rest
    name = names[0] if len(names) == 1 else " or ".join(heads) or "the baseline"
    return f"mean differences from {name} on the same samples, ± Monte Carlo standard errors"


def failure_display(summary: pd.DataFrame, labels: Labels = None) -> pd.DataFrame:
    """Tabulate the settings in which a plugin gave no value on some samples, and on how many."""
    if "failed" not in summary:
        return pd.DataFrame()
    rows = summary[summary["failed"] > 0]
    cells = [f"{row.failed} of {row.failed + row.replications}" for row in rows.itertuples()]
    return _by_measure(rows.drop(columns="failed"), cells, labels, _varying(summary))


def table_labels(scenario: Scenario) -> dict[str, str]:
    """Return the config's labels, with a column heading for each approximation error AE."""
    symbol = scenario.labels.get("ae", "AE")
    headings = {name: ae_heading(target, symbol) for name, target in scenario.ae_targets.items()}
    return headings | scenario.labels


def ae_heading(target: TargetSpec, symbol: str = "AE") -> str:
    """Return the heading of an approximation error, such as "AE {1,2,3} at 0.999"."""
    nodes, level, how = target
    all_of = "" if how == "any" else ", all of"
    return f"{symbol}{all_of} {{{','.join(map(str, nodes))}}} at {level}"


def measure_label(name: str, labels: Labels = None) -> str:
    if labels and name in labels:
        return labels[name]
    return "normalised D̂" if name == "d_hat" else name.replace("_", " ")


def scenario_latex(
    title: str, tables: Mapping[str, pd.DataFrame], labels: Labels = None
) -> dict[str, str]:
    return {
        "summary": summary_latex(title, tables["summary"], labels),
        "tree_errors": tree_error_latex(title, tables["tree_errors"], labels),
    }


def summary_latex(
    title: str, summary: pd.DataFrame, labels: Labels = None, *, is_long: bool = False
) -> str:
    caption = f"{title}: {summary_caption(summary, labels)}."
    typeset = long_latex if is_long else latex
    return typeset(summary_display(summary, labels), caption, len(_varying(summary)))


def tree_error_latex(title: str, table: pd.DataFrame, labels: Labels = None) -> str:
    shown = tree_error_display(table, labels)
    caption = f"{title}: samples with a wrong tree, ± Monte Carlo standard errors."
    return latex(shown, caption, shown.shape[1] - 5)


def paired_latex(title: str, table: pd.DataFrame, labels: Labels = None) -> str:
    caption = f"{title}: {paired_caption(table, labels)}."
    return latex(paired_display(table, labels), caption, len(_varying(table)))


def statistic_latex(title: str, rows: pd.DataFrame, labels: Labels = None) -> str:
    caption = f"{title}: {statistic_caption(rows, labels)}."
    return latex(statistic_display(rows, labels), caption, len(_varying(rows)))


def _with_error(value: float, error: float, digits: int, sign: str = "") -> str:
    if pd.isna(value):
        return ""
    text = f"{value:{sign}.{digits}f} ± {error:.{digits}f}"
    return text.replace("-", "−").replace("inf", "∞")


def _digits(error: float) -> int:
    """Return how many decimals show a standard error to two significant digits."""
    if not 0 < error < math.inf:
        return 3
    return min(max(1 - math.floor(math.log10(error)), 0), _MOST_DIGITS)


def _baseline_label(name: str, labels: Labels) -> str:
    """Replace each name in a baseline such as "m, true-tree" by its label from the config."""
    return ", ".join((labels or {}).get(part, part) for part in name.split(", "))


def _varying(table: pd.DataFrame) -> list[str]:
    """Choose the columns that are needed to tell the rows of a summary apart.

    They are the settings that vary, and k wherever there is one. A table of trees always shows the
    tree, and a paired table the estimator.
    """
    keys = _before(table, "measure")
    arguments = keys[keys.index("estimator") + 1 :]
    keys = [*_before(table, "weights"), "family", "k_lambda", "weights", "estimator", *arguments]
    counts = table[keys].nunique()
    for key in ("family", "weights"):
        counts[key] = len(set(table[key]) - {NONE})
    if table.groupby("n")["k_lambda"].nunique().max() == 1:
        counts["k_lambda"] = 1  # it follows from n
    always = {"k"} if counts["k"] else set()
    if (table["estimator"] == NONE).any():
        always.add("weights")
    elif "baseline" in table:
        always.add("estimator")
    return [key for key in keys if counts[key] > 1 or key in always] or ["estimator"]


def _by_measure(
    table: pd.DataFrame, cells: Sequence[str], labels: Labels, keys: list[str] | None = None
) -> pd.DataFrame:
    """Pivot the formatted `cells`, one for each row of the table, to a column for each measure.

    A cell that leaves out some samples says how many.
    """
    keys = keys or _varying(table)
    if "failed" in table:
        notes = [f" ({count} failed)" if count else "" for count in table["failed"]]
        cells = [(cell + note).strip() for cell, note in zip(cells, notes, strict=True)]
    named = labelled(table, labels).assign(cell=cells)
    named["k"] = ["" if pd.isna(k) else str(int(k)) for k in table["k"]]
    named[keys] = named[keys].map(format_cell)
    headings = {name: measure_label(name, labels) for name in table["measure"]}
    return spread(named, keys, "measure").rename(columns=_headings(keys, labels) | headings)


def _headings(keys: Sequence[str], labels: Labels) -> dict[str, str]:
    """Return the headings of the key columns: the config's labels, or else the defaults."""
    return HEADINGS | {key: text for key, text in (labels or {}).items() if key in keys}


def _before(table: pd.DataFrame, column: str) -> list[str]:
    return list(table.columns[: table.columns.get_loc(column)])
