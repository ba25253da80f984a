"""Result tables as the paper prints them, for LaTeX and for the report."""

from collections.abc import Mapping, Sequence

import pandas as pd

from tailtree._display import worded
from tailtree.estimation.methods import labels_of
from tailtree.io.latex import latex
from tailtree.study.paper.table1 import ROUNDING
from tailtree.study.report.words import flood_caption
from tailtree.study.settings.cases import Case

HEADINGS = {"weights": "tree", "k_lambda": "k of λ̂"}


def percent(p: float) -> str:
    return f"{100 * p:.2f}%"


def model_label(name: str) -> str:
    """Turn a model's name into the paper's symbol, such as gamma4 into Γ₄; keep other names."""
    symbol = {"gamma": "Γ", "psi": "Ψ"}.get(name[:-1])
    if symbol and name[-1].isdigit():
        return symbol + "₀₁₂₃₄₅₆₇₈₉"[int(name[-1])]
    return name


def in_symbols(text: str) -> str:
    """Replace the names of the paper's models in a text by their symbols, such as psi4 by Ψ₄."""
    return " ".join(map(model_label, text.split()))


def table1_display(table: pd.DataFrame) -> pd.DataFrame:
    """Lay out Table 1 with a row for each tree, and the columns S and D for each model."""
    wide = table.drop_duplicates(["structure", "tree"])[["structure", "tree"]].reset_index(
        drop=True
    )
    for name, rows in table.groupby("model", sort=False):
        for key in "SD":
            wide[f"{key} {model_label(name)}"] = [f"{value:.3f}" for value in rows[key]]
    return wide


def table1_latex(table: pd.DataFrame, printed: pd.DataFrame) -> str:
    """Typeset Table 1, with a dagger on each value that is not the `printed` one."""
    shown, keys = table1_display(table), ["structure", "tree", "model"]
    both = table.merge(printed, how="left", on=keys, suffixes=("", "_printed"))
    for name, rows in both.groupby("model", sort=False):
        for key in "SD":
            differs = (rows[key] - rows[f"{key}_printed"]).abs().round(12) > ROUNDING
            column = f"{key} {model_label(name)}"
            shown[column] = shown[column].mask(differs.to_numpy(), "†" + shown[column])
    caption = (
        "The edge sum S and the approximation error D of every tree on four nodes. † marks a value "
        "that differs from the one in the manuscript of Hu, Peng and Segers (2024)."
    )
    return latex(shown, caption, labels=2)


def marginal_display(table: pd.DataFrame, cells: Sequence[object] = ()) -> pd.DataFrame:
    """Lay out Table 2 with a row for each station and a column for each quantile level.

    `cells` may replace the percentages, one for each row of `table`.
    """
    return _by_level(table.assign(cell=cells or table["probability"].map(percent)), ["station"])


def flood_display(
    table: pd.DataFrame, intervals: bool, cells: Sequence[object] = ()
) -> pd.DataFrame:
    """Lay out Table 3 with a row for each tree and estimator, and a column for each level.

    `cells` may replace the percentages, one for each row of `table`.
    """
    if not cells:
        texts = []
        for p, low, high in table[["probability", "lower", "upper"]].itertuples(index=False):
            has_interval = intervals and low >= 0  # a missing limit is NaN
            limits = f" ({100 * low:.2f}–{100 * high:.2f})" if has_interval else ""
            texts.append(percent(p) + limits)
        cells = texts
    named = labelled(table).assign(cell=cells)
    return _by_level(named, ["tree", "estimator"])


def fits_display(table: pd.DataFrame) -> pd.DataFrame:
    """Pivot to a row for each k_λ and tree, and a column for each measure and estimator."""
    named = labelled(table)
    named = named.assign(column=named["measure"] + ", " + named["estimator"])
    shown = spread(named, ["k_lambda", "tree"], "column")
    order = named.sort_values("measure", kind="stable")["column"].unique()
    return shown[["k_lambda", "tree", *order]].rename(columns=HEADINGS)


def claims_display(table: pd.DataFrame) -> pd.DataFrame:
    """Format on how many random models each claim holds, overall and by thirds of their scale."""
    shown = pd.DataFrame({"claim": table["item"].str.partition(": ")[2]})
    for key in ("holds", "fails", "inconclusive"):
        shown[key] = table[key].astype(str)
    for band in ("small", "middle", "large"):
        if table[f"share_{band}"].notna().all():
            heading = f"holds at scales to {table[f'{band}_up_to'].max():.2g}"
            shown[heading] = [f"{share:.0%}" for share in table[f"share_{band}"]]
    return shown


