"""Ensemble members, or repeated years, put end to end as one long record."""

import re
from typing import NamedTuple

import pandas as pd

from tailtree._common import Array
from tailtree.data.time.model_calendar import EXTRA_DAY, is_leap

ENSEMBLE = "pooled"  # This key of a frame's attrs holds the fields of `Ensemble`.
_MEMBER = re.compile(
    r"(ens(emble)?[_ ]?)?(members?|realizations?|realisations?|number|ens|ensemble|run)(_id)?", re.I
)
_LAST_YEAR = 9999


class Ensemble(NamedTuple):
    """The layout of ensemble members that were put end to end as one record."""

    first: int  # the first year
    period: int  # the years by which each member is shifted from the previous member
    members: int

    def member_years(self, years: Array) -> Array:
        """Map years of the record of members put end to end back to the members' original years."""
        return self.first + (years - self.first) % self.period

    def note(self) -> str:
        """Return the sentence that tells the user how the ensemble members were put end to end."""
        return (
            f"{self.members} members are pooled as one record, each dated {self.period} years "
            "after the last."
        )


def is_member(name: object) -> bool:
    """Return whether a name, such as "member" or "realization", denotes ensemble members."""
    return _MEMBER.fullmatch(str(name)) is not None


def end_to_end(dates: pd.DatetimeIndex, members: Array) -> tuple[pd.DatetimeIndex, Ensemble]:
    """Shift each ensemble member's dates by whole years, so that the members form one long record.

    `members` gives the member of each date, numbered from 0. Return the new dates and the layout.
    A 29 February that lands in a common year becomes a second 28 February, a microsecond later.
    """
    first, last = dates.min(), dates.max()
    period = last.year - first.year + ((last.month, last.day) >= (first.month, first.day))
    ensemble = Ensemble(int(first.year), period, int(members.max()) + 1)
    years = dates.year.to_numpy() + period * members
    if years.max() > _LAST_YEAR:
        raise ValueError(
            f"{ensemble.members} members of {period} years pass the year {_LAST_YEAR}; pool fewer"
        )
    extra = (dates.month == 2) & (dates.day == 29) & ~is_leap(years)
    months = (12 * (years - 1970) + dates.month.to_numpy() - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (dates.day.to_numpy() - 1 - extra)
    moved = pd.DatetimeIndex(days.astype("datetime64[us]"), name=dates.name) + (
        dates - dates.normalize()
    )
    return moved + extra * EXTRA_DAY.to_timedelta64(), ensemble
