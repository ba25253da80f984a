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
# A gap may differ from the step by this share, as February does, or a gauge read each morning.
_SLACK = 0.12


@dataclass(frozen=True)
class Step:
    seconds: float
    dense: bool  # whether most rows follow the one before by a single step


def in_seconds(dates: pd.DatetimeIndex) -> Array:
    """Return the dates as seconds since 1970, to the millisecond."""
    return dates.to_numpy().astype("datetime64[ms]").astype(np.int64) / 1000


def find_step(times: Array) -> Step | None:
    """Return the time step of ascending times (in seconds), or None if they are irregular.

    The step is the commonest gap, or the median if no gap is common. Within 2% it snaps to an hour,
    day, week, month, quarter or year. At least 85% of the short gaps must be near multiples of it.
    """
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
    """Return the seconds in a time step such as "day" or "6h"."""
    match = re.fullmatch(STEP_LENGTH, text.lower())
    if match:
        return int(match[1]) * {"s": 1, "min": 60, "h": 3600, "d": DAY}[match[2]]
    return _NAMED[text]


def step_name(seconds: float) -> str:
    """Spell a time step in seconds as the option `step` takes it, such as "day" or "6h"."""
    for name, length in _NAMED.items():
        if seconds == length:
            return name
    units = (("d", DAY), ("h", 3600), ("min", 60), ("s", 1))
    unit, size = next(candidate for candidate in units if _fits(seconds, candidate))
    return f"{max(round(seconds / size), 1)}{unit}"


def _fits(seconds: float, unit: tuple[str, float]) -> bool:
    """Return whether `seconds` is within 3% of a whole number of a unit, given as (name, seconds).

    The unit of one second always fits.
    """
    count = seconds / unit[1]
    return unit[1] == 1 or (count > 0.98 and abs(count / round(count) - 1) < 0.03)


def step_maxima(table: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """Return each column's block maxima over steps of `seconds`, or calendar weeks or months."""
    period = {_NAMED["week"]: "W", _NAMED["month"]: "M"}.get(seconds)
    if period:
        starts = table.index.to_period(period).to_timestamp()
    else:
        starts = table.index.floor(pd.Timedelta(seconds=seconds))
    return table.groupby(starts).max()


def at_span_starts(table: pd.DataFrame) -> pd.DataFrame:
    """Redate monthly, quarterly or yearly values to the first day of the period that they cover.

    A date on a month's first day is taken as the start of its period, one in a month's last three
    days as the end, and any other as the middle. A table with a shorter step is returned unchanged.
    """
    dates, step = table.index, find_step(in_seconds(table.index))
    months = round(step.seconds / _NAMED["month"]) if step else 0
    if not step or months < 1 or abs(step.seconds / _NAMED["month"] - months) > _SLACK:
        return table
    months_back = np.where(
        dates.days_in_month - dates.day < 3, months - 1, (months - 1) // 2 * (dates.day > 1)
    )
    starts = pd.DatetimeIndex(
        dates.to_numpy().astype("datetime64[M]") - months_back, name=dates.name
    )
    return table.set_axis(starts.as_unit(dates.unit)) if starts.is_unique else table


def shared_step(table: pd.DataFrame) -> tuple[float, str] | None:
    """Return the step (in seconds) to which all series must be reduced, with the reason in words.

    Steps may differ between the variables, or between the years of one variable. None means that
    the rows are comparable already. Raise ValueError if values would have to be merged over more
    than a day, which the user must confirm.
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
        return DAY, reason  # The step does not divide a day, as with tides.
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
    """Return a variable's time step in seconds, or 0 if it has none.

    If over a twentieth of its years have a coarser step, that is returned. `times` are in seconds,
    and `years` gives the year of each.
    """
    parts = np.split(times, np.flatnonzero(np.diff(years)) + 1)
    yearly = [find_step(part) for part in parts if len(part) > 8]
    dense = sorted((step.seconds for step in yearly if step and step.dense), reverse=True)
    whole, enough = find_step(times), len(parts) // 20
    return max(whole.seconds if whole else 0.0, dense[enough] if len(dense) > enough else 0.0)
