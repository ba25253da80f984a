import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")

SUMMER = {"decluster": 9, "months": (6, 7, 8)}
LEVELS = {"Mouth": 1500, "Bridge": 800}
PAIR = tt.HuslerReiss([[0, 1.5], [1.5, 0]], nodes="ab")


@pytest.fixture(scope="module")
def analysis(river):
    return tt.analyse(river, **SUMMER, bootstrap=30, seed=1)


def test_probabilities_equal_the_known_law():
    rng, levels = np.random.default_rng(0), {"a": 5.0, "b": 5.5}
    fits = [tt.analyse(np.log(PAIR.sample(100_000, rng=rng))) for _ in range(12)]  # Gumbel margins
    p = {name: -np.expm1(-np.exp(-x)) for name, x in levels.items()}
    for how in ("any", "all"):
        results = [fit.probability(levels, how=how) for fit in fits]
        # The mean has a standard error near 1.3%; the limit model adds a bias of the order k/n.
        truth = PAIR.exceedance_probability(p, how=how)
        assert np.mean([f.probability for f in results]) == pytest.approx(truth, rel=0.06)
        assert (results[0].basis, results[0].return_period, results[0].method) == (
            "row",
            None,
            "delta",
        )


def test_delta_intervals_cover():
    rng, levels = np.random.default_rng(0), {"a": 4.5, "b": 5.0}
    truth = 1 - PAIR.cdf(np.exp([4.5, 5.0]))
    results = [
        tt.analyse(np.log(PAIR.sample(2000, rng=rng))).probability(levels) for _ in range(150)
    ]
    assert np.mean([p.lower < truth < p.upper for p in results]) > 0.92


def test_event_probability_and_return_period_match_the_record(river, analysis):
    events = tt.decluster(river, window=9, months=(6, 7, 8))
    count = ((events["Mouth"] > 1100) | (events["Bridge"] > 600)).sum()
    p = analysis.probability({"Mouth": 1100, "Bridge": 600})
    assert (p.basis, p.method) == ("event", "bootstrap")
    assert p.lower < count / len(events) < p.upper
    assert p.return_period_lower < 35 / count < p.return_period_upper
    assert analysis.per_year == pytest.approx(len(events) / 35)


def test_margins_use_each_whole_record(river):
    fit = tt.analyse(river, months=(6, 7, 8))
    summer = river[river.index.month.isin([6, 7, 8])]
    assert (fit.n, fit.basis, fit.per_year) == (35 * 92, "day", 92)
    assert list(fit.margins["n"]) == list(summer.count())
    mouth = summer["Mouth"] - summer["Mouth"].quantile(0.9)
    shape = tt.analyse(river, months=(6, 7, 8), threshold=0.9).margins["shape"].iloc[-1]
    assert shape == pytest.approx(tt.fit_gpd(mouth[mouth > 0]).shape, abs=1e-3)
    assert any("460 of 3680 rows" in message for message in fit.warnings)
    assert any("cluster in time" in message for message in fit.warnings)


def test_below_the_threshold_and_beyond_the_end_point():
    data = np.exp(-1 / PAIR.sample(1500, rng=0)) ** 0.5  # bounded by 1
    fit = tt.analyse(data)
    assert fit.probability({"a": 0.5}).probability == pytest.approx((data["a"] > 0.5).mean())
    assert fit.probability({"a": -1}).probability == 1
    with pytest.warns(tt.DataWarning, match="beyond the fitted end point"):
        assert fit.probability({"a": 2}).probability == 0
    assert all(fit.margins["flag"])


def test_order_and_units_do_not_matter(river, analysis):
    units = pd.Series([1e-6, 1e9, 1, 1e9, 1, 1e-6], river.columns)
    other = (river * units).sample(frac=1, random_state=0).iloc[:, ::-1]
    refit = tt.analyse(other, **SUMMER, bootstrap=30, seed=1)
    pd.testing.assert_frame_equal(refit.edges, analysis.edges, rtol=1e-6)
    first = analysis.probability(LEVELS)
    second = refit.probability({name: x * units[name] for name, x in LEVELS.items()})
    for key in ("probability", "lower", "upper"):
        assert getattr(second, key) == pytest.approx(getattr(first, key), rel=1e-5)


