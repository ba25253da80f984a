"""A toy check: a flow cannot be negative."""

from tailtree._common import by_station
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.record import Record


def negative_values(record: Record) -> Found:
    counts = {name: int(count) for name, count in (record.table < 0).sum().items() if count}
    if not counts:
        return []
    return [
        Finding(
            kind="negative",
            stations=tuple(counts),
            size=sum(counts.values()),
            message=f"some values are negative ({by_station(counts)})",
            remedy="look for a change of datum",
        )
    ]
