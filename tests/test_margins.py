import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.margins.calendar import rows_per_year, seasons


@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
def test_gpd_equals_evd_in_any_unit(reference, unit):
    for case in reference["gpd"]["cases"]:
        fit = tt.fit_gpd(unit * np.array(case["excesses"]))
        assert (fit.scale / unit, fit.shape) == pytest.approx(
            (case["scale"], case["shape"]), abs=2e-4
        )
        assert [fit.scale_se / unit, fit.shape_se] == pytest.approx(case["se"], rel=5e-3)
        assert fit.loglik + 150 * np.log(unit) == pytest.approx(case["loglik"], abs=1e-5)
        assert fit.flag == ""


def test_gpd_at_shape_zero():
    x = np.random.default_rng(0).exponential(size=2000)
    # The shape's estimate is exactly 0 when the coefficient of variation is 1.
    x = x ** optimize.brentq(lambda p: stats.variation(x**p) - 1, 0.5, 2)
    fit = tt.fit_gpd(x)
    assert (fit.scale, fit.shape) == pytest.approx((x.mean(), 0), abs=1e-6)
    cubes = ((x / x.mean()) ** 3).mean()
    assert fit.shape_se == pytest.approx((len(x) * (2 * cubes / 3 - 3)) ** -0.5, rel=1e-3)
    assert fit.sf(1.0) == pytest.approx(np.exp(-1 / x.mean()), rel=1e-5)


@pytest.mark.parametrize("shape", [-0.7, -0.3, 2.5])
def test_gpd_equals_scipy(shape):
    x = stats.genpareto.rvs(shape, size=3000, random_state=1)
    expected, _, scale = stats.genpareto.fit(x, shape, floc=0, scale=1)
    fit = tt.fit_gpd(x)
    # SciPy's simplex search can stop short of the maximum, so the likelihood decides.
    assert fit.loglik == pytest.approx(stats.genpareto.logpdf(x, fit.shape, 0, fit.scale).sum())
    assert fit.loglik >= stats.genpareto.logpdf(x, expected, 0, scale).sum() - 1e-8
    assert (fit.shape, fit.scale) == pytest.approx((expected, scale), abs=0.01)
    assert fit.flag == ("irregular" if shape < -0.5 else "")
    assert 0 < fit.shape_se < 0.1


def test_gpd_without_an_interior_maximum_is_flagged():
    x = np.random.default_rng(0).beta(3, 1, 200)
    fit = tt.fit_gpd(x)
    assert (fit.flag, fit.shape, fit.scale) == ("no interior maximum", -1, x.max())
    assert (fit.shape_se, fit.sf(2)) == (np.inf, 0)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, 2, 3], "too few"),
        ([2] * 20, "all 20 excesses equal"),
        ([*range(20), -1], "position 20"),
        ([*range(20), np.nan], "position 20"),
    ],
)
def test_bad_excesses(x, message):
    with pytest.raises(ValueError, match=message):
        tt.fit_gpd(x)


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
