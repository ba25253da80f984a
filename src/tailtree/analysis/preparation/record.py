"""The record, which is the cleaned data with its observed time, and the options that shape it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from tailtree._choices import (
    Absent,
    Censored,
    EventOrder,
    EventTies,
    Incomplete,
    Lags,
    MarginRule,
    ShapeRule,
    Tails,
)
from tailtree._common import (
    Array,
    Checked,
    Node,
    by_station,
    checked_option,
)
from tailtree._findings import Finding
from tailtree._options import is_default
from tailtree.data.censoring import Limit
from tailtree.data.covariate import ByDate, Covariate
from tailtree.data.time.calendar import months_flag, seasons
from tailtree.data.time.ensembles import Ensemble
from tailtree.data.time.observed_time import Note, Observed, TimeAxis
from tailtree.data.time.steps import (
    DAY,
)
from tailtree.margins.kinds import FITS, margin_kind
from tailtree.margins.margin_fit import MarginFit

_WHOLE_SEASON = 0.95  # gaps move the ends of a schedule by a few days, so this much counts as all


@dataclass(frozen=True, kw_only=True)
class Preparation(Checked):
    """The arguments of `tailtree.analyse` that concern the data."""

    decluster: int | None = None
    months: Iterable[int] | None = None
    dependence_years: Sequence[int] | None = None
    threshold: float | None = None
    margins: MarginRule = "consistent"
    decluster_ties: EventTies = "rank-sum"
    event_order: EventOrder = "date"
    tail: Tails = "upper"
    absent: Absent = "auto"
    step: str | None = None
    incomplete: Incomplete = "drop"
    censored: Censored | None = None
    years: Sequence[int] | None = None
    year_start: int | None = None
    per_year: float | None = None
    trend: str | pd.Series | None = None
    at: float | None = None
    shape: ShapeRule = "own"
    lags: Lags | None = None

    def __post_init__(self) -> None:
        """Raise ValueError if options contradict each other or the chosen kind of margin."""
        super().__post_init__()
        if self.at is not None and self.trend is None:
            raise ValueError("at needs a trend; give one, as with --trend time")
        for name in FITS[self.margins].refused_options:
            if not is_default(name, getattr(self, name)):
                raise ValueError(f"the margins {self.margins!r} take no {name}; leave it out")
        if FITS[self.margins].needs_events and self.decluster is None:
            raise ValueError(
                f"the margins {self.margins!r} are fitted to events, so need decluster"
            )

    @classmethod
    def for_questions(cls, options: Mapping[str, Any]) -> Self:
        """Build the data options from the arguments of `analyse` or of a command.

        Raise ValueError for a kind of margin that gives no return periods, which questions need.
        """
        name = checked_option("margins", options.get("margins"))
        if not FITS[name].gives_periods:
            raise ValueError(
                f"the margins {name!r} serve to reproduce a table, and give no return periods; "
                "ask for them in a case study's config"
            )
        return cls.of(options)

    def margin_kind(self, record: "Record") -> type[MarginFit]:
        """Return the class that fits this record's margins: usually a GPD, or a GEV if annual."""
        return margin_kind(self.margins, record.annual, self.threshold)


@dataclass(frozen=True, kw_only=True)
class Record:
    """The rows to be analysed. Large values are the extreme ones, so a lower tail is negated."""

    table: pd.DataFrame  # the values, reduced to daily maxima if they are to be declustered
    rows: pd.DataFrame  # the values before that reduction
    empty: tuple[Node, ...] = ()  # the columns that were left out
    months: tuple[int, ...]
    year_start: int = 1
    annual: bool = False  # whether the rows are annual maxima
    # The value that stands for the maximum of a year in which nothing happened.
    quiet: dict[Node, float] = field(default_factory=dict)
    limits: dict[Node, list[Limit]] = field(default_factory=dict)  # of censoring; never negated
    lost_limits: tuple[Finding, ...] = ()  # warnings of censoring limits that match no value
    axis: TimeAxis | None = None  # None without dates
    observed: dict[Node, Observed] = field(default_factory=dict)
    time_notes: tuple[Note, ...] = ()  # how the dates were read
    ensemble: Ensemble | None = None
    lags: Mapping[Node, float] = field(default_factory=dict)  # how far each variable was moved back
    covariate: Covariate | None = None
    covariate_on: ByDate | None = None  # gives the covariate's value on each date

    @property
    def is_max_stable(self) -> bool:
        """Whether the rows are annual maxima that all count as extreme for the dependence.

        That fails if some years had no event, because at low levels the variables then depend
        through their shared times of occurrence.
        """
        return self.annual and not self.quiet

    @property
    def has_days(self) -> bool:
        """Whether the rows have dates that are daily, finer than daily, or irregular."""
        return self.axis is not None and (self.axis.step is None or self.axis.step.seconds <= DAY)

    @property
    def per_year(self) -> float:
        """The number of rows in a year without gaps, for the variable with the longest season."""
        return max(time.per_year for time in self.observed.values())

    def share(self, time: Observed) -> float:
        """Return the length of an observed season as a share of the longest variable's season.

        A share above 95% counts as 1, because gaps move the ends of a season by a few days.
        """
        share = time.per_year / self.per_year
        return 1.0 if share > _WHOLE_SEASON else share

    @property
    def short_seasons(self) -> dict[Node, float]:
        """The variables with a shorter season, each with its share of the longest season."""
        shares = {name: self.share(time) for name, time in self.observed.items()}
        return {name: share for name, share in shares.items() if share < 1}

    def season_note(self) -> Note:
        """Return a note that some variables have a shorter season, with advice on what to do."""
        months = [set(time.months) for time in self.observed.values()]
        shared = set.intersection(*months)
        if 0 < len(shared) < max(map(len, months)):
            remedy = f"{months_flag(shared)} gives all variables the same season"
        else:
            remedy = "their return periods count that time alone"
        return Note(
            "some variables are observed in only a part of the time that others are "
            f"({by_station(self.short_seasons, '.0%')}), and their exceedances count in that part "
            "alone",
            remedy,
        )

    # The next two functions hold no reference to the record, so that a margin's fit is cheap to
    # pass between processes.

    @property
    def blocks(self) -> Callable[[pd.Index], Array]:
        """A function that maps rows to the numbers 0, 1, … of their bootstrap blocks.

        A block is one year's season, or a single row if there are no dates.
        """
        return partial(_numbered, self.block_labels, self._labels)

    @property
    def years(self) -> Callable[[pd.DatetimeIndex], Array]:
        """A function that maps each date to the year in which its season began."""
        return partial(seasons, months=self.months, year_start=self.year_start)

    @cached_property
    def block_labels(self) -> Array:
        """The sorted labels of the bootstrap blocks: years, or row labels if there are no dates."""
        return np.unique(self._labels(self.table.index))

    def member_years(self, dates: pd.DatetimeIndex) -> Array:
        """Return the year in which each date's season began, as its ensemble member counted it.

        The members of an ensemble are put end to end on new dates, and this undoes that shift.
        """
        return self.ensemble.member_years(self.years(dates)) if self.ensemble else self.years(dates)

    @property
    def _labels(self) -> Callable[[pd.Index], Array]:
        """A function that maps rows to their block labels: the year, or else the row's label."""
        return self.years if self.axis else np.asarray


def _numbered(labels: Array, label_of: Callable[[pd.Index], Array], index: pd.Index) -> Array:
    """Return each row's block number: the position of its `label_of` in the sorted `labels`."""
    return np.searchsorted(labels, label_of(index))
