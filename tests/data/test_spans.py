"""Every value at its right time: spans, zones, calendars, members and each station's own rate."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import tailtree as tt
from tailtree.study.validation import records
from tailtree.study.validation.records import LAW, gumbel

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def rows(index, seed=0):
    """With the exact quantiles of the Gumbel law in each column."""
    table = records.rows(index, np.random.default_rng(seed))
    return -np.log(-np.log((table.rank() - 0.5) / len(table)))


@pytest.mark.parametrize("months", [(7, 8), (7,), (2,), (12, 1, 2), None])
@pytest.mark.parametrize("shift", ["0D", "14D", "ME"])
def test_a_month_is_a_month_wherever_it_is_stamped(months, shift):
    starts = pd.date_range("1801", "2020-12", freq="MS")
    stamps = starts + (pd.offsets.MonthEnd() if shift == "ME" else pd.Timedelta(shift))
    assert tt.analyse(rows(stamps), months=months).per_year == len(months or range(12))


def test_quarters_stamped_at_their_end_and_files_that_stamp_differently():
    quarters = rows(pd.date_range("1801", "2020-12-31", freq="QE"))
    assert tt.analyse(quarters, months=(7, 8, 9)).per_year == 1
    table = rows(pd.date_range("1951", "2020-12", freq="MS"))
    mixed = pd.DataFrame(
        {"a": table["a"], "b": table["b"].set_axis(table.index + pd.offsets.MonthEnd())}
    )
    assert tt.analyse(mixed).edges.equals(tt.analyse(table[["a", "b"]]).edges)


@pytest.mark.parametrize("freq", ["h", "D"])
def test_files_are_joined_by_instant(freq, tmp_path):
    table = rows(pd.date_range("2015", periods=3000, freq=freq, tz="UTC", name="time"))
    table["a"].to_csv(tmp_path / "a.csv")
    table["b"].tz_convert("Etc/GMT+8").to_csv(tmp_path / "b.csv")
    actual = tt.read_table(tmp_path / "*.csv")
    assert actual.to_numpy() == pytest.approx(table[["a", "b"]].to_numpy())
    assert actual.index[0] == pd.Timestamp("2014-12-31 16:00")
    assert "days are counted in UTC−08:00" in actual.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("freq", "words"), [("h", "counted in UTC+01:00"), ("D", "local, as written")]
)
def test_one_calendar_whatever_the_table_came_as(freq, words, tmp_path):
    table = rows(pd.date_range("2015", periods=20_000, freq=freq, tz="Europe/Berlin", name="time"))
    table = table[:"2030"]
    table.to_csv(tmp_path / "a.csv")
    read = tt.read_table(tmp_path / "a.csv")
    forms = [
        table,
        table.reset_index(),
        pl.from_pandas(table.reset_index()),
        pd.read_csv(tmp_path / "a.csv"),
        read,
    ]
    events = [tt.decluster(form, window=1, months=[7]) for form in forms]
    for each in events[1:]:
        pd.testing.assert_frame_equal(each, events[0], check_index_type=False)
    assert words in " ".join(tt.analyse(table).notes) and words in read.attrs["notes"][-1]


def test_high_waters_at_each_gauge_s_own_times():
    rng = np.random.default_rng(0)
    tides = pd.Timestamp("2001") + pd.to_timedelta(np.arange(14_000) * 745.2, "min")
    table = rows(tides)
    by_gauge = {
        v: table[v].set_axis(
            (tides + pd.to_timedelta(50 * j + rng.normal(0, 15, len(tides)), "min")).round("min")
        )
        for j, v in enumerate(table)
    }
    fit = tt.analyse(pd.DataFrame(by_gauge))
    assert fit.probability({"a": gumbel(1 / 705.8)}).return_period == pytest.approx(1, abs=0.06)
    assert fit.edges["tail_dependence"].mean() == pytest.approx(0.48, abs=0.05)


def ensemble(calendar, years=10, members=1):
    time = xr.date_range("1895", f"{1895 + years}", calendar=calendar, use_cftime=True)[:-1]
    values = rows(pd.RangeIndex(members * len(time))).to_numpy().reshape(members, -1, 3)
    return xr.DataArray(
        values, {"time": time, "site": list("abc")}, ["member", "time", "site"], name="q"
    )


@pytest.mark.parametrize(
    ("calendar", "months", "days"),
    [
        ("360_day", (6, 7, 8), 90),
        ("all_leap", range(1, 13), 366),
        ("julian", range(1, 13), 365.25),
        ("noleap", (1, 2), 59),
    ],
)
def test_calendars(calendar, months, days, tmp_path):
    data = ensemble(calendar).squeeze("member")
    data = data[data.time.dt.month.isin(list(months))]
    data.to_netcdf(tmp_path / "a.nc")
    forms = [data, tt.read_table(tmp_path / "a.nc")]
    if calendar in ("360_day", "all_leap"):  # which their dates alone show
        data.to_pandas().to_csv(tmp_path / "a.csv")
        forms.append(tt.read_table(tmp_path / "a.csv"))
    for form in forms:
        fit = tt.analyse(form)
        assert (fit.per_year, fit.n) == (pytest.approx(days, abs=0.1), len(data))
    assert tt.analyse(data, decluster=3).basis == "event"


@pytest.mark.parametrize("form", ["array", "netcdf", "frame", "column", "repeats", "files"])
def test_members_are_pooled_with_their_years_counted(form, tmp_path):
    data = ensemble("proleptic_gregorian", years=9, members=5)
    frame = data.to_series().unstack("site")
    frame.index = frame.index.set_levels(pd.to_datetime(frame.index.levels[1].astype(str)), level=1)
    data.to_netcdf(tmp_path / "a.nc")
    frame.to_csv(tmp_path / "column.csv")
    frame.droplevel(0).to_csv(tmp_path / "repeats.csv")
    for member in range(5):
        frame.loc[member].to_csv(tmp_path / f"run{member}.csv")
    table = {
        "array": lambda: data,
        "netcdf": lambda: tt.read_table(tmp_path / "a.nc"),
        "frame": lambda: frame,
        "column": lambda: tt.read_table(tmp_path / "column.csv", pool="member"),
        "repeats": lambda: tt.read_table(tmp_path / "repeats.csv", pool="repeats"),
        "files": lambda: tt.read_table(tmp_path / "run*.csv", pool="repeats"),
    }[form]()
    fit = tt.analyse(table)
    assert fit.n == len(frame) and fit.findings.empty
    assert fit.probability({"a": gumbel(1 / 365.25)}).return_period == pytest.approx(1, abs=0.03)
    assert tt.analyse(table, years=(1896, 1897), trend="time").reference == 1897


def losses(shares):
    """Each region has a loss on its own share of 40 years of days."""
    days = rows(pd.date_range("1981", "2020-12-31", name="date"))
    over = days - [gumbel(share) for share in shares]
    return over.where(over > 0).dropna(how="all")


@pytest.mark.parametrize("shares", [(0.03, 0.1, 0.05), (0.3, 0.04, 0.45), (0.1, 0.1, 0.1)])
@pytest.mark.parametrize("options", [{}, {"absent": "quiet"}, {"decluster": 3}])
def test_each_region_of_a_list_has_its_own_rate(shares, options, tmp_path):
    long = losses(shares).melt(var_name="region", ignore_index=False).dropna()
    long.to_csv(tmp_path / "a.csv")
    fit, p = tt.analyse(tt.read_table(tmp_path / "a.csv"), **options), 1 / 730.5
    levels = {v: gumbel(p) - gumbel(share) for v, share in zip("abc", shares, strict=True)}
    for name, level in levels.items():
        assert fit.probability({name: level}).return_period == pytest.approx(2, rel=0.12)
    truth = 1 / (365.25 * LAW.exceedance_probability(dict.fromkeys("abc", p), how="all"))
    assert fit.probability(levels, how="all").return_period == pytest.approx(truth, rel=0.3)


def test_a_region_that_joins_late_and_blanks_that_were_not_measured():
    table = losses((0.1, 0.1, 0.1))
    table.loc[:"2000", "c"] = np.nan
    level = {"c": table["c"].nlargest(21).iloc[-2:].mean()}
    assert tt.analyse(table).probability(level).return_period == pytest.approx(1, rel=0.2)
    gappy = records.blank_cells(np.random.default_rng(0))
    assert "--absent quiet" in tt.analyse(gappy).findings.set_index("kind")["remedy"]["time-axis"]


@pytest.mark.parametrize("zone", ["Europe/Moscow", "America/Sao_Paulo", "Asia/Amman"])
@pytest.mark.parametrize("skipped", ["shift_forward", "shift_backward"])
def test_a_day_without_a_midnight_moves_no_day(zone, skipped, tmp_path):
    days = pd.date_range("1979", "2016", name="time")
    table = rows(days.tz_localize(zone, ambiguous=np.ones(len(days), bool), nonexistent=skipped))
    table.to_csv(tmp_path / "a.csv")
    assert list(tt.read_table(tmp_path / "a.csv").index) == list(days)
    assert list(tt.decluster(table, window=1).index) == list(days)
