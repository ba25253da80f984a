import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

import tailtree as tt
from tailtree.study.parts.plugins import plugins_for
from tailtree.study.settings.schema import ConfigError

pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")

PLUGIN = """
@tt.study.tree
def spearman(sample):
    return sample.corr(method="spearman").iloc[::-1, ::-1]

@tt.study.tree
def again(lambda_hat):
    return lambda_hat.to_numpy()

@tt.study.tree
def star(sample, centre):
    return [(centre, node) for node in sample if node != centre]

@tt.study.tree
def flaky(sample):
    if sample.iloc[0, 0] > 2.5:
        raise ArithmeticError("too large")
    return sample.corr()

@tt.study.estimator
def on_tree(sample, k, tree):
    return tt.fit(sample, k, tree=tree)

@tt.study.measure
def degree(result):
    return sum(1 in edge for edge in result)
"""
CHAIN = {"tree": [{"a": i, "b": i + 1, "gamma": 3} for i in range(1, 6)]}


def test_the_rates_are_those_of_scipys_spanning_tree(run):
    entry = {"model": CHAIN, "n": [60], "replications": 20, "baseline": "lambda"}
    found = run(PLUGIN, weights=["lambda", "spearman"], estimators=[], **entry)
    wrong = []
    for replication in range(1, 21):
        data = tt.study.sample("mine", replication, config=found.config)
        a, b = minimum_spanning_tree(2 - data.corr(method="spearman").to_numpy()).nonzero()
        wrong.append((abs(a - b) != 1).sum())
    rates = found.tree_errors.set_index("weights")
    assert 0 < rates.loc["spearman", "wrong_edge_rate"] == pytest.approx(np.mean(wrong) / 5)
    for table, column in ((found.summary, "mean"), (found.paired, "difference")):
        rows = table.query("weights == 'spearman'").set_index("measure")[column]
        for measure in ("wrong_tree", "wrong_edge_rate"):
            base = rates.loc["lambda", measure] if column == "difference" else 0
            assert rows[measure] == pytest.approx(rates.loc["spearman", measure] - base)


def test_a_learner_combines_with_every_estimator_as_ours_do(run):
    found = run(
        PLUGIN,
        weights=["lambda", "again"],
        estimators=["m", "on_tree"],
        structure=["observed", "latent"],
        dependence=["max-stable", "student", "auto"],
        k_lambda=["k", 50],
        sets=[[1, 2]],
        replications=1,
    )
    rows = found.replications
    assert list(rows.query("estimator == 'student'")["weights"]) == ["lambda"] * 2
    ours, plugins = (
        rows.query(f"weights == '{name}' and estimator != 'student'")
        .drop(columns="weights")
        .sort_values(["estimator", "k_lambda"], ignore_index=True)
        for name in ("lambda", "again")
    )
    assert set(ours["estimator"]) == {"m", "on_tree", "latent", "auto"}
    pd.testing.assert_frame_equal(ours, plugins)


def test_only_the_jobs_of_a_plugins_learner_need_the_plugin(run):
    grid = run(PLUGIN, weights=["tau", "spearman"], failures="count").grid
    ours, plugins = map(grid.fitting, grid.tree_folders("n300_noise-2"))
    assert plugins_for(plugins) and not plugins_for(ours)
    assert ours == run(weights=["tau"]).grid.fitting("n300_noise-2")


def test_each_value_of_an_argument_is_a_learner_and_a_measure_gets_its_edges(run):
    weights = [{"star": {"centre": [1, 2]}}]
    found = run(PLUGIN, model=CHAIN, weights=weights, estimators=[], measures=["degree"])
    means = found.summary.pivot(index="weights", columns="measure", values="mean")
    assert means["degree"].to_dict() == {"star_centre-1": 5, "star_centre-2": 1}
    assert means["wrong_edge_rate"].tolist() == [0.8, 0.6]


@pytest.mark.parametrize("estimators", [[], ["m", "on_tree"]], ids=str)
def test_a_learners_failures_stop_the_run_or_are_counted(run, estimators):
    entry = {"weights": ["tau", "flaky"], "estimators": estimators, "replications": 8}
    with pytest.raises(RuntimeError, match=r"mine\.py, line 19: ArithmeticError.*@flaky/fits"):
        run(PLUGIN, **entry)
    found = run(PLUGIN, **entry, failures="count", batch_size=1)
    samples = (tt.study.sample("mine", r, config=found.config) for r in range(1, 9))
    large = sum(data.iloc[0, 0] > 2.5 for data in samples)
    assert 0 < large < 8
    for table in (found.summary, found.tree_errors):
        counts = set(table[["weights", "failed", "replications"]].itertuples(index=False))
        assert counts == {("tau", 0, 8), ("flaky", large, 8 - large)}


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("[(1, 2), (2, 3)]", "no path joins 1 to 4"),
        ("[(1, 2), (2, 3), (3, 1)]", "closes a cycle"),
        ("[(1, 2), (2, 3), (3, 9)]", "unknown node in the tree 9"),
        ("np.arange(16.0).reshape(4, 4)", "not symmetric"),
        ("np.full((4, 4), np.nan)", "NaN"),
        ("sample.corr().add_prefix('x')", "it has the columns x1"),
        ("None", "returned NoneType"),
    ],
)
def test_what_is_no_tree_is_named(run, returned, message):
    with pytest.raises(RuntimeError, match=message):
        run(f"@tt.study.tree\ndef mine(sample): return {returned}", weights=["mine"])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"weights": ["spearmen"]}, "weights: unknown tree 'spearmen' .did you mean"),
        ({"weights": [{"spearman": {"label": "tau"}}]}, "use the name tau already"),
        ({"weights": ["star"]}, "needs a value for centre"),
        ({"estimators": [], "model": {"psi": [1, 1, 1]}}, "no true tree"),
    ],
)
def test_a_mistake_under_weights_is_refused_by_name(run, entry, message):
    with pytest.raises(ConfigError, match=message):
        run(PLUGIN, **entry)
