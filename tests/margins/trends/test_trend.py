import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.cli import main
from tailtree.study.validation import records
from tailtree.study.validation.records import DAYS, LAW, gumbel

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

YEARS = DAYS.year.to_numpy()[:, None]


def sea(x, year):
    """Rising by 0.3 in 50 years, with a scale that grows by a fifth."""
    return 0.006 * (year - 2020) + 0.12 * np.exp(0.004 * (year - 2020)) * x


@pytest.fixture(scope="module")
def steady():
    """Each year holds the same values, the exact quantiles of the whole, spread evenly."""
    days = records.daily(np.random.default_rng(0))
    by_year = days.groupby(days.index.year)
    shift = ((YEARS - 1971) * 0.6180339887 % 1).clip(0.01, 0.99)
    return -np.log(
        -np.log((by_year.rank() - shift) / by_year.transform("size").to_numpy()[:, None])
    )


@pytest.fixture(scope="module")
def fit(steady, tmp_path_factory):
    path = tmp_path_factory.mktemp("trend") / "fit.json"
    tt.analyse(sea(steady, YEARS), trend="time").save(path)
    return tt.load(path)


@pytest.mark.parametrize("year", [1971, 2020, 2035])
def test_levels_follow_the_trend(fit, year):
    there, truth = fit.at(year), sea(gumbel(1 / 3652.5), year)
    row = there.return_levels(10).iloc[0]
    assert row["level"] == pytest.approx(truth, abs=0.05) and row["lower"] < truth < row["upper"]
    answer = there.probability({"a": row["upper"]})
    assert answer.return_period_lower == pytest.approx(10, rel=0.02) and f"as of {year}" in str(
        answer
    )


def test_the_default_is_the_last_year_and_the_dependence_is_without_the_trend(fit, steady):
    assert fit.reference == 2020 and fit.findings.empty
    assert fit.model.variogram == pytest.approx(tt.analyse(steady).model.variogram, rel=0.05)
    assert fit.margins["growth"].mean() == pytest.approx(0.004, abs=0.001)


def test_far_outside_the_record_is_warned_of(fit):
    with pytest.warns(tt.DataWarning, match="followed to 2080, far outside the record"):
        far = fit.at(2080)
    assert far.checks.has("extrapolation") and far.at(2025).findings.empty


@pytest.mark.parametrize("how", ["any", "all"])
def test_a_design_life(fit, steady, how):
    years, level = np.arange(2010, 2036), 1.25
    p = -np.expm1(-np.exp(-(level - sea(0, years)) / (sea(1, years) - sea(0, years))))
    daily = [LAW.exceedance_probability({"a": x, "b": x}, how=how) for x in p]
    result = fit.probability({"a": level, "b": level}, how=how, during=(2010, 2035))
    truth = -np.expm1(-365.25 * sum(daily))
    assert result.life_probability_lower < truth < result.life_probability_upper
    each = [
        fit.at(y).probability({"a": level, "b": level}, how=how).annual_probability for y in years
    ]
    assert result.life_probability == pytest.approx(1 - np.prod(1 - np.array(each)), rel=1e-3)
    plain = tt.analyse(steady).probability({"a": "100y"}, during=(2030, 2079))
    assert plain.life_probability == pytest.approx(-np.expm1(-0.5), rel=1e-3)


