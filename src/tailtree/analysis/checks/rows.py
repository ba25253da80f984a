"""Checks of the rows that the dependence is fitted to: missing values and ties."""

from tailtree._common import by_station, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.data.ranks.sample import Ranks
from tailtree.data.table import Selection, missing_counts

# Losing this share of the rows, and of the values in the top twentieth, widens intervals by 5%.
_FEW_ROWS, _HIGH = 0.1, 0.05
# A tie of this share of k leaves a quarter of the extremes in doubt. A few tied values never
# matter.
_LARGE_TIE, _FEW_VALUES = 0.25, 8


def empty_columns(selection: Selection) -> Found:
    """Warn of columns that were left out because they have no values."""
    if not selection.empty:
        return []
    return [
        Finding(
            kind="empty-column",
            stations=selection.empty,
            message=f"column {listing(map(repr, selection.empty))} has no values and is left out",
            remedy="if it should have some, check the file and the season",
        )
    ]


def incomplete_rows(selection: Selection) -> Found:
    """Report the rows that were left out of the dependence fit for having a missing value.

    The finding is minor if at most a tenth of the rows, and of the high values, are lost. Return
    None if pairs are fitted to their overlaps, since such rows are then used.
    """
    if selection.pairwise:
        return None
    total = len(selection.all_rows)
    lost = total - len(selection.rows)
    if not lost:
        return []
    counts = missing_counts(selection.all_rows)
    high = selection.all_rows > selection.all_rows.quantile(1 - _HIGH)
    high_lost = high[selection.all_rows.isna().any(axis=1)].sum().sum() / max(high.sum().sum(), 1)
    minor = max(lost / total, high_lost) <= _FEW_ROWS
    advised = bool(selection.advice) and not minor
    return [
        Finding(
            kind="incomplete-rows",
            stations=tuple(counts),
            size=lost / total,
            message=f"{lost} of {total} rows have a missing value and are left out of the "
            f"dependence estimate (missing in {by_station(counts)})",
            remedy=selection.advice
            if advised
            else "that biases nothing unless gaps follow extremes",
            options={"incomplete": "pairwise"} if advised else {},
            minor=minor,
        )
    ]


def ties_at(ranks: Ranks, k: int, name: str = "k") -> list[Finding]:
    """Warn of variables with a large group of tied values at their k-th largest value.

    It is then arbitrary which of those values count as extreme. `name` is what the message calls k.
    """
    sizes = ranks.tie_at(k) if ranks.tied else {}
    large = {node: size for node, size in sizes.items() if size > max(_FEW_VALUES, _LARGE_TIE * k)}
    if not large:
        return []
    effect = "which can bias the estimates"
    remedy = "--ties spread (ties= in Python) avoids that"
    if ranks.ties == "spread":
        effect = "so their order was drawn to fit the other variables"
        remedy = "finer data would be surer"
    return [
        Finding(
            kind="ties",
            stations=tuple(large),
            size=max(large.values()),
            message=f"many values tie at the threshold for {name} = {k} ({by_station(large)}), "
            + effect,
            remedy=remedy,
            options={} if ranks.ties == "spread" else {"ties": "spread"},
        )
    ]


ROW_CHECKS = {"incomplete-rows": incomplete_rows, "empty-column": empty_columns}
