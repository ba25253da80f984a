import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.data.time.observed_time import TimeAxis

YEAR = tuple(range(1, 13))
DAYS = pd.date_range("1990-01-01", "2019-12-31")
HOURS = pd.date_range("2015-01-01", "2018-12-31 23:00", freq="h")
BARS = pd.date_range("2018-01-01", "2019-12-31 23:45", freq="15min")
BARS = BARS[BARS.day_of_week < 5]
BARS = BARS[BARS.indexer_between_time("09:30", "15:45")]
SUMMERS = DAYS[DAYS.month.isin([5, 6, 7, 8])]

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def thinned(dates, kept):
    return dates[np.random.default_rng(0).random(len(dates)) < kept]


def noise(dates, seed=0):
    return np.log(
        tt.HuslerReiss([[0, 1], [1, 0]], nodes="ab").sample(len(dates), rng=seed)
    ).set_axis(dates)


def per_year(dates, months=YEAR, absent="auto"):
    return TimeAxis(dates, months, absent, None).observed(dates[dates.month.isin(months)]).per_year


@pytest.mark.parametrize(
    ("freq", "expected"),
    [("D", 365.25), ("6h", 1461), ("W", 52.18), ("MS", 12), ("QS", 4), ("YS", 1), ("B", 260.9)],
)
def test_rows_per_year(freq, expected):
    dates = pd.date_range("1990-01-01", "2019-12-31", freq=freq)
    assert per_year(dates) == pytest.approx(expected, rel=2e-3)


JITTER = pd.to_timedelta(np.random.default_rng(0).integers(420, 500, len(DAYS)), "min")
SCHEDULES = {
    "summers with missing years": (SUMMERS[SUMMERS.year % 3 > 0], 123),
    "strays": (SUMMERS.union(pd.to_datetime(["1995-01-03", "2001-11-20"])), 123),
    "mid-month season": (DAYS[(DAYS.day_of_year >= 105) & (DAYS.day_of_year < 288)], 183),
    "winters": (DAYS[DAYS.month.isin([11, 12, 1, 2])], 120.25),
    "thinned summers": (thinned(SUMMERS, 0.7), 123),
    "thinned days": (thinned(DAYS, 0.7), 365.25),
    "one thinned year": (thinned(DAYS[:365], 0.7), 365.25),
    "thinned weekdays": (thinned(DAYS[DAYS.day_of_week < 5], 0.8), 260.9),
    "trading hours": (BARS, 26 * 260.9),
    "thinned trading hours": (thinned(BARS, 0.8), 26 * 260.9),
    "daytime readings": (HOURS[HOURS.hour.isin([6, 12, 18])], 3 * 365.25),
    "read each morning": (DAYS + JITTER, 365.25),
    "summer months": (pd.date_range("1990", "2020", freq="MS").intersection(SUMMERS), 4),
    "losses by day": (thinned(DAYS, 0.2), 73),
    "losses by hour": (thinned(HOURS, 0.02), 175),
    "summer losses": (thinned(SUMMERS, 0.3), 37),
    "events": (tt.decluster(noise(DAYS)).index, len(tt.decluster(noise(DAYS))) / 30),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_year_of_each_schedule(name):
    dates, expected = SCHEDULES[name]
    assert per_year(dates) == pytest.approx(expected, rel=0.04)


def test_a_season_of_one_year():
    assert per_year(HOURS[:8760], (6, 7, 8)) == 92 * 24


def test_the_other_reading_of_absent_rows():
    sparse, gappy = thinned(DAYS, 0.2), thinned(DAYS, 0.7)
    assert per_year(sparse, absent="unmeasured") == per_year(SUMMERS, absent="unmeasured") == 365.25
    assert per_year(gappy, absent="quiet") == pytest.approx(len(gappy) / 30, rel=1e-3)
    assert tt.analyse(noise(gappy).reindex(DAYS), absent="quiet").per_year == per_year(
        gappy, absent="quiet"
    )
    for dates, option in ((sparse, "--absent unmeasured"), (gappy, "--absent quiet")):
        assert any(option in message for message in tt.analyse(noise(dates)).warnings)
    assert any("--absent unmeasured" in note for note in tt.analyse(noise(SUMMERS)).notes)
    assert tt.analyse(noise(DAYS)).warnings == ()


def counted_period(fit, series, years, count=60):
    """Our return period of the level passed `count` times, over years / count."""
    level = series.nlargest(count + 1).iloc[-2:].mean()
    return fit.probability({series.name: level}).return_period / (years / count)


@pytest.mark.parametrize("options", [{}, {"decluster": 9}])
def test_each_variable_has_its_own_time(options):
    data = noise(DAYS)
    data.loc[~DAYS.month.isin([5, 6, 7, 8]) | (DAYS.year < 2000), "b"] = np.nan
    fit = tt.analyse(data, **options)
    assert counted_period(fit, data["a"], 30) == pytest.approx(1, abs=0.15)
    assert counted_period(fit, data["b"], 20, 30) == pytest.approx(1, abs=0.15)
    assert any("only a part of the time" in message for message in fit.warnings)
    a, b, either, both = (
        fit.probability(levels, how=how).probability
        for levels, how in [
            ({"a": 6}, "any"),
            ({"b": 6}, "any"),
            ({"a": 6, "b": 6}, "any"),
            ({"a": 6, "b": 6}, "all"),
        ]
    )
    assert either == pytest.approx(a + b - both)
    in_summer = fit.model.exceedance_probability({"a": a}, given={"b": b * 365.25 / 123})
    assert both / b == pytest.approx(in_summer, abs=0.01)
    assert fit.probability({"a": 6}, given={"b": 6}).probability == pytest.approx(both / b)


def test_missing_hours_count_when_days_are_declustered():
    samples = [noise(thinned(HOURS, 0.6), seed) for seed in range(7)]
    periods = [counted_period(tt.analyse(d, decluster=1), d["a"], 4 * 0.6, 40) for d in samples]
    assert np.median(periods) == pytest.approx(1, abs=0.15)


def test_a_step_that_changes_or_a_stamp_that_differs():
    hourly = noise(HOURS)
    daily = hourly.resample("D").max()
    expected = tt.analyse(daily).probability({"a": 9, "b": 9}, how="all")
    changing = pd.concat([daily[:"2016"], hourly["2017":]])
    mixed = hourly.assign(a=daily["a"])
    stamped = pd.concat([daily["a"].shift(7, "h"), daily["b"].shift(9, "h")], axis=1, sort=True)
    for data in (changing, mixed, stamped):
        fit = tt.analyse(data)
        assert fit.probability({"a": 9, "b": 9}, how="all") == expected
        assert any("reduced to 1461 maxima" in message for message in fit.warnings)


@pytest.mark.parametrize(("freq", "step", "rows"), [("MS", "month", 12), ("W-MON", "week", 52.18)])
def test_steps_that_share_no_basis_are_refused_with_advice_that_works(freq, step, rows):
    data = noise(DAYS)
    data["a"] = data["a"].resample(freq, closed="left", label="left").max()
    with pytest.raises(ValueError, match=f"--step {step}"):
        tt.analyse(data)
    fit = tt.analyse(data, step=step)
    assert fit.per_year == pytest.approx(rows, rel=1e-3)
    assert counted_period(fit, data["a"], 30, 20) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "fortnight"}, "step must be"),
        ({"absent": "gone"}, "absent rows"),
        ({"tail": "left"}, "tail"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        tt.analyse(noise(DAYS), **options)
