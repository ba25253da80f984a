import pandas as pd
import pytest

from tailtree.data.calendar import rows_per_year


@pytest.mark.parametrize(
    ("freq", "expected"),
    [("D", 365.25), ("6h", 1461), ("W", 52.18), ("MS", 12), ("QS", 4), ("YS", 1), ("B", 260.9)],
)
def test_rows_per_year(freq, expected):
    dates = pd.date_range("1990-01-01", "2019-12-31", freq=freq)
    assert rows_per_year(dates, regular=False) == pytest.approx(expected, rel=2e-3)


def test_rows_per_year_in_a_season_with_missing_years():
    dates = pd.date_range("1990-01-01", "2019-12-31")
    summers = dates[dates.month.isin([6, 7, 8]) & (dates.year % 3 > 0)]
    assert rows_per_year(summers, regular=False) == 92