def larger_k_display(table: pd.DataFrame) -> pd.DataFrame:
    """Format the median D̂ at the least and the largest k, and say whether it falls or rises."""
    words = table["verdict"].replace({"holds": "falls", "does not hold": "rises"})
    cells = [
        f"{row.at_least_k:.3f} to {row.at_largest_k:.3f} ({words[row.Index]})"
        for row in table.itertuples()
    ]
    named = labelled(table).assign(cell=cells)
    keys = [k for k in ("n", "weights") if table[k].nunique() > 1] + ["noise", "k_lambda"]
    return spread(named, keys, "estimator").rename(columns=HEADINGS)


def tied_display(table: pd.DataFrame) -> pd.DataFrame:
    """Format the range of each flood probability over the tied λ trees, as rows for Table 3."""
    ends = table.groupby(["estimator", "level"], sort=False)["probability"].agg(["min", "max"])
    cells = [f"{100 * low:.2f}–{100 * high:.2f}%" for low, high in ends.to_numpy()]
    named = labelled(ends.reset_index())
    return _by_level(named.assign(cell=cells, tree="tied λ trees"), ["tree", "estimator"])


def validation_display(table: pd.DataFrame) -> pd.DataFrame:
    """Format each validation case's bias factor, coverage and width, with their standard errors."""
    rows = [
        {
            "data": row.data,
            "question": row.question,
            "factor": f"{row.factor:.2f} ± {row.factor_se:.2f}",
            "coverage, %": f"{100 * row.coverage:.0f} ± {100 * row.coverage_se:.0f}",
            "width": f"{row.width:.2f} ± {row.width_se:.2f}",
            "remark": _remark(row.verdict, row.warned),
        }
        for row in table.itertuples()
    ]
    return pd.DataFrame(rows)


def risk_display(table: pd.DataFrame) -> pd.DataFrame:
    """Format the true risk of each kind of 100-year level, relative to 1/100, where 1 is right."""
    table = table[table["risk"].notna()]
    names = {"risk": "estimate", "predictive_risk": "predictive", "flat_risk": "flat prior"}
    shown = table[["data"]].copy()
    for key, name in names.items():
        shown[name] = [f"{x:.2f} ± {se:.2f}" for x, se in table[[key, f"{key}_se"]].to_numpy()]
    shown["coverage, %"] = [f"{100 * share:.0f}" for share in table["coverage"]]
    return shown.assign(remark=table["verdict"].replace("within bounds", ""))


def _remark(verdict: str, warned: float) -> str:
    """Name any bound that a validation case misses, and the share of its fits that warned."""
    parts = [] if verdict == "within bounds" else [verdict]
    if pd.notna(warned):
        parts.append(f"warns in {warned:.0%}")
    return "; ".join(parts)


def case_latex(case: Case, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Typeset a case study's probabilities, stations and margins as LaTeX tables, by name."""
    title, margins = case.title, tables["margins"]
    record = tables["stations"].drop(columns=["longitude", "latitude", "x", "y"], errors="ignore")
    floods, tied = flood_display(tables["flood_probabilities"], bool(case.bootstrap)), ""
    if case.lists_ties and len(tables["tied_trees"]):
        floods = pd.concat([floods, tied_display(tables["tied_trees"])])
        tied = " The last rows give the range over the maximum trees that tie."
    return {
        "marginal_probabilities": latex(
            marginal_display(tables["marginal_probabilities"]),
            f"{title}: GPD-based probabilities of passing each empirical quantile.",
        ),
        "flood_probabilities": latex(
            floods,
            f"{title}. {flood_caption(case, tables)}{tied}",
            labels=2,
        ),
        "stations": latex(worded(record), f"{title}: the records in the season."),
        "margins": latex(worded(margins), f"{title}: thresholds and GPD estimates."),
    }


def labelled(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Replace the names of trees and estimators by their labels, from the config or built in."""
    table, labels = table.copy(), labels or {}
    for column in {"tree", "weights", "estimator"} & set(table):
        table[column] = [labels.get(name) or labels_of(name).table for name in table[column]]
    if "tree" in table:  # the row of a case study that counts floods, and fits nothing
        table = table.replace({"tree": {"empirical": "Empirical"}, "estimator": {"empirical": ""}})
    return table


def _by_level(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return spread(table.assign(level=[f"q = {level:g}" for level in table["level"]]), keys, "level")


def spread(table: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Pivot the column "cell" to a row for each of `keys` and a column for each value of `column`.

    Rows and columns keep their order of appearance.
    """
    wide = table.pivot(index=keys, columns=column, values="cell")[table[column].unique()]
    return table[keys].drop_duplicates().merge(wide.reset_index(), how="left").fillna("")
