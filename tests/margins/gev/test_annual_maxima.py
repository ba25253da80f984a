import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.cli import main
from tailtree.margins.gev.likelihood import gev_quantile
from tailtree.study.validation import records
from tailtree.study.validation.records import LAW, gumbel

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

# By the true shape: fgev of R's evd 2.3-6.1 on `maxima`. Location, scale, shape, and their errors.
EVD = {
    -0.25: [505.6215, 117.2729, -0.30268, 19.48568, 14.06157, 0.10818],
    0.0: [504.7190, 117.0460, -0.04786, 19.88986, 14.45026, 0.12077],
    0.3: [503.4353, 116.7463, 0.26003, 20.17078, 16.67778, 0.14172],
}


@pytest.fixture(scope="module")
def maxima():
    u = np.arange(1, 46) * 0.6180339887 % 1
    columns = {s: stats.genextreme.ppf(u, -s, 500, 120).round(1) for s in EVD}
    return pd.DataFrame(columns, pd.Index(range(1961, 2006), name="year"))


def years(n, seed=0):
    return records.rows(pd.Index(range(2021 - n, 2021), name="year"), np.random.default_rng(seed))


def test_the_margins_are_those_of_evd(maxima, tmp_path):
    tt.analyse(maxima, bootstrap=3).save(tmp_path / "fit.json")
    fit = tt.load(tmp_path / "fit.json")
    keys = ["location", "scale", "shape", "location_se", "scale_se", "shape_se"]
    assert fit.margins[keys].to_numpy() == pytest.approx(np.array([*EVD.values()]), rel=3e-4)
    levels = fit.return_levels(100)
    assert list(levels["level"]) == pytest.approx([796.79, 987.96, 1539.95], rel=5e-4)
    answer = fit.probability({0.0: "100y"})
    assert (answer.basis, answer.method) == ("year", "profile")
    assert (answer.annual_probability, answer.return_period) == pytest.approx((0.01, 100))


def test_the_limits_are_those_of_the_profile_likelihood(maxima):
    for shape, row in zip(EVD, tt.analyse(maxima).return_levels(100).itertuples(), strict=True):

        def least(level, x=maxima[shape], start=(5.5, -shape)):
            def cost(p):
                location = level - stats.genextreme.isf(0.01, p[1], 0, np.exp(p[0]))
                return min(-stats.genextreme.logpdf(x, p[1], location, np.exp(p[0])).sum(), 1e9)

            starts = [(a, start[1] + b) for a in (4.6, 5.2) for b in (-0.3, 0, 0.2)]
            return optimize.minimize(cost, min(starts, key=cost), method="Nelder-Mead").fun

        deviances = 2 * (np.array([least(row.lower), least(row.upper)]) - least(row.level))
        assert deviances == pytest.approx([3.84, 3.84], abs=0.12)


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t.reset_index(),
        lambda t: t.reset_index().rename(columns={"year": "Water Year"}).astype(float),
        lambda t: t.rename_axis(None),
        lambda t: t.set_axis(pd.date_range("1961", periods=45, freq="YE")),
        lambda t: t.set_axis(pd.period_range("1961", periods=45, freq="Y")),
    ],
)
def test_one_row_a_year_is_recognised(maxima, form):
    pd.testing.assert_frame_equal(tt.analyse(form(maxima)).margins, tt.analyse(maxima).margins)
    assert tt.fit(form(maxima)).k == 45


def test_rows_without_dates_get_return_periods():
    rows = LAW.sample(5000, rng=0).apply(np.log)
    level = tt.analyse(rows, per_year=250).return_levels(1)["level"]
    assert list(level) == pytest.approx([gumbel(1 / 250)] * 3, abs=0.4)
    assert tt.analyse(rows[:40], per_year=1).basis == "year"
    with pytest.raises(ValueError, match="per_year is for data without dates"):
        tt.analyse(years(40), per_year=3)


@pytest.mark.parametrize("options", [{}, {"step": "year"}, {"step": "year", "year_start": 10}])
def test_peaks_of_water_years_on_their_own_dates(options):
    peaks, rng = years(120), np.random.default_rng(0)
    starts = pd.date_range("1900-10-01", periods=120, freq="12MS")
    dated = {
        v: peaks[v].set_axis(starts + pd.to_timedelta(rng.integers(365, size=120), "D"))
        for v in peaks
    }
    fit = tt.analyse(pd.DataFrame(dated), **options)
    pd.testing.assert_frame_equal(fit.margins, tt.analyse(peaks).margins)
    assert fit.n == 120 and "from October on" in " ".join(fit.notes)
    assert "share their year" in tt.analyse(pd.DataFrame(dated), year_start=1).warnings[0]


def test_maxima_of_water_years_and_of_seasons_from_days():
    days = records.daily(np.random.default_rng(0))
    days.loc["1971-01":"1971-09"] -= 5  # the first water year lacks three months
    water = days["1971-10":].groupby((days["1971-10":].index + pd.DateOffset(months=3)).year).max()
    analysis = tt.analyse(days[:"2020-09"], step="year", year_start=10)
    pd.testing.assert_frame_equal(analysis.margins, tt.analyse(water[:-1]).margins)
    summer = tt.analyse(days["1972":], step="year", months=(6, 7, 8))
    assert summer.season == "June to August" and summer.n == 49
    assert summer.margins["location"].mean() == pytest.approx(np.log(92), abs=0.25)


