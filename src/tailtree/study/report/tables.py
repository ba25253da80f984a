"""Result tables as the paper prints them, for LaTeX and for the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tailtree._display import format_cell
from tailtree.io.output import booktabs, latex_escape
from tailtree.study.settings.cases import Case

_TREES = {"lambda": "λ", "tau": "τ", "empirical": "Empirical"}
_ESTIMATORS = {"moments": "MM", "m": "M", "wls": "WLS", "empirical": ""}
# pdfLaTeX knows accented Latin letters but not these.
_MATHS = str.maketrans(
    {"λ": r"$\lambda$", "τ": r"$\tau$", "γ": r"$\gamma$", "Γ": r"$\Gamma$", "Ψ": r"$\Psi$"}
    | {chr(0x2080 + i): f"$_{i}$" for i in range(10)}
    | {"∞": r"$\infty$", "−": "$-$", "±": r"$\pm$", "ρ": r"$\rho$", "⅓": "1/3"}
)


def percent(p: float) -> str:
    return f"{100 * p:.2f}%"


def model_label(name: str) -> str:
    symbol = {"gamma": "Γ", "psi": "Ψ"}.get(name[:-1])
    return symbol + chr(0x2080 + int(name[-1])) if symbol and name[-1].isdigit() else name


def table1_display(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.drop_duplicates(["structure", "tree"])[["structure", "tree"]].reset_index(
        drop=True
    )
    for name, rows in table.groupby("model", sort=False):
        for key in "SD":
            wide[f"{key} {model_label(name)}"] = [f"{value:.3f}" for value in rows[key]]
    return wide


def marginal_display(table: pd.DataFrame) -> pd.DataFrame:
    return _by_level(table.assign(cell=table["probability"].map(percent)), ["station"])


def flood_display(table: pd.DataFrame, intervals: bool) -> pd.DataFrame:
    cells = [
        percent(p) + (f" ({100 * low:.2f}–{100 * high:.2f})" if intervals and low >= 0 else "")
        for p, low, high in table[["probability", "lower", "upper"]].itertuples(index=False)
    ]
    named = table.replace({"tree": _TREES, "estimator": _ESTIMATORS}).assign(cell=cells)
    return _by_level(named, ["tree", "estimator"])


def tree_error_display(table: pd.DataFrame) -> pd.DataFrame:
    shown = table[["n", "noise", "weights", "k_lambda"]].replace({"weights": _TREES})
    shown["a wrong edge (95% interval)"] = [
        f"{100 * p:.1f}% ({100 * low:.1f}–{100 * high:.1f})"
        for p, low, high in table[["wrong_tree", "lower", "upper"]].itertuples(index=False)
    ]
    for key in ("one_wrong", "two_wrong", "wrong_edge_rate", "tied"):
        pairs = zip(table[key], table[f"{key}_se"], strict=True)
        shown[key.replace("_", " ")] = [f"{100 * p:.1f} ± {100 * se:.1f}%" for p, se in pairs]
    return shown


def summary_display(table: pd.DataFrame) -> pd.DataFrame:
    """Medians with their Monte Carlo standard errors; only what varies gets a column."""
    keys = ["n", "noise", "family", "k_lambda", "weights", "estimator", "k"]
    keys = [key for key in keys if table[key].nunique() > 1 or key == "k"]
    cells = [
        f"{m:.3f} ± {se:.3f}" for m, se in zip(table["median"], table["median_se"], strict=True)
    ]
    named = table.replace({"weights": _TREES, "estimator": _ESTIMATORS}).assign(cell=cells)
    named["measure"] = named["measure"].str.replace("_", " ").str.replace("ae ", "AE ")
    return _spread(named, keys, "measure")


def validation_display(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "data": row.data,
            "question": row.question,
            "factor": f"{row.factor:.2f} ± {row.factor_se:.2f}",
            "coverage, %": f"{100 * row.coverage:.0f} ± {100 * row.coverage_se:.0f}",
            "width": f"{row.width:.2f} ± {row.width_se:.2f}",
            "remark": "; ".join(
                [row.verdict] * (row.verdict != "within bounds")
                + [f"warns in {row.warned:.0%}"] * bool(row.warned >= 0)
            ),
        }
        for row in table.itertuples()
    ]
    return pd.DataFrame(rows)


def latex(table: pd.DataFrame, caption: str, labels: int = 1) -> str:
    """Booktabs, with `labels` leading columns of names and a rule where the first changes."""

    def tex(value: Any) -> str:
        return latex_escape(format_cell(value)).translate(_MATHS)

    first = table.iloc[:, 0]
    blocks = (first != first.shift()).cumsum() if labels > 1 else first.isna()
    groups = [
        [list(map(tex, row)) for row in rows.itertuples(index=False)]
        for _, rows in table.groupby(blocks.to_numpy())
    ]
    head = " & ".join(map(tex, table.columns)) + r" \\"
    return booktabs([head], groups, "l" * labels + "r" * (table.shape[1] - labels), tex(caption))


def scenario_latex(title: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    summary = summary_display(tables["summary"])
    labels = list(summary.columns).index("k") + 1
    return {
        "summary": latex(summary, f"{title}: medians ± Monte Carlo standard errors.", labels),
        "tree_errors": latex(
            tree_error_display(tables["tree_errors"]), f"{title}: wrong trees.", 4
        ),
    }


def case_latex(case: Case, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    title, margins = case.title, tables["margins"]
    record = tables["stations"].drop(columns=["longitude", "latitude", "x", "y"], errors="ignore")
    return {
        "marginal_probabilities": latex(
            marginal_display(tables["marginal_probabilities"]),
            f"{title}: GPD-based probabilities of passing each empirical quantile.",
        ),
        "flood_probabilities": latex(
            flood_display(tables["flood_probabilities"], intervals=bool(case.bootstrap)),
            f"{title}: probabilities of a flood at one or more of the chosen stations.",
            labels=2,
        ),
        "stations": latex(record.rename(columns=_words), f"{title}: the records in the season."),
        "margins": latex(margins.rename(columns=_words), f"{title}: thresholds and GPD estimates."),
    }


def _words(name: str) -> str:
    return name.replace("_", " ")


def _by_level(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return _spread(table.assign(level=[f"q {level:g}" for level in table["level"]]), keys, "level")


def _spread(table: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Pivot the cells, keeping rows and columns in their order of appearance."""
    wide = table.pivot(index=keys, columns=column, values="cell")[table[column].unique()]
    return table[keys].drop_duplicates().merge(wide.reset_index(), how="left").fillna("")
