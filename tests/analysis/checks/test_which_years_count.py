import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
DAYS = pd.date_range("1961", "2020-12-31")
MELT = DAYS.month.isin([5, 6])


def gumbel(index, seed=0):
    normal = np.random.default_rng(seed).multivariate_normal(
        [0, 0], [[1, 0.7], [0.7, 1]], len(index)
    )
    return pd.DataFrame(stats.gumbel_r.ppf(stats.norm.cdf(normal)), index, ["A", "B"])


def snow_fed():
    return 10 + 5 * gumbel(DAYS) + 30 * MELT[:, None]


def years(first, last):
    return pd.Index(range(first, last + 1), name="year")


def level(fit, period):
    return fit.return_levels(period)["level"].iloc[0]


def test_a_short_gap_in_the_flood_season_costs_the_year():
    flows = snow_fed()
    flows.loc[MELT & (DAYS.year % 3 == 0), "A"] = np.nan
    fit = tt.analyse(flows, step="year")
    assert list(fit.margins["n"]) == [40, 60]
    assert level(fit, 2) == pytest.approx(40 + 5 * np.log(61 / np.log(2)), abs=2.5)


def test_a_long_gap_in_the_calm_season_does_not():
    flows = snow_fed()
    flows.loc[(DAYS.month > 7) & (DAYS.year % 3 == 0), "A"] = np.nan
    assert list(tt.analyse(flows, step="year").margins["n"]) == [60, 60]


@pytest.mark.parametrize("options", [{}, {"decluster": 3}])
def test_years_of_the_calm_season_alone_are_no_step_and_the_remedy_drops_them(options):
    flows = snow_fed()[(DAYS.year < 1986) | (DAYS.month > 6)]
    by_kind = tt.analyse(flows, **options).findings.set_index("kind")
    assert not {"step", "trend", "overdispersion"} & set(by_kind.index)
    assert by_kind.loc["uneven-seasons", "size"] == pytest.approx(25 / (25 + 35 / 2), abs=0.03)
    assert "--years 1961-1985" in by_kind.loc["uneven-seasons", "remedy"]


def test_scattered_gaps_leave_the_seasons_even():
    flows = snow_fed()[np.random.default_rng(0).random(len(DAYS)) < 0.9]
    assert "uneven-seasons" not in set(tt.analyse(flows).findings["kind"])


@pytest.mark.parametrize("dated", [False, True])
def test_peaks_with_half_the_years_missing_are_annual_maxima(dated):
    rng, peaks = np.random.default_rng(0), gumbel(years(1901, 2020))
    if dated:
        peaks.index = pd.to_datetime(peaks.index.astype(str)) + pd.to_timedelta(
            rng.integers(0, 365, 120), "D"
        )
    peaks = peaks[rng.random(120) < 0.45]
    fit = tt.analyse(peaks)
    assert fit.basis == "year"
    assert level(fit, 10) == pytest.approx(level(tt.analyse(peaks.to_numpy(), per_year=1), 10))


def test_historic_floods_are_named_and_their_remedy_takes_them_in():
    whole = 1000 + 300 * gumbel(years(1821, 2020))
    known = whole[(whole.index > 1970) | (whole["A"] > 2100)].copy()
    known.loc[:1970, "B"] = np.nan
    before = tt.analyse(known)
    by_kind = before.findings.set_index("kind")
    assert not {"step", "trend", "spike"} & set(by_kind.index)
    assert str(known.index[0]) in by_kind.loc["historic-floods", "message"]
    remedy = by_kind.loc["historic-floods", "remedy"]
    limit, first, last = map(int, re.search(r"<(\d+) for A in (\d+) to (\d+)", remedy).groups())
    filled = known.reindex(years(first, 2020))
    filled.loc[:last, "A"] = filled.loc[:last, "A"].fillna(limit)
    after = tt.analyse(filled, censored={"A": f"<{limit}"})
    assert not {"step", "trend", "historic-floods", "outage"} & set(after.findings["kind"])
    truth = 1000 + 300 * stats.gumbel_r.ppf(0.99)
    assert abs(level(after, 100) - truth) < min(0.1 * truth, level(before, 100) - truth)


def test_scattered_years_without_the_flood_season_are_mended_by_fitting_it_alone():
    flows = snow_fed()[~(MELT & (DAYS.year % 3 == 0))]
    by_kind = tt.analyse(flows).findings.set_index("kind")
    assert "--months 5,6" in by_kind.loc["uneven-seasons", "remedy"]
    fit = tt.analyse(flows, months=(5, 6))
    assert "uneven-seasons" not in set(fit.findings["kind"])
    row = fit.return_levels(2).iloc[0]
    assert row["lower"] < 40 + 5 * np.log(2 * 61) < row["upper"]


def test_historic_droughts_are_censored_from_the_other_side():
    lows = 5000 - 300 * gumbel(years(1821, 2020))
    known = lows[(lows.index > 1970) | (lows["A"] < 3900)]
    by_kind = tt.analyse(known, tail="lower").findings.set_index("kind")
    limit = float(re.search(r">(\d+) for A", by_kind.loc["historic-floods", "remedy"])[1])
    assert 0 < limit - known.loc[:1970, "A"].max() <= 10
