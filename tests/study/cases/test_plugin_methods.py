"""A case study with a plugin's tree learner and estimators."""

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.study.cases.run import run_case
from tailtree.study.parts.plugins import load_plugins, plugins_for

pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")

PLUGIN = """
import tailtree as tt

@tt.study.tree
def kendall(sample):
    return sample.corr(method="kendall")

@tt.study.estimator
def full(sample, k):
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))

@tt.study.estimator
def whole(sample, k, tree):
    return tt.fit(sample, k, tree=tree, estimator="m", ties="average")

@tt.study.estimator
def bare(sample, k, tree):
    return whole(sample, k, tree).model

@tt.study.estimator
def oracle(truth):
    return truth
"""
COLUMNS = ["probability", "lower", "upper"]


@pytest.fixture
def case(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)
    tt.example_river()[["Mill", "Bridge", "Mouth"]].loc[:"1990"].to_csv("flows.csv")

    def case(**entry):
        entry = {"data": {"file": "flows.csv"}, "decluster": 9, "months": [6, 7, 8]} | entry
        entry = {"k": 40, "ties": "average", "levels": [0.99], "weights": ["tau"]} | entry
        config = {"plugins": ["mine.py"], "run": "own", "case_studies": {"mine": entry}}
        return settings(config).case_studies["mine"]

    yield case
    load_plugins(())


def floods(case):
    tables, _ = run_case(case, case.files)
    return tables["flood_probabilities"].set_index(["tree", "estimator"]), tables


@pytest.mark.parametrize("margins", ["paper", "consistent"])
def test_a_bare_model_gives_point_estimates_and_a_fit_gives_its_limits(case, margins):
    rows, tables = floods(case(estimators=["m", "whole", "bare", "full"], margins=margins))
    ours = rows.loc["tau", "m"][COLUMNS].to_numpy(float)
    np.testing.assert_allclose(rows.loc["tau", "whole"][COLUMNS].to_numpy(float), ours, rtol=1e-5)
    assert rows.loc[("tau", "bare"), "probability"] == pytest.approx(ours[0])
    assert rows.loc[[("tau", "bare"), ("none", "full")], ["lower", "upper"]].isna().all(axis=None)
    model = tt.HuslerReiss(tt.extremal_variogram(tables["events"], k=40))
    alone = tables["marginal_probabilities"].set_index("station")["probability"].to_dict()
    expected = model.exceedance_probability(alone)
    assert rows.loc[("none", "full"), "probability"] == pytest.approx(expected)
    pairs = tables["tail_dependence"].query("estimator == 'full'")
    np.testing.assert_allclose(pairs["model"], model.lambda_matrix()[np.triu_indices(3, 1)])


@pytest.mark.parametrize("margins", ["paper", "consistent"])
def test_the_bootstrap_relearns_the_tree_and_gives_every_estimator_limits(case, margins):
    entry = {"weights": ["tau", "kendall"], "estimators": ["m", "bare"], "margins": margins}
    rows, tables = floods(case(**entry, bootstrap=100))
    ours = rows.loc["tau", "m"][COLUMNS].to_numpy(float)
    assert ours[1] < ours[0] < ours[2]
    # With the paper's margins all take the same percentiles. Otherwise ours go by a standard error.
    tolerance = 1e-6 if margins == "paper" else 0.05
    for key in [("kendall", "m"), ("tau", "bare"), ("kendall", "bare")]:
        np.testing.assert_allclose(rows.loc[key][COLUMNS].to_numpy(float), ours, rtol=tolerance)
    by_tree = tables["edge_frequencies"].set_index("tree")
    pd.testing.assert_frame_equal(
        *(by_tree.loc[name].reset_index(drop=True) for name in ("tau", "kendall"))
    )


def test_a_plugins_methods_alone_still_give_a_fit_that_opens(case):
    mine = case(weights=["kendall"], estimators=["full"], dependence=["max-stable", "auto"])
    tables, first = run_case(mine, mine.files)
    assert set(tables["d_hat"]["estimator"]) == {"full", "moments", "auto"}
    first.save("fit.json")
    assert any("learned by kendall" in note for note in tt.load("fit.json").notes)
    assert plugins_for(mine) and not plugins_for(case())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"estimators": ["oracle"]}, "estimators: oracle asks for truth"),
        ({"weights": ["true-tree"]}, "weights: true-tree is for simulations"),
        ({"estimators": ["full"], "structure": ["latent"]}, "needs .* the structure observed"),
        ({"estimators": [{"wls": {"points": [[1, 1]]}}]}, "use the key tuning"),
        ({"figures": {"tua": "x"}}, "figures: unknown tree 'tua'"),
        ({"estimators": ["full"], "questions": [{"above": {"Mill": "10y"}}]}, "full returns only"),
    ],
)
def test_what_a_plugin_cannot_do_on_real_data_is_refused_by_name(case, entry, message):
    with pytest.raises(ValueError, match=message):
        floods(case(**entry))


def test_a_level_beyond_the_record_is_warned_of(case):
    mine = case(levels=[0.99, 0.99999])
    warnings = [text for text in run_case(mine, mine.files)[1].warnings if "beyond what" in text]
    assert len(warnings) == 1 and "0.99999" in warnings[0]