@pytest.mark.parametrize("form", ["by year", "by month", "column"])
def test_a_covariate(steady, form):
    warmth = pd.Series(((np.arange(1950, 2101) - 1950) / 70) ** 2, range(1950, 2101), name="warmth")
    data, trend = steady + 2 * warmth[YEARS[:, 0]].to_numpy()[:, None], warmth
    if form == "by month":
        trend = warmth.repeat(12).set_axis(pd.date_range("1950", "2100-12", freq="MS"))
    if form == "column":
        data = data.join(warmth.set_axis(pd.date_range("1950", "2100", freq="YS")), how="outer")
        trend = "warmth"
    analysis = tt.analyse(data, trend=trend)
    assert analysis.reference == pytest.approx(1, abs=0.03) and analysis.findings.empty
    assert list(analysis.margins["slope"]) == pytest.approx([2] * 3, abs=0.15)
    assert analysis.at(0.5).return_levels(1)["level"][0] == pytest.approx(
        1 + gumbel(1 / 365.25), abs=0.1
    )
    assert analysis.probability({"a": 14}, during=(2050, 2100)).findings[-1].kind == "extrapolation"
    with pytest.raises(ValueError, match="warmth has no value for 2101"):
        analysis.probability({"a": 14}, during=(2050, 2101))


def test_annual_maxima_have_the_trend_of_maximum_likelihood():
    years = np.arange(1941, 2021)
    data = sea(records.rows(pd.Index(years), np.random.default_rng(1)), years[:, None])

    def cost(p):
        law = -p[2], p[0] + p[3] * (years - 2020) / 100, np.exp(p[1] + p[4] * (years - 2020) / 100)
        return min(-stats.genextreme.logpdf(data["a"], *law).sum(), 1e9)

    p = optimize.minimize(cost, [0, -2, 0, 0.6, 0], method="BFGS").x
    row = tt.analyse(data, trend="time").margins.iloc[0]
    estimates = [row.location, np.log(row.scale), row["shape"], 100 * row.slope, 100 * row.growth]
    assert estimates == pytest.approx(p, abs=2e-3)


@pytest.mark.parametrize("options", [{}, {"decluster": 3, "bootstrap": 5}])
def test_rounded_rain_with_dry_days(steady, options):
    rain = (8 * np.exp(0.01 * (YEARS - 2020)) * (steady - 1).clip(lower=0)).round()
    analysis = tt.analyse(rain, trend="time", **options)
    assert analysis.return_levels(10)["level"][0] == pytest.approx(
        8 * (gumbel(1 / 3652.5) - 1), rel=0.07
    )
    assert analysis.at(1980).simulate(500, rng=0).min().min() == 0


def test_a_step_is_still_named_under_a_trend(steady):
    assert tt.analyse(steady + 2 * (YEARS > 1995), trend="time").checks.has("step")


def test_misuse(steady):
    short = pd.Series(range(30), range(1980, 2010), name="warmth")
    with pytest.raises(ValueError, match="warmth runs from 1980-01-01 to 2009-01-01"):
        tt.analyse(steady, trend=short)
    with pytest.raises(ValueError, match="did you mean 'time'"):
        tt.analyse(steady, trend="tim")
    with pytest.raises(ValueError, match="at needs a trend"):
        tt.analyse(steady, at=2030)
    with pytest.raises(ValueError, match="trend needs dates"):
        tt.analyse(steady.to_numpy(), trend="time")


def test_the_command_line(steady, tmp_path, capsys):
    sea(steady, YEARS)["2001":].to_csv(tmp_path / "sea.csv")
    (tmp_path / "t.csv").write_text(
        "year,heat\n" + "".join(f"{y},{y / 2 - 1000}\n" for y in range(1990, 2060))
    )
    words = ["fit", str(tmp_path / "sea.csv"), "--out", str(tmp_path)]
    assert main([*words, "--trend", str(tmp_path / "t.csv")]) == 0
    assert "Return levels with heat at 10, with" in capsys.readouterr().out
    words = ["prob", str(tmp_path / "fit.json"), "--above", "a=1", "--json"]
    assert main([*words, "--at", "12.5", "--during", "2021-2050"]) == 0
    printed = json.loads(capsys.readouterr().out)
    same = tt.analyse(sea(steady, YEARS)["2001":], trend="time", at=2025)
    answer = same.probability({"a": 1}, during=(2021, 2050))
    assert printed["life_probability"] == pytest.approx(answer.life_probability, rel=0.01)
    assert printed["probability"] == pytest.approx(answer.probability, rel=0.01)