def test_bootstrap_of_rows_ignores_their_order(sample):
    first, second = (tt.analyse(d, bootstrap=10) for d in (sample, sample.iloc[::-1, ::-1]))
    assert first.probability({"a": 50}).upper == pytest.approx(second.probability({"a": 50}).upper)


def test_bootstrap_keeps_seasons_whole():
    rng = np.random.default_rng(0)
    dates = pd.date_range("1981-01-01", "2020-12-31")
    wet_years = np.repeat(rng.normal(size=40), dates.year.value_counts().sort_index())
    data = np.log(PAIR.sample(len(dates), rng=rng)).add(wet_years, axis=0)
    level = data["a"].quantile(0.9)
    high = (data["a"] > level).to_numpy()
    yearly = pd.Series(high).groupby(dates.year).mean()
    for table, se in ((data.set_axis(dates), yearly.sem()), (data, high.std() / len(high) ** 0.5)):
        p = tt.analyse(table, bootstrap=150).probability({"a": level})
        assert p.upper - p.lower == pytest.approx(2 * 1.96 * se, rel=0.25)


def test_edge_frequencies(analysis, river):
    table = analysis.edge_frequencies()
    assert (table["frequency"].sum(), table["in_tree"].sum()) == pytest.approx((5, 5))
    with pytest.raises(ValueError, match="whole seasons and needs 5"):
        tt.analyse(river["2018":], bootstrap=10)


def test_simulation_has_the_fitted_probabilities(analysis):
    draws = analysis.simulate(100_000, rng=0)
    for levels in ({"Mouth": 1100, "Gorge": 160}, {"Mouth": 700}):
        share = (draws[list(levels)] > list(levels.values())).any(axis=1).mean()
        assert share == pytest.approx(analysis.probability(levels).probability, abs=0.005)


def test_saving_loses_nothing(analysis, tmp_path):
    analysis.save(tmp_path / "fit.json")
    loaded = tt.load(tmp_path / "fit.json")
    for table in ("edges", "margins"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(analysis, table))
    pd.testing.assert_frame_equal(loaded.covariance(), analysis.covariance())
    assert loaded.probability(LEVELS) == analysis.probability(LEVELS)
    assert (loaded.notes, loaded.d_hat) == (analysis.notes, analysis.d_hat)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_infinite_estimates_stay_plain_json(tmp_path):
    x = np.arange(200.0)
    tt.fit(np.column_stack([x, -x])).save(tmp_path / "fit.json")
    record = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert record["format_version"] == 4
    assert tt.load(tmp_path / "fit.json").model.edges == {(0, 1): tt.families.HuslerReiss(np.inf)}


def test_version_1_file_opens():
    path = Path(__file__).parents[1] / "released" / "fit-v1.json"
    record, fit = json.loads(path.read_text(encoding="utf-8")), tt.load(path)
    stored = [edge["parameters"] for edge in record["edges"]]
    assert [law.parameters for law in fit.model.edges.values()] == stored
    assert fit.covariance().to_numpy().tolist() == record["covariance"]["matrix"]
    tail = record["margins"][record["nodes"].index("Mühle")]["tail"]
    excess = (400 - tail["threshold"]) / tail["scale"]
    p = fit.probability({"Mühle": 400})
    assert p.probability == pytest.approx(
        tail["rate"] * (1 + tail["shape"] * excess) ** (-1 / tail["shape"])
    )
    assert (p.method, p.basis, len(fit.simulate(3))) == ("bootstrap", "event", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not JSON"),
        ("[]", "not a fit"),
        ('{"format": "tailtree-fit", "format_version": 99}', "upgrade tailtree"),
        ('{"format": "tailtree-fit", "format_version": 1}', "missing required field `nodes`"),
    ],
)
def test_bad_saved_files(tmp_path, text, message):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        tt.load(tmp_path / "fit.json")
