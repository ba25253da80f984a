"""How much time a set of rows has observed. Every rate and return period rests on this.

A series has a schedule: the days of the year, the weekdays and the times of day at which it is
usually present. A year is one pass through that schedule, and a row missing from it was not
measured. In a list of occurrences, such as losses, nothing happened between the rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from tailtree._choices import Absent
from tailtree._common import Array
from tailtree.data.time.calendar import day_numbers, months_flag
from tailtree.data.time.model_calendar import LEAP_YEAR, USUAL_YEAR, day_weights
from tailtree.data.time.steps import DAY, Step, find_step, in_seconds, step_name

_REAL = day_weights(USUAL_YEAR)
_MONTH_STARTS = np.flatnonzero(LEAP_YEAR.day == 1)
UNMEASURED = "--absent unmeasured (absent= in Python and in a config)"
QUIET = "--absent quiet (absent= in Python and in a config)"


class Note(NamedTuple):
    text: str
    remedy: str = ""
    in_doubt: bool = False

    def sentence(self) -> str:
        text = f"{self.text}; {self.remedy}" if self.remedy else self.text
        return f"{text[0].upper()}{text[1:]}." if text.startswith(("the ", "some ")) else f"{text}."


@dataclass(frozen=True, kw_only=True)
class Observed:
    rows: int
    years: float
    bridged_years: float  # with the short gaps that a declustering window spans
    months: tuple[int, ...]  # those in the schedule
    off_schedule: int = 0  # rows outside the schedule
    skipped: tuple[str, ...] = ()  # what the schedule leaves out, in words

    @property
    def per_year(self) -> float:
        """The rows that a year without gaps holds."""
        return round(self.rows / self.years, 9)


class TimeAxis:
    """The reading of a table's dates, within the chosen months."""

    def __init__(
        self,
        dates: pd.DatetimeIndex,
        months: tuple[int, ...],
        absent: Absent,
        step: float | None,
        year_days: float = USUAL_YEAR,
    ) -> None:
        """Read the dates, in a calendar whose year has `year_days` days."""
        self._weights = day_weights(year_days)
        self.dates, self.months, self.absent = dates, months, absent
        found = find_step(in_seconds(dates))
        self.step = Step(step, bool(found and found.dense)) if step else found
        self.is_list = absent == "quiet" or not (self.step and self.step.dense)
        if absent == "unmeasured":  # without a step, that can only be said of blank cells
            self.is_list = self.step is None

    @property
    def daily(self) -> bool:
        return self.step is not None and self.step.seconds == DAY and not self.is_list

    def observed(self, dates: pd.DatetimeIndex, window: int = 1) -> Observed:
        """The time behind some of the rows, such as those where one variable has a value."""
        if self.is_list:
            years = len(dates) / self._listed_per_year
            return Observed(rows=len(dates), years=years, bridged_years=years, months=self.months)
        assert self.step is not None
        step, days = self.step.seconds / DAY, day_numbers(dates)
        covered = _extended(days, round(max(step, 1)))
        span = self._span(covered)
        season = self._season(covered, span)
        weekdays = self._usual(np.bincount(covered % 7, minlength=7)) | (len(span) < 28)

        def due(some: Array) -> Array:
            return season[_day_of_year(some)] & weekdays[some % 7]

        scheduled, per_day = due(days), 1 / step
        skipped = {
            "part of the year": (season != self._chosen).any(),
            "some weekdays": not weekdays.all(),
        }
        if step < 0.6 and abs(per_day - round(per_day)) < 0.02:
            slot = (in_seconds(dates) % DAY / DAY * round(per_day) + 1e-6).astype(int)
            hours = self._usual(np.bincount(slot, minlength=round(per_day))) | (len(covered) < 3)
            scheduled, per_day = scheduled & hours[slot], hours.sum()
            skipped["some hours of the day"] = not hours.all()
        days_a_year = _REAL[season].sum() * weekdays.mean()
        rows_a_year = (
            (self._weights if step <= 1 else _REAL)[season].sum() * weekdays.mean() * per_day
        )
        years = max(scheduled.sum(), 1) / (
            round(rows_a_year, 0) if 28 < step < 370 else rows_a_year
        )
        bridged = _extended(covered, window)
        in_month = np.add.reduceat(season, _MONTH_STARTS) / np.diff(_MONTH_STARTS, append=366)
        return Observed(
            rows=len(dates),
            years=float(years),
            bridged_years=float(
                max(years, due(bridged[bridged <= covered[-1]]).sum() / days_a_year)
            ),
            months=tuple((1 + np.flatnonzero(in_month >= min(0.5, in_month.max()))).tolist()),
            off_schedule=int((~scheduled).sum()),
            skipped=tuple(words for words, left_out in skipped.items() if left_out),
        )

    def notes(self, whole: Observed) -> Iterator[Note]:
        """How the dates were read. `whole` is the time of all rows that have a value."""
        yield from self._list_notes(whole) if self.is_list else self._series_notes(whole)
        if len(self._span(day_numbers(self.dates))) < 0.9 * self._chosen.sum():
            yield Note(
                "the record is shorter than a season, whose rest is taken to be like it",
                f"choose the months that it covers: {months_flag(self.dates.month.unique())}",
                in_doubt=True,
            )

    def _list_notes(self, whole: Observed) -> Iterator[Note]:
        gaps = np.diff(in_seconds(self.dates)) / DAY
        long = bool(gaps.max() > max(400, 15 * gaps.mean()))
        step = "" if self.step else "--step day "
        even = f", even in a gap of {gaps.max() / 365.25:.1f} years" if long else ""
        yield Note(
            f"the rows are read as a list of {whole.per_year:.4g} occurrences a year, with nothing "
            f"happening between them{even}",
            f"if absent rows were not measured, use {step}{UNMEASURED}",
            self.absent == "auto" and (long or self.step is not None),
        )

    def _series_notes(self, whole: Observed) -> Iterator[Note]:
        assert self.step is not None
        step = self.step.seconds
        yield Note(
            f"the rows come with the step '{step_name(step)}', {whole.per_year:.4g} in a year"
        )
        if whole.skipped:
            yield Note(
                f"the record regularly skips {' and '.join(whole.skipped)}, where nothing is taken "
                "to happen",
                f"if that time was just not measured, use {UNMEASURED}",
            )
        lacking = 1 - whole.years / self._years_spanned
        if lacking > 0.02:
            scattered = np.mean(np.diff(in_seconds(self.dates)) > 1.5 * step) > 0.15
            yield Note(
                f"{lacking:.0%} of the expected rows are absent or blank, and count as not "
                "measured",
                f"if nothing happened then, use {QUIET}",
                bool(self.absent == "auto" and scattered and lacking > 0.15),
            )
        if whole.off_schedule > 0.05 * whole.rows:
            yield Note(
                f"{whole.off_schedule} rows lie outside the times that the record usually covers, "
                "so return periods hold for the usual times at best",
                f"for those times alone, give {months_flag(whole.months)}"
                if len(whole.months) < len(self.months)
                else "leave out the other rows, or take maxima with --step day",
                in_doubt=True,
            )

    @cached_property
    def _chosen(self) -> Array:
        return LEAP_YEAR.month.isin(self.months)

    @cached_property
    def _years_spanned(self) -> float:
        days = np.unique(day_numbers(self.dates))
        days = _extended(days, round(max(self.step.seconds / DAY, 1))) if self.step else days
        span = self._span(days)
        season = self._season(days, span)
        return float(season[_day_of_year(span)].sum() / _REAL[season].sum())

    @cached_property
    def _listed_per_year(self) -> float:
        return float(self.dates.month.isin(self.months).sum() / self._years_spanned)

    def _span(self, days: Array) -> Array:
        """The chosen days from the first to the last; those of the table, for under a year."""
        first, last = days[0], days[-1]
        if last - first < 365:
            ends = day_numbers(self.dates[[0, -1]])
            first, last = min(first, ends[0]), max(last, ends[1])
        span = np.arange(first, last + 1)
        return span[self._chosen[_day_of_year(span)]]

    def _season(self, days: Array, span: Array) -> Array:
        """Which of the 366 days are in the schedule. One that the span lacks is taken to be."""
        seen, possible = (np.bincount(_day_of_year(d), minlength=366) for d in (days, span))
        near_seen, near_possible = (
            ndimage.convolve1d(count * self._chosen, np.ones(21, int), mode="wrap")
            for count in (seen, possible)
        )
        usual = self._usual(near_seen / np.maximum(near_possible, 1), seen * self._chosen)
        usual &= (seen > 0) | (np.roll(usual, 1) & np.roll(usual, -1))  # smoothing blurs its ends
        return self._chosen & (usual | (possible == 0))

    def _usual(self, presence: Array, rows: Array | None = None) -> Array:
        """Where a series is present half as often as at its median row, or more."""
        if self.absent == "unmeasured":
            return np.ones(len(presence), bool)
        weights = presence if rows is None else rows
        return presence >= 0.49 * np.quantile(presence, 0.5, weights=weights, method="inverted_cdf")


def _day_of_year(days: Array) -> Array:
    """Number the days from 0 to 365, the same date alike in every year."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return _MONTH_STARTS[months.astype(int) % 12] + (dates - months).astype(int)


def _extended(days: Array, length: int) -> Array:
    """The days that lie less than `length` after one of these ascending days."""
    every = np.arange(days[0], days[-1] + length)
    return every[every - days[np.searchsorted(days, every, side="right") - 1] < length]
