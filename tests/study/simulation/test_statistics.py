import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailtree.io.latex import latex
from tailtree.study.report.scenario_tables import scenario_latex
from tailtree.study.simulation.groups_on_disk import read_groups
from tailtree.study.simulation.statistics import describe


def test_the_statistics_of_four_values_are_those_worked_by_hand():
    row = describe(np.array([-1.0, 1, 3, 5]))
    assert row["sd"] == pytest.approx((20 / 3) ** 0.5)
    assert row["rmse"] == pytest.approx(3)
    # The squares 1, 1, 9 and 25 have the variance 128, so their mean has the error √32.
    assert row["rmse_se"] == pytest.approx(32**0.5 / 6)


@pytest.mark.parametrize("statistic", ["sd", "rmse"])
def test_the_error_is_the_spread_over_many_studies_also_of_a_skewed_measure(statistic):
    studies = stats.gamma(2, loc=-1).rvs((1500, 1000), random_state=1)
    rows = pd.DataFrame(map(describe, studies))
    assert rows[f"{statistic}_se"].mean() == pytest.approx(rows[statistic].std(), rel=0.07)


def test_a_rate_is_printed_as_a_mean_with_one_error_in_both_tables(run):
    plugin = """
@tt.study.measure
def wrong(fitted, truth):
    return set(map(frozenset, fitted.edges)) != set(map(frozenset, truth.edges))
"""
    model = {"random": {"kind": "tree", "d": 8, "seed": 1}}
    found = run(plugin, model=model, n=[100], replications=20, measures=["wrong"])
    rate = found.replications["wrong"].mean()
    assert 0 < rate < 1
    error = (rate * (1 - rate) / 20) ** 0.5
    assert found.summary.query("measure == 'wrong'")["mean_se"].item() == pytest.approx(error)
    assert found.tree_errors["wrong_tree_se"].item() == pytest.approx(error)
    text = scenario_latex("Mine", vars(found))["summary"]
    assert f"{rate:.3f}$\\pm${error:.3f}" in text
    assert "medians, and means for wrong" in text


def test_an_axis_called_sd_keeps_its_column(run):
    plugin = """
@tt.study.model
def pair(sd):
    return tt.HuslerReiss([[0, sd], [sd, 0]])
"""
    found = run(plugin, model={"pair": {"sd": [1, 2]}})
    rows = found.summary.query("measure == 'variogram_bias'").set_index("sd")
    expected = found.replications.groupby("sd")["variogram_bias"].std()
    np.testing.assert_allclose(rows["sd_of_measure"], expected, rtol=1e-7)


def test_latex_has_a_minus_sign_before_a_number_and_a_hyphen_in_a_name():
    table = pd.DataFrame({"name": ["Gauge-7", "b"], "x": [-0.5, "0.1 (-0.2–-0.1)"]})
    text = latex(table, "")
    assert "Gauge-7 & $-$0.5" in text
    assert "0.1 ($-$0.2–$-$0.1)" in text


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_quantile_has_its_sign(sign):
    row = describe(sign * np.array([np.inf, np.inf, np.inf, 1, 2]))
    assert row["median"] == row["mean"] == sign * np.inf and row["median_se"] == np.inf
    assert row["q25" if sign > 0 else "q75"] == 2 * sign
    row = describe(np.array([-np.inf, 1, 3, np.inf]))
    assert row["median"] == 2 and np.isnan(row["mean"])


@pytest.mark.parametrize("n", [1, 2, 7, 300])
def test_many_rows_are_described_exactly_as_each_alone(n):
    rows = np.random.default_rng(n).normal(size=(5, n))
    rows[1], rows[2], rows[3, 0], rows[4, : n // 2] = rows[1] > 0, 0, np.inf, -np.inf
    together, alone = pd.DataFrame(describe(rows)), pd.DataFrame(map(describe, rows))
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


def test_groups_from_the_disk_equal_those_of_pandas(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(40, size=(50_000, 3)), columns=["a", "b", "x"])
    table.to_csv(tmp_path / "table.csv", index=False)
    groups = read_groups(tmp_path / "table.csv", ["a", "b"], ["x"])
    expected = table.astype({"a": str, "b": str}).groupby(["a", "b"], sort=False)["x"].agg(list)
    assert [(key, list(values[:, 0])) for key, values in groups] == list(expected.items())
