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
    """A remark on how the dates were read. If it is `in_doubt`, the user gets a warning."""

    text: str
    remedy: str = ""
    in_doubt: bool = False

    def sentence(self) -> str:
        """Join the text and the remedy as a sentence, capitalised if it opens with "the" or "some".

        Any other opening, such as a number or a station's name, keeps its case.
        """
        text = f"{self.text}; {self.remedy}" if self.remedy else self.text
        return f"{text[0].upper()}{text[1:]}." if text.startswith(("the ", "some ")) else f"{text}."


@dataclass(frozen=True, kw_only=True)
class Observed:
    """The time that some rows have observed. Their schedule is the times they usually cover."""

    rows: int
    years: float
    bridged_years: float  # also counts the short gaps that a declustering window spans
    months: tuple[int, ...]  # the months in the schedule
    off_schedule: int = 0  # rows outside the schedule
    skipped: tuple[str, ...] = ()  # what the schedule leaves out, in words

    @property
    def per_year(self) -> float:
        """The number of rows in a year without gaps."""
        return round(self.rows / self.years, 9)


class TimeAxis:
    """A table's dates within the chosen months, read as a regular series or as occurrences."""

    def __init__(
        self,
        dates: pd.DatetimeIndex,
        months: tuple[int, ...],
        absent: Absent,
        step: float | None,
        year_days: float = USUAL_YEAR,
    ) -> None:
        """Find the time step, and decide whether the rows are a series or a list of occurrences.

        `absent` says what a missing row means: "unmeasured", "quiet" (nothing happened, as in a
        list) or "auto". `step` is in seconds, or None to infer it. A year has `year_days` days.
        """
        self._weights = day_weights(year_days)
        self.dates, self.months, self.absent = dates, months, absent
        inferred = find_step(in_seconds(dates))
        self.step = Step(step, bool(inferred and inferred.dense)) if step else inferred
        self.is_list = absent == "quiet" or not (self.step and self.step.dense)
        if absent == "unmeasured":  # Without a step, only blank cells can be unmeasured.
            self.is_list = self.step is None

    @property
    def daily(self) -> bool:
        """Whether the rows are a regular series with a step of one day."""
        return self.step is not None and self.step.seconds == DAY and not self.is_list

    def observed(self, dates: pd.DatetimeIndex, window: int = 1) -> Observed:
        """Return how many years the rows at `dates` have observed, such as one variable's rows.

        In a list of occurrences, the years are the rows divided by the list's yearly rate. A series
        has a schedule: the season, weekdays and hours at which it is usually present. Its years are
        the rows on that schedule, divided by the rows of a full year. `bridged_years` also counts
        the days that a declustering window of `window` days spans after each row.
        """
        if self.is_list:
            years = len(dates) / self._listed_per_year
            return Observed(rows=len(dates), years=years, bridged_years=years, months=self.months)
        assert self.step is not None
        step, days = self.step.seconds / DAY, day_numbers(dates)
        covered = _extended(days, round(max(step, 1)))
        span = self._span(covered)
        season = self._season(covered, span)
        weekdays = self._usual(np.bincount(covered % 7, minlength=7)) | (len(span) < 28)

        def due(candidate_days: Array) -> Array:
            """Return which day numbers fall in the usual season and on the usual weekdays."""
            return season[_day_of_year(candidate_days)] & weekdays[candidate_days % 7]

        scheduled = due(days)
        per_day = 1 / step
        skipped = {
            "part of the year": (season != self._chosen).any(),
            "some weekdays": not weekdays.all(),
        }
        if step < 0.6 and abs(per_day - round(per_day)) < 0.02:
            slot = (in_seconds(dates) % DAY / DAY * round(per_day) + 1e-6).astype(int)
            hours = self._usual(np.bincount(slot, minlength=round(per_day))) | (len(covered) < 3)
            scheduled = scheduled & hours[slot]
            per_day = hours.sum()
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
        """Yield notes on how the dates were read, and a warning if they span less than a season.

        `whole` is the observed time of all the rows that have a value.
        """
        yield from self._list_notes(whole) if self.is_list else self._series_notes(whole)
        if len(self._span(day_numbers(self.dates))) < 0.9 * self._chosen.sum():
            yield Note(
                "the record is shorter than a season, whose rest is taken to be like it",
                f"choose the months that it covers: {months_flag(self.dates.month.unique())}",
                in_doubt=True,
            )

    def _list_notes(self, whole: Observed) -> Iterator[Note]:
        """Yield the note that the rows are read as occurrences, with nothing between them.

        It is a warning if that reading was a guess, and the dates have a long gap or lie on a grid.
        """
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
        """Yield notes on a regular series: its step, skipped times, missing rows and stray rows.

        `whole` is the observed time of all the rows that have a value.
        """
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
        """A mask of the 366 days of the year that lie in the chosen months."""
        return LEAP_YEAR.month.isin(self.months)

    @cached_property
    def _years_spanned(self) -> float:
        """The years from the first row to the last, with gaps, counting only the usual season."""
        days = np.unique(day_numbers(self.dates))
        days = _extended(days, round(max(self.step.seconds / DAY, 1))) if self.step else days
        span = self._span(days)
        season = self._season(days, span)
        return float(season[_day_of_year(span)].sum() / _REAL[season].sum())

    @cached_property
    def _listed_per_year(self) -> float:
        """The mean number of rows a year in the chosen months, for a list of occurrences."""
        return float(self.dates.month.isin(self.months).sum() / self._years_spanned)

    def _span(self, days: Array) -> Array:
        """Return the day numbers in the chosen months, from the first of `days` to the last.

        If `days` cover less than a year, the range is widened to that of the whole table.
        """
        first, last = days[0], days[-1]
        if last - first < 365:
            ends = day_numbers(self.dates[[0, -1]])
            first, last = min(first, ends[0]), max(last, ends[1])
        span = np.arange(first, last + 1)
        return span[self._chosen[_day_of_year(span)]]

    def _season(self, days: Array, span: Array) -> Array:
        """Return a mask of the 366 days of the year on which a series is usually present.

        `days` are the day numbers observed, and `span` all that could have been. Their ratio is
        smoothed over 21 days. A chosen day that `span` never includes counts as usual.
        """
        seen, possible = (np.bincount(_day_of_year(d), minlength=366) for d in (days, span))
        near_seen, near_possible = (
            ndimage.convolve1d(count * self._chosen, np.ones(21, int), mode="wrap")
            for count in (seen, possible)
        )
        usual = self._usual(near_seen / np.maximum(near_possible, 1), seen * self._chosen)
        usual &= (seen > 0) | (np.roll(usual, 1) & np.roll(usual, -1))  # smoothing blurs its ends
        return self._chosen & (usual | (possible == 0))

    def _usual(self, presence: Array, rows: Array | None = None) -> Array:
        """Return which slots, such as weekdays or hours, belong to a series' regular schedule.

        A slot does if its `presence` is at least about half the median, weighted by the `rows` in
        each slot (by default, by `presence`). If absent rows mean "unmeasured", every slot does.
        """
        if self.absent == "unmeasured":
            return np.ones(len(presence), bool)
        weights = presence if rows is None else rows
        return presence >= 0.49 * np.quantile(presence, 0.5, weights=weights, method="inverted_cdf")


def _day_of_year(days: Array) -> Array:
    """Map days since 1970 to their place in a leap year, 0 to 365, so 1 March is always 60."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return _MONTH_STARTS[months.astype(int) % 12] + (dates - months).astype(int)


def _extended(days: Array, length: int) -> Array:
    """Return all day numbers covered if each of the ascending `days` lasts for `length` days."""
    every = np.arange(days[0], days[-1] + length)
    return every[every - days[np.searchsorted(days, every, side="right") - 1] < length]
