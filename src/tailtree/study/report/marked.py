"""The paper's tables for the report: each cell has our value, the printed one, and the verdict."""

from dataclasses import dataclass

import pandas as pd

from tailtree.study.report import tables

MARKS = {"reproduced": "✓", "close": "≈", "differs": "✗", "misprint": "†", "stand-in": "○"}
MARKS["inconclusive"] = "?"


@dataclass(frozen=True)
class Marked:
    """A cell of a table with our value, the paper's, and the verdict on their agreement."""

    computed: str
    printed: str
    verdict: str
    note: str


class Comparison:
    """The rows of comparison.csv, which sets each printed number and claim beside our result.

    Rows for parts that did not run are left out.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows[rows["verdict"] != "not run"].set_index("item")

    def part(self, *starts: str) -> pd.DataFrame:
        """Return the rows whose item begins with one of these texts, such as "Table 1"."""
        return self.rows[self.rows.index.str.startswith(starts)]

    def mark(self, item: str, computed: str, percent: bool = False) -> Marked | str:
        """Join our formatted value with the printed value and verdict of `item`, if it has them."""
        if item not in self.rows.index:
            return computed
        row = self.rows.loc[item]
        printed = tables.percent(float(row["paper"])) if percent else row["paper"]
        return Marked(computed, printed, row["verdict"], row["note"])

    def table1(self, table: pd.DataFrame) -> pd.DataFrame:
        """Lay out Table 1, with the printed value and the verdict in each cell."""
        shown = tables.table1_display(table).astype(object)
        for name in table["model"].unique():
            for key in "SD":
                column = f"{key} {tables.model_label(name)}"
                shown[column] = [
                    self.mark(f"Table 1: {structure} {tree} {name} {key}", computed)
                    for structure, tree, computed in shown[["structure", "tree", column]].to_numpy()
                ]
        shown["tree"] = shown.pop("structure") + " " + shown["tree"]
        return shown

    def table2(self, table: pd.DataFrame) -> pd.DataFrame:
        """Lay out the probabilities of Table 2, each with its printed value and verdict."""
        items = [f"Table 2: station {row.station} at {row.level}" for row in table.itertuples()]
        return tables.marginal_display(table, self._percentages(items, table))

    def table3(self, table: pd.DataFrame) -> pd.DataFrame:
        """Lay out the flood probabilities of Table 3, each with its printed value and verdict."""
        names = (table["tree"] + " " + table["estimator"]).replace(
            "empirical empirical", "empirical"
        )
        items = [f"Table 3: {n} at {level}" for n, level in zip(names, table["level"], strict=True)]
        return tables.flood_display(table, False, self._percentages(items, table))

    def d_hat(self, table: pd.DataFrame, n: int, printed: bool) -> pd.DataFrame:
        """Lay out each fit's D̂ and overestimation of λ, at the k_λ used and at 0.1 n and 0.05 n.

        With `printed`, the D̂ at the k_λ that was used also shows the paper's value.
        """
        used = table.loc[table["used"], "k_lambda"].iloc[0]
        rows = []
        for size in dict.fromkeys((used, round(0.1 * n), round(0.05 * n))):
            for row in table[table["k_lambda"] == size].itertuples():
                item = (
                    f"Section 6.2: D̂ {row.tree} {row.estimator}" if printed and size == used else ""
                )
                about = (f"{size} ({size / n:.2f} n)", row.tree, row.estimator)
                rows.append((*about, "D̂", self.mark(item, f"{row.d_hat:.2f}")))
                rows.append((*about, "overestimation", f"{row.overestimation:+.3f}"))
        columns = ["k_lambda", "tree", "estimator", "measure", "cell"]
        return tables.fits_display(pd.DataFrame(rows, columns=columns))

    def listed(self, *starts: str) -> pd.DataFrame:
        """Lay out the numbers and claims whose items begin with `starts`, one in each row.

        Our numbers are rounded as the paper's are. A claim has "holds" in place of a printed
        number.
        """
        rows = self.part(*starts)
        rows = rows[~rows.index.str.startswith("Section 6.2: D̂ ")]  # they have their own table
        computed = [
            text if paper == "holds" else f"{float(text):.{len(paper.partition('.')[2])}f}"
            for paper, text in rows[["paper", "ours"]].to_numpy()
        ]
        return pd.DataFrame(
            {
                "number or claim": [tables.in_symbols(item) for item in rows.index],
                "paper": rows["paper"].to_numpy(),
                "ours": computed,
                "verdict": [f"{MARKS[verdict]} {verdict}" for verdict in rows["verdict"]],
                "evidence": [
                    f"{note} Criterion: {rule}." if paper == "holds" else note
                    for paper, note, rule in rows[["paper", "note", "tolerance"]].to_numpy()
                ],
            }
        )

    def _percentages(self, items: list[str], table: pd.DataFrame) -> list[Marked | str]:
        """Format each probability as a percentage, with its printed value and verdict."""
        pairs = zip(items, table["probability"], strict=True)
        return [self.mark(item, tables.percent(p), percent=True) for item, p in pairs]