def test_a_fall_to_a_thirtieth_stays_above_zero(steady):
    analysis = tt.analyse(np.exp(0.3 * steady - 0.07 * (YEARS - 2020)), trend="time")
    truth = np.exp(0.3 * gumbel(1 / 365.25))
    assert list(analysis.return_levels(1)["level"]) == pytest.approx([truth] * 3, rel=0.1)
    assert list(analysis.findings["kind"]) == ["exceedances"]  # the past did pass today's levels


@pytest.fixture(scope="module")
def with_an_index():
    """Annual maxima that follow an index with no memory, so that a wrong year loses its effect."""
    rng, years = np.random.default_rng(0), pd.Index(range(1931, 2021), name="year")
    index = pd.Series(rng.normal(size=90), years, name="enso")
    peaks = pd.DataFrame(rng.gumbel(100, 15, (90, 2)), years, ["A", "B"]).add(30 * index, axis=0)
    return peaks, index, pd.to_datetime([f"{year}-10-01" for year in years])


@pytest.mark.parametrize(
    "given_as", ["column", "dated series", "years", "months", "months by name"]
)
def test_a_covariate_meets_the_peak_of_its_own_water_year(with_an_index, given_as):
    peaks, index, starts = with_an_index
    days = starts + pd.to_timedelta(np.random.default_rng(1).integers(0, 365, 90), "D")
    months = index.repeat(12).set_axis(pd.date_range("1931-10", periods=12 * 90, freq="MS"))
    table, trend = {
        "column": (peaks.assign(enso=index).set_axis(days), "enso"),
        "dated series": (peaks.set_axis(days), index.set_axis(days)),
        "years": (peaks.set_axis(days), index),
        "months": (peaks.set_axis(days), months),
        "months by name": (peaks, months),
    }[given_as]
    margins = tt.analyse(table, trend=trend, year_start=10).margins
    assert list(margins["slope"]) == pytest.approx([30, 30], abs=4)
    assert list(margins["slope"]) == pytest.approx(
        list(tt.analyse(peaks, trend=index).margins["slope"])
    )


def test_a_covariate_in_a_column_belongs_to_its_own_member(with_an_index):
    peaks, index, _ = with_an_index
    members = pd.MultiIndex.from_product([range(3), range(1991, 2021)], names=["member", "year"])
    margins = tt.analyse(peaks.assign(enso=index).set_axis(members), trend="enso").margins
    assert list(margins["slope"]) == pytest.approx([30, 30], abs=4)


@pytest.mark.parametrize("dependence", ["max-stable", "student"])
def test_a_trend_above_a_tail_that_ends_abruptly_has_limits(dependence, tmp_path):
    months = pd.date_range("2001-01", periods=240, freq="MS")
    law = tt.TreeModel({("A", "B"): tt.families.HuslerReiss(1)})
    uniform = np.exp(-1 / law.sample(240, rng=0)).set_axis(months)
    fit = tt.analyse(
        uniform.add(np.linspace(0, 0.5, 240), axis=0), trend="time", dependence=dependence
    )
    assert fit.margins["shape"].min() == -1
    fit.save(tmp_path / "fit.json")
    levels = tt.load(tmp_path / "fit.json").return_levels(50)
    assert (levels["lower"] < 1.49).all() and levels["upper"].between(1.49, 1.8).all()
    both = fit.probability({"A": 1.4, "B": 1.4}, how="all")
    assert both.lower < law.exceedance_probability([0.09, 0.09], how="all") < both.upper


def test_many_rising_annual_maxima_name_the_trend_and_no_clustering():
    rising = np.random.default_rng(0).gumbel(size=(120, 2)) + 0.2 * np.arange(120)[:, None]
    kinds = set(tt.analyse(pd.DataFrame(rising, range(1901, 2021))).findings["kind"])
    assert "trend" in kinds and "clustering" not in kinds