def test_years_pick_a_part_of_the_record():
    days = records.daily(np.random.default_rng(0))
    for options, part in [
        ({}, days["1996":"2010"]),
        ({"year_start": 10}, days["1996-10":"2011-09"]),
    ]:
        analysis = tt.analyse(days, years=(1996, 2010), **options)
        pd.testing.assert_frame_equal(analysis.margins, tt.analyse(part).margins)


@pytest.mark.parametrize("options", [{}, {"estimator": "wls"}, {"family": "logistic"}])
def test_the_dependence_comes_from_all_years_with_honest_errors(options):
    fits = [tt.fit(years(50, seed)[["a", "b"]], **options) for seed in range(60)]
    intervals = [fit.tail_dependence_interval("a", "b") for fit in fits]
    truth, estimates = LAW.laws[0].tail_dependence(), [each.estimate for each in intervals]
    assert np.mean(estimates) == pytest.approx(truth, abs=0.04) and np.std(estimates) < 0.11
    assert np.mean([each.lower < truth < each.upper for each in intervals]) > 0.88


def test_records_of_different_lengths_and_the_other_options():
    table = years(300)
    table.loc[:1990, "c"] = np.nan
    fit = tt.analyse(table, incomplete="pairwise", family="auto")
    assert list(fit.model.edges) == [("a", "b"), ("b", "c")] and list(fit.edges["n"]) == [300, 30]
    assert tt.analyse(years(300), k=40).k == 40
    assert "threshold" in tt.analyse(years(300), threshold=0.8).margins


def test_years_without_flow_and_censored_floods():
    table = -np.log(-np.log((years(400).rank() - 0.5) / 400))
    fit = tt.analyse(table.clip(0, 3), censored=dict.fromkeys("abc", 3))
    assert fit.margins[["location", "scale", "shape"]].iloc[0].tolist() == pytest.approx(
        [0, 1, 0], abs=0.02
    )
    assert fit.simulate(500, rng=0).min().min() == 0


def test_the_command_line(tmp_path, capsys):
    years(40).to_csv(tmp_path / "peaks.csv")
    assert main(["fit", str(tmp_path / "peaks.csv"), "--out", str(tmp_path)]) == 0
    assert "A return period is one over the chance in a year" in capsys.readouterr().out
    assert "generalized extreme value" in (tmp_path / "report.html").read_text(encoding="utf-8")


def list_of_losses(rate, seed):
    """Two hundred years of Poisson occurrences, of which each variable's annual maxima are GEV."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(200 * 365, rng.poisson(200 * rate), replace=False))
    sizes = stats.genpareto.ppf(rng.random((len(days), 1)), 0.2, loc=5, scale=10)
    dates = pd.Timestamp("1821") + pd.to_timedelta(days, "D")
    return pd.DataFrame(sizes * rng.uniform([1, 0.7], 1, (len(days), 2)), dates, ["A", "B"])


@pytest.mark.parametrize("absent", ["quiet", "auto"])
@pytest.mark.parametrize("rate", [0.5, 2])
def test_a_year_without_a_loss_counts(rate, absent):
    fits = [tt.analyse(list_of_losses(rate, seed), step="year", absent=absent) for seed in range(8)]
    for level in (0, 20, 50):
        truth = 1 - np.exp(-rate * stats.genpareto.sf(level, 0.2, loc=5, scale=10))
        mean_probability = np.mean([fit.probability({"A": level}).probability for fit in fits])
        assert mean_probability == pytest.approx(truth, rel=0.15)
    draws = fits[0].simulate(4000, rng=0)["A"]
    assert (draws == 0).mean() == pytest.approx(np.exp(-rate), abs=0.07)
    assert not draws.between(0, 5, inclusive="neither").any()
    assert (fits[0].margin_of["A"].extremes[0] == 0).mean() == pytest.approx(
        np.exp(-rate), abs=0.07
    )
    assert "years in which nothing happened" in " ".join(fits[0].notes)


def test_years_without_a_row_can_be_unmeasured():
    losses = list_of_losses(2, 0)
    fit = tt.analyse(losses, step="year", absent="unmeasured")
    assert fit.margins["n"][0] == losses.index.year.nunique() < 190
    assert "that have no row count as not measured" in " ".join(fit.notes)
    gap = tt.analyse(losses[~losses.index.year.isin(range(1900, 1940))], step="year")
    assert 150 < gap.margins["n"][0] <= 160 and "long gap" in " ".join(gap.warnings)


def test_a_law_that_collapses_onto_tied_maxima_is_refused_with_a_way_out():
    table = 100 + years(40).clip(lower=0.5)
    with pytest.raises(ValueError, match=r"collapses onto that; .*--censored 'a=<100.5'"):
        tt.analyse(table)
    level = tt.analyse(table, censored=dict.fromkeys("abc", "<100.5")).return_levels(20).iloc[0]
    assert level["lower"] < 100 + gumbel(0.05) < level["upper"]


def test_a_level_that_overflows_is_infinite_without_a_warning():
    levels = gev_quantile([0.0, 0.01], location=1e5, scale=5e3, shape=1.018)
    assert list(levels) == pytest.approx(stats.genextreme.isf([0.0, 0.01], -1.018, 1e5, 5e3))
