import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailtree as tt
from tailtree.cli import main
from tailtree.margins.gpd.confidence_region import likelihood_region
from tailtree.margins.gpd.maximum_likelihood import fit_censored
from tailtree.margins.station_tests.bounds import find_bound
from tailtree.study.validation import records
from tailtree.study.validation.records import gumbel

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.fixture(scope="module")
def days():
    """Each column holds the exact quantiles of the Gumbel law."""
    table = records.daily(np.random.default_rng(0))
    return -np.log(-np.log((table.rank() - 0.5) / len(table)))


def test_the_censored_fit_and_its_profile_are_those_of_scipy():
    x = stats.genpareto.rvs(0.15, scale=2, size=300, random_state=0).clip(max=7)
    fit, data = fit_censored(x, x == 7), stats.CensoredData.right_censored(x, x == 7)
    shape, _, scale = stats.genpareto.fit(data, 0.1, floc=0, scale=2)
    assert (fit.scale, fit.shape) == pytest.approx((scale, shape), abs=1e-3)

    def deviance(level):
        def cost(xi):
            law = stats.genpareto(xi, scale=level / stats.genpareto.isf(0.001, xi))
            return -law.logpdf(x[x < 7]).sum() - law.logsf(x[x == 7]).sum()

        return 2 * (fit.loglik + optimize.minimize_scalar(cost, bounds=(-0.2, 0.8)).fun)

    region = likelihood_region(fit.excesses, fit.censored, fit.scale, fit.shape, 3.84)
    levels = region.excess(np.array(0.001))
    assert [deviance(levels.min()), deviance(levels.max())] == pytest.approx([3.84] * 2, abs=0.12)


@pytest.mark.parametrize("options", [{}, {"decluster": 3}, {"bootstrap": 5}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_declared_cap_gives_the_levels_beyond_it(days, options, sign):
    cap = round(gumbel(13 / len(days)), 2)
    data = 50 + sign * days.assign(a=days["a"].clip(upper=cap))
    tail = "upper" if sign > 0 else "lower"
    fit = tt.analyse(data, censored={"a": 50 + sign * cap}, tail=tail, **options)
    level = fit.return_levels(100)["level"][0]
    assert sign * (level - 50) == pytest.approx(gumbel(1 / 36525), abs=0.5)
    assert f"a: 13 of {50 + sign * cap:g} or {'more' if sign > 0 else 'less'}" in " ".join(
        fit.notes
    )


@pytest.mark.parametrize("dry", [0.01, 0.02, 0.12])
def test_zero_flow_is_a_point_mass_that_no_level_or_limit_passes(days, dry, tmp_path):
    flows = (gumbel(dry) - days).clip(lower=0)
    tt.analyse(flows, tail="lower").save(tmp_path / "fit.json")
    fit = tt.load(tmp_path / "fit.json")
    result = fit.probability({"a": 0})
    assert result.probability == pytest.approx(dry, rel=0.05) and not result.findings
    assert result.lower < dry < result.upper
    assert (fit.return_levels([10, 1000])[["level", "lower", "upper"]] == 0).all(axis=None)
    assert fit.probability({"a": -0.1}).upper < 1e-12
    assert fit.simulate(2000, rng=0).min().min() == 0


def test_what_counts_as_a_bound():
    rng = np.random.default_rng(0)
    flows, warmth = np.exp(rng.normal(size=5000)), rng.normal(15, 3, 5000)
    assert find_bound(-flows) == 0 and find_bound(np.minimum(80 + 2 * warmth, 125)) == 125
    for values in (flows, -warmth, warmth.round(), -warmth.round(), rng.integers(101, size=5000)):
        assert find_bound(values) is None


def test_the_command_line_declares_a_cap(days, tmp_path, capsys):
    days["2011":].clip(upper=6).to_csv(tmp_path / "a.csv")
    words = ["fit", str(tmp_path / "a.csv"), "--out", str(tmp_path)]
    assert main([*words, "--censored", "a=6", "--censored", "b=6"]) == 0
    levels = tt.load(tmp_path / "fit.json").return_levels(100)["level"]
    assert (levels[:2] > 8).all() and levels[2] == 6
    assert main([*words, "--censored", "aa=6"]) != 0
    assert "did you mean 'a'" in capsys.readouterr().err


@pytest.fixture
def marked(tmp_path):
    """Read from a file in which A's low peaks before 1976 are only known to lie below 200."""
    values = stats.genextreme.rvs(-0.1, 100, 40, size=(90, 2), random_state=0).round(1)
    peaks = pd.DataFrame(values, pd.Index(range(1931, 2021), name="year"), ["A", "B"])
    peaks.loc[2000, "A"] = 100  # which doubles to the limit
    early = (peaks < 200) & (peaks.index < 1976)[:, None] & (peaks.columns == "A")
    peaks.astype(object).mask(early, "<200").to_csv(tmp_path / "peaks.csv")
    return tt.read_table(tmp_path / "peaks.csv")


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table * 10,
        lambda table: table * 2,
        lambda table: (table + 1).loc["1950":],
        lambda table: table.rename(columns={"A": "Mill"}),
    ],
    ids=["units", "units, and a value at the old limit", "datum and years", "name"],
)
def test_marks_that_no_longer_fit_their_values_are_reported(marked, change):
    (lost,) = tt.analyse(change(marked)).findings.query("kind == 'censoring'").itertuples()
    assert "(A: <200)" in lost.message and "censored=" in lost.remedy


def test_marks_outlast_a_choice_of_rows_and_can_be_given_anew(marked):
    plain = tt.analyse(marked)
    assert not {"censoring", "outage"} & set(plain.findings["kind"])
    for rows in (marked.loc["1950":], marked.loc["1980":], marked[["B", "A"]]):
        assert "censoring" not in set(tt.analyse(rows).findings["kind"])
    scaled = tt.analyse(marked * 10, censored={"A": "<2000"})
    assert "censoring" not in set(scaled.findings["kind"])
    assert scaled.return_levels(2)["level"][0] == pytest.approx(
        10 * plain.return_levels(2)["level"][0]
    )
    assert "no value equals" in " ".join(tt.analyse(marked, censored={"B": 7777}).warnings)
