import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.data.time.calendar import seasons


def series(values, start="2000-06-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)), float)


def test_events_worked_by_hand():
    a = series([1, 9, 2, 3, 1, 1, 4, 2, 1])
    b = series([2, 3, 5, 1, 1, 2, 1, 6, 9])
    events = tt.decluster(pd.DataFrame({"a": a, "b": b}), window=3)
    assert list(events.index.day) == [2, 6, 9]
    assert events.to_numpy().tolist() == [[9, 5], [4, 2], [2, 9]]
    assert tt.decluster(a, window=3, threshold=3).tolist() == [9, 4]
    assert tt.decluster(a, window=1).tolist() == a.tolist()


def test_windows_follow_the_calendar():
    flow = pd.concat([series([1, 2, 9]), series([8, 2, 1], "2000-07-01")])
    assert tt.decluster(flow[::-1], window=9).tolist() == [9, 8]


def test_winter_is_one_season_and_seasons_stay_apart():
    flow = series([1, 8, 9, 1], "2000-12-30")
    assert tt.decluster(flow, window=5, months=(12, 1, 2)).tolist() == [9]
    assert list(seasons(flow.index, (1, 2, 12))) == [2000] * 4
    two = pd.concat([series([5], "2000-06-30"), series([7], "2000-08-01")])
    assert tt.decluster(two, window=91, months=(6, 8)).tolist() == [5, 7]


def test_only_the_published_tie_rule_depends_on_column_order():
    data = pd.DataFrame({"a": series([9, 1, 3, 2]), "b": series([1, 3, 9, 2])})

    def centre(columns, **options):
        return tt.decluster(data[columns], window=9, **options).index[0].day

    assert centre(["a", "b"]) == centre(["b", "a"]) == 3
    published = {"ties": "first-station"}
    assert (centre(["a", "b"], **published), centre(["b", "a"], **published)) == (1, 3)


def test_hours_count_by_their_daily_maximum():
    hours = pd.Series(np.arange(48.0), pd.date_range("2000-06-01", periods=48, freq="h"))
    assert tt.decluster(hours, window=1).tolist() == [23, 47]


def test_bad_dates_are_named():
    flow = series([1, 2, 3])
    with pytest.raises(ValueError, match="repeated timestamp: 2000-06-02"):
        tt.decluster(pd.concat([flow, flow[1:2]]))
    with pytest.raises(ValueError, match="needs dates"):
        tt.decluster(flow.reset_index(drop=True))
    with pytest.raises(ValueError, match="no row falls in the months 1"):
        tt.decluster(flow, months=[1])


@pytest.mark.parametrize(("window", "expected"), [(2, [5]), (4, [6]), (5, [7]), (6, [8])])
def test_an_even_window_has_its_extra_day_after_the_centre(window, expected):
    """The event is centred on the peak of a. Seen from there, b rises further on either side."""
    a, b = series([0, 0, 0, 9, 0, 0, 0]), series([9, 7, 5.5, 1, 5, 6, 8])
    events = tt.decluster(pd.DataFrame({"a": a, "b": b}), window=window, ties="first-station")
    assert list(events.loc[events["a"] == 9, "b"]) == expected
