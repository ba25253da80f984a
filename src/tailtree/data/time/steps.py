"""The time step of a series, and bringing several series to one step."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, listing
from tailtree._options import STEP_LENGTH, STEPS

DAY = 86_400.0
_NAMED = dict(zip(STEPS, (3600.0, DAY, 7 * DAY, 30.4375 * DAY, 365.25 * DAY), strict=True))
YEAR = _NAMED["year"]
_SLACK = 0.12  # of a step: enough for February, or for a gauge that is read by eye each morning


@dataclass(frozen=True)
class Step:
    seconds: float
    dense: bool  # whether most rows follow the one before by a single step


def in_seconds(dates: pd.DatetimeIndex) -> Array:
    return dates.to_numpy().astype("datetime64[ms]").astype(np.int64) / 1000


def find_step(times: Array) -> Step | None:
    """The step of the grid that ascending times lie on, with or without gaps; None if no grid."""
    gaps = np.diff(times).round(3)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return None
    sizes, counts = np.unique(gaps, return_counts=True)
    exact = counts.max() >= max(2, 0.05 * len(gaps))
    usual = sizes[(counts >= 0.8 * counts.max()).argmax()] if exact else np.median(gaps)
    single = np.abs(gaps / usual - 1) < _SLACK
    if not single.any():
        return None
    step = float(gaps[single].mean())
    for known in (*_NAMED.values(), 3 * _NAMED["month"]):
        step = known if abs(step / known - 1) < 0.02 else step
    short = gaps[gaps < 4.5 * step] / step
    on_grid = np.abs(short - np.maximum(short.round(), 1)) < _SLACK
    return Step(step, single.mean() >= 0.5) if on_grid.mean() >= 0.85 else None


def parse_step(text: str) -> float:
    found = re.fullmatch(STEP_LENGTH, text.lower())
    if found:
        return int(found[1]) * {"s": 1, "min": 60, "h": 3600, "d": DAY}[found[2]]
    return _NAMED[text]


def step_name(seconds: float) -> str:
    """Spell a time step as the option `step` takes it."""
    for name, length in _NAMED.items():
        if seconds == length:
            return name
    unit, size = next(
        u for u in (("d", DAY), ("h", 3600), ("min", 60), ("s", 1)) if _fits(seconds, u)
    )
    return f"{max(round(seconds / size), 1)}{unit}"


def _fits(seconds: float, unit: tuple[str, float]) -> bool:
    count = seconds / unit[1]
    return unit[1] == 1 or (count > 0.98 and abs(count / round(count) - 1) < 0.03)


def step_maxima(table: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """Take each column's maximum within each step."""
    period = {_NAMED["week"]: "W", _NAMED["month"]: "M"}.get(seconds)
    if period:
        starts = table.index.to_period(period).to_timestamp()
    else:
        starts = table.index.floor(pd.Timedelta(seconds=seconds))
    return table.groupby(starts).max()


def at_span_starts(table: pd.DataFrame) -> pd.DataFrame:
    """Values of a month or longer, stamped at its start, whether they came so or not.

    A stamp on a month's first day starts a span, one in its last days ends it, and any other is
    in its middle.
    """
    dates, step = table.index, find_step(in_seconds(table.index))
    months = round(step.seconds / _NAMED["month"]) if step else 0
    if not step or months < 1 or abs(step.seconds / _NAMED["month"] - months) > _SLACK:
        return table
    back = np.where(
        dates.days_in_month - dates.day < 3, months - 1, (months - 1) // 2 * (dates.day > 1)
    )
    starts = pd.DatetimeIndex(dates.to_numpy().astype("datetime64[M]") - back, name=dates.name)
    return table.set_axis(starts.as_unit(dates.unit)) if starts.is_unique else table


def shared_step(table: pd.DataFrame) -> tuple[float, str] | None:
    """The step that the rows must be reduced to before they compare, and why; None if they do.

    Steps may differ between the variables, or between the years of one.
    """
    times, years = in_seconds(table.index), table.index.year.to_numpy()
    by_pattern: dict[bytes, float] = {}
    steps: dict[Node, float] = {}
    for name, present in zip(table.columns, table.notna().to_numpy().T, strict=True):
        pattern = np.packbits(present).tobytes()
        if pattern not in by_pattern:
            by_pattern[pattern] = _coarsest_step(times[present], years[present])
        steps[name] = by_pattern[pattern]
    coarsest = max(steps.values())
    gaps = np.diff(times[table.notna().any(axis=1).to_numpy()])
    crowded = float(np.mean((gaps > 0) & (gaps < 0.6 * coarsest))) if len(gaps) else 0.0
    if crowded <= (0 if coarsest <= DAY else 0.05):
        return None
    slow = listing(name for name, step in steps.items() if step == coarsest)
    reason = f"{slow} has a step of one {step_name(coarsest)}, at least in some years"
    reason = re.sub(r"one (?=\d)", "", reason) + ", and other rows come more often"
    if coarsest < DAY and abs(DAY / coarsest - round(DAY / coarsest)) > _SLACK / 10:
        return DAY, reason  # such as tides, which no shorter step of the clock holds one by one
    alike = min(steps.values()) == coarsest > DAY
    if alike and step_maxima(table, coarsest).count().equals(table.count()):
        return (
            coarsest,
            f"the series are stamped on different days of the {step_name(coarsest)}",
        )
    if coarsest > DAY:
        raise ValueError(
            f"the series share no time step: {reason}. If each of those values is the maximum "
            f"of its step, use --step {step_name(coarsest)} (step= in Python and in a config) "
            "to reduce all series to such maxima; otherwise leave those values out"
        )
    return coarsest, reason


def _coarsest_step(times: Array, years: Array) -> float:
    """Find a variable's step, or a coarser one in a twentieth of its years; 0 if none."""
    parts = np.split(times, np.flatnonzero(np.diff(years)) + 1)
    yearly = [find_step(part) for part in parts if len(part) > 8]
    dense = sorted((step.seconds for step in yearly if step and step.dense), reverse=True)
    whole, enough = find_step(times), len(parts) // 20
    return max(whole.seconds if whole else 0.0, dense[enough] if len(dense) > enough else 0.0)
