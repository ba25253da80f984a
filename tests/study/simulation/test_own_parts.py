import importlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.study.parts.plugins import plugins_for

pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")

RIVAL = (Path(__file__).parents[3] / "config/examples/rival.py").read_text(encoding="utf-8")
FLAKY = """
@tt.study.estimator
def flaky(sample, k):
    if sample.iloc[0, 0] > 2.5:
        raise ArithmeticError("too large")
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))
"""
FAMILY = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Mixed(tt.families.Family):
    name = "mixed"
    bounds = {"theta": (0, 1)}
    theta: float

    def _stdf(self, x, y):
        return x + y - self.theta * x * y / (x + y)

    def _increment_cdf(self, m):
        return 1 - self.theta / (1 + m) ** 2
"""


def test_a_value_equals_one_computed_by_hand_from_the_sample(run):
    model = {"line": {"d": [3, 5], "exponent": 1.5}}
    found = run(RIVAL, model=model, estimators=["m", "full"], measures=["worst"], sets=[[1, 3]])
    data = tt.study.sample("mine", 3, config=found.config, d=5)
    places = np.arange(5) / 2
    truth = tt.HuslerReiss(np.abs(places[:, None] - places) ** 1.5)
    full = tt.HuslerReiss(tt.extremal_variogram(data, k=30))
    rows = found.replications.query("replication == 3 and d == 5").set_index("estimator")
    for name, fit in {
        "full": full,
        "m": tt.fit(data, 30, weights="tau", estimator="m").model,
    }.items():
        gap = np.abs(fit.lambda_matrix() - truth.lambda_matrix()).max()
        assert rows.loc[name, "worst"] == pytest.approx(gap)
        u = data[[1, 3]].quantile(0.999)
        assert rows.loc[name, "p_1_3_q0.999"] == pytest.approx(1 - fit.cdf(u))
    assert len(found.edges.query("replication == 3 and d == 5 and estimator == 'full'")) == 10


def test_our_estimators_and_measures_give_the_same_through_a_plugin(run):
    plugin = """
from tailtree.study.parts import measures

@tt.study.estimator
def again(sample, k, tree, family, which):
    return tt.fit(sample, k, tree=tree, family=family, estimator=which)

@tt.study.measure
def d_hat_again(fitted, lambda_hat, k_lambda, n):
    return measures.d_hat(fitted, lambda_hat, k_lambda, n)
"""
    ours = ["moments", "m", "wls"]
    rows = run(
        plugin,
        estimators=[*ours, {"again": {"which": ours}}],
        measures=["d_hat_again"],
        families=["husler-reiss", "logistic"],
        weights=["lambda", "true-tree"],
        structure=["observed", "latent"],
        k_lambda=["k", 40],
        replications=1,
    ).replications
    assert np.allclose(rows["d_hat"], rows["d_hat_again"])
    keys = ["weights", "k_lambda", "family"]
    columns = ["d_hat", "wrong_edges", "tree_tied", "flagged_edges"]
    for name in ours:
        first, second = (
            rows[rows[column] == name].set_index(keys)[columns] for column in ("estimator", "which")
        )
        assert len(first) == 8 and np.allclose(first, second.loc[first.index], rtol=1e-5)


def test_a_plugin_gets_the_columns_of_the_tree_that_it_returns(run):
    plugin = """
@tt.study.estimator
def star():
    laws = map(tt.families.HuslerReiss, (0, 1, float("inf")))
    return tt.TreeModel(dict(zip([(1, 2), (1, 3), (1, 4)], laws)))

@tt.study.estimator
def full(sample, k):
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))
"""
    chain = {"tree": [{"a": i, "b": i + 1, "gamma": 1} for i in (1, 2, 3)]}
    rows = run(plugin, model=chain, estimators=["star", "full"], replications=1).replications
    star, full = rows[["wrong_edges", "tree_tied", "flagged_edges"]].to_numpy()
    assert list(star) == [2, 0, 2] and np.isnan(full).all()


@pytest.mark.parametrize(
    ("asks", "calls"),
    [("", 1), ("k", 2), ("k_lambda", 3), ("lambda_hat", 3), ("tree", 6), ("family, k", 4)],
)
def test_a_plugin_is_called_once_for_each_value_of_what_it_asks_for(run, asks, calls):
    plugin = f"""
import itertools
numbers = itertools.count(1)

@tt.study.estimator
def counting({asks}):
    return tt.AsymmetricLogistic([1 / next(numbers)] * 4)
"""
    grid = {"k": [30, 40], "k_lambda": [10, 20, 50], "weights": ["lambda", "variogram"]}
    grid["families"] = ["husler-reiss", "logistic"]
    found = run(plugin, estimators=["counting"], replications=1, **grid)
    assert found.edges["value"].nunique() == calls


def test_a_stored_student_fit_is_the_fit(run):
    plugin = """
@tt.study.measure
def both(fitted):
    return fitted.exceedance_probability({1: 0.01, 3: 0.01}, how="all")
"""
    found = run(plugin, dependence=["student"], measures=["both"], replications=1)
    fit = tt.fit(tt.study.sample("mine", 1, config=found.config), 30, dependence="student")
    expected = fit.model.exceedance_probability({1: 0.01, 3: 0.01}, how="all")
    assert found.replications["both"].item() == pytest.approx(expected)


def test_fits_cannot_affect_each_other_and_may_name_their_nodes_otherwise(run):
    plugin = """
@tt.study.estimator
def rude(sample, k, rng, how):
    gamma = tt.extremal_variogram(sample, k=k) * (1 + np.random.random() + rng.random())
    sample[:] = 0
    return tt.HuslerReiss(gamma.to_numpy() if how == "bare" else gamma.iloc[::-1, ::-1])
"""
    one = run(plugin, estimators=[{"rude": {"how": "bare"}}], k=[40]).replications
    more = run(plugin, estimators=[{"rude": {"how": ["reversed"]}}], k=[30, 40]).replications
    assert np.allclose(one["variogram_distance"], more.query("k == 40")["variogram_distance"])
    assert one["variogram_distance"].nunique() == 4


def test_failures_stop_the_run_or_are_counted(run):
    message = r"replication (\d) .*mine\.py, line 7: ArithmeticError: too large.* snakemake "
    with pytest.raises(RuntimeError, match=message + r".*flaky/fits_\1-\1\.csv"):
        run(FLAKY, estimators=["m", "flaky"], replications=8)
    entry = {"failures": "count", "baseline": "m", "sets": [[1, 2]], "replications": 8}
    found = run(FLAKY, estimators=["m", "flaky"], **entry)
    large = sum(
        tt.study.sample("mine", r, config=found.config).iloc[0, 0] > 2.5 for r in range(1, 9)
    )
    assert 0 < large < 8 and found.replications["failure"].str.contains("line 7").sum() == large
    for table in (found.summary.query("estimator == 'flaky'"), found.paired):
        assert set(zip(table["failed"], table["replications"], strict=True)) == {(large, 8 - large)}
    assert np.isfinite(found.summary["mean"]).all()


def test_paired_differences_equal_those_by_hand(run):
    found = run(
        RIVAL,
        estimators=["m", "wls", "full"],
        weights=["lambda", "tau"],
        measures=["worst"],
        baseline="m",
        replications=6,
    )
    wide = found.replications.pivot(
        index="replication", columns=["estimator", "weights"], values="worst"
    )
    rows = found.paired.query("measure == 'worst'")
    assert len(rows) == 4
    full = rows.query("estimator == 'full'")
    assert full[["weights", "baseline"]].to_numpy().tolist() == [
        ["none", "m, lambda"],
        ["none", "m, tau"],
    ]
    for row in rows.itertuples():
        own = wide[row.estimator, row.weights]
        base = wide["m", row.baseline.partition(", ")[2] or row.weights]
        gaps = own - base
        assert (row.difference, row.difference_se) == pytest.approx((gaps.mean(), gaps.sem()))
        assert row.unpaired_se == pytest.approx(np.hypot(own.sem(), base.sem()))


def test_the_true_tree_as_the_baseline(run):
    model = {"random": {"kind": "tree", "d": 12, "seed": 1}}
    found = run(model=model, estimators=["m", "wls"], weights=["lambda"], baseline="true-tree")
    means = found.summary.query("measure == 'd_hat'").set_index(["estimator", "weights"])["mean"]
    rows = found.paired.query("measure == 'd_hat'").set_index("estimator")
    expected = means[:, "lambda"] - means[:, "true-tree"]
    pd.testing.assert_series_equal(rows["difference"], expected, check_names=False)
    assert (expected != 0).all()


def test_an_own_family_is_true_and_fitted_and_only_its_jobs_need_the_plugin(run):
    model = {"tree": [{"a": 1, "b": 2, "family": "mixed", "theta": 0.8}]}
    found = run(FAMILY, model=model, families=["mixed"], noise=["none"], n=[4000], k=[200])
    assert found.edges["value"].mean() == pytest.approx(0.8, abs=0.1)
    assert plugins_for(found.grid) and not plugins_for(run(FAMILY).grid)


def test_a_helper_beside_a_plugin_is_part_of_it(run, tmp_path):
    (tmp_path / "helper.py").write_text("PSI = [0.5, 0.5, 0.5]\n")
    run(
        "from helper import PSI\n@tt.study.model\ndef flat(): return tt.AsymmetricLogistic(PSI)",
        model="flat",
    )
    (plugin,) = plugins_for(None, always=True)
    assert (plugin.path, *dict(plugin.modules)) == ("mine.py", "helper.py")


@pytest.mark.parametrize(
    ("plugin", "entry", "message"),
    [
        ("1 +", {}, r"plugins: mine\.py, line 3: SyntaxError"),
        ("import absent_package", {}, r"mine\.py, line 3: ModuleNotFoundError"),
        ("@tt.study.estimator\ndef wls(sample): pass", {}, "line 3: .*its own estimator wls"),
        (FAMILY.replace('"mixed"', '"logistic"'), {}, "its own family logistic"),
        (RIVAL, {"estimators": ["ful"]}, "estimators: unknown estimator 'ful' .did you mean"),
        ("", {"estimators": ["full"]}, "list its file under plugins"),
        ("", {"model": {"line": {}}}, "unknown key 'line'.*list its file under plugins"),
        (RIVAL, {"model": {"lime": {}}}, "did you mean 'line'"),
        (RIVAL, {"model": {"line": {"d": 3}}}, "needs a value for exponent"),
        (RIVAL, {"model": {"line": {"d": 4, "exponent": 3}}}, r"mine\.py, line 14: .*negative"),
        (RIVAL, {"estimators": [{"full": {"k": 5}}]}, "gets k from the scenario"),
        ("@tt.study.estimator\ndef e(data): pass", {"estimators": ["e"]}, "supplies only sample"),
        ("@tt.study.estimator\ndef e(): return 1", {"estimators": ["e"]}, r"line 3\) returned int"),
        (
            "@tt.study.estimator\ndef e(sample): return sample",
            {"estimators": ["e"]},
            r"HuslerReiss\(matrix",
        ),
        (
            "@tt.study.estimator\ndef e(): return tt.AsymmetricLogistic([1, 1])",
            {"estimators": ["e"]},
            "replication 1 .*but the sample has 1, 2, 3",
        ),
        ("import sys; sys.exit(0)", {}, r"plugins: mine\.py, line 3: .*called sys\.exit\(0\)"),
        ("@tt.study.model\ndef m(): exit()", {"model": "m"}, r"line 4: .*called sys\.exit\(\)"),
        (
            "@tt.study.estimator\ndef e(): raise SystemExit('no fit')",
            {"estimators": ["e"]},
            r"replication 1 .*line 4: .*called sys\.exit\('no fit'\)",
        ),
        ("@tt.study.measure\ndef x(): return np.nan", {"measures": ["x"]}, "returned nan"),
        ("@tt.study.measure\ndef mean(): return 1", {"measures": ["mean"]}, "give it a label"),
        (
            "@tt.study.model\ndef r(): return tt.AsymmetricLogistic(np.random.random(3))",
            {"model": "r"},
            "another model at each call",
        ),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_a_mistake_in_a_plugin_is_named(run, plugin, entry, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        run(plugin, **entry)
    assert tt.families.Logistic(0.5).name == "logistic"


@pytest.mark.parametrize(
    ("top", "draw", "variable"),
    [
        ("RNG = np.random.default_rng(1)", "RNG.random()", "RNG"),
        ("import random; dice = random.Random(1)", "dice.random()", "dice"),
        ("draw = np.random.RandomState(1).rand", "draw()", "draw"),
        ("def noise(g=np.random.default_rng()): return g.random()", "noise()", "noise"),
        (
            "class Kit: streams = {'a': np.random.default_rng(1)}",
            "Kit.streams['a'].random()",
            "Kit",
        ),
    ],
)
def test_a_generator_at_the_top_level_is_named(run, top, draw, variable):
    message = f"random generator in {variable}, .* top level of mine, .* depend on batch_size"
    with pytest.raises(RuntimeError, match=message):
        run(f"{top}\n@tt.study.measure\ndef x(): return {draw}", measures=["x"], failures="count")


def test_a_generator_that_only_makes_constants_is_harmless(run):
    plugin = """
from scipy import stats
RNG = np.random.default_rng(1)
SHIFT, LAW = RNG.random(), stats.norm()

@tt.study.measure
def x(): return SHIFT + LAW.rvs()
"""
    one, many = (run(plugin, measures=["x"], batch_size=size).replications for size in (4, 1))
    assert one["x"].nunique() == 4 and one.equals(many)


def test_a_job_that_measures_stored_fits_gets_the_plugin_of_their_family(run, settings):
    config = run().config
    Path("family.py").write_text(f"import tailtree as tt\n{FAMILY}")
    Path("fit.py").write_text(
        "import tailtree as tt\n@tt.study.estimator\n"
        "def mixed_fit(sample): return tt.fit(sample, family='mixed')"
    )
    Path("mine.py").write_text(RIVAL, encoding="utf-8")
    config["plugins"] = ["family.py", "fit.py", "mine.py"]

    def needs(job, **entry):
        config["scenarios"]["mine"] |= {"estimators": ["m", "mixed_fit"], "measures": ["worst"]}
        config["scenarios"]["mine"] |= entry
        grid = settings(config).scenarios["mine"]
        return [plugin.path for plugin in plugins_for(job(grid), always=True)]

    cell = "n300_noise-2"
    assert needs(lambda grid: grid.measuring(cell)) == ["mine.py"]
    assert needs(lambda grid: grid.own_measuring(cell, "mixed_fit")) == config["plugins"]
    assert needs(lambda grid: grid.measuring(cell), families=["mixed"]) == ["family.py", "mine.py"]


def test_a_librarys_function_may_be_a_part_and_the_library_stays_imported(run):
    plugin = "from statistics import fmean\ntt.study.measure(fmean)"
    run(plugin)
    library = sys.modules["statistics"]
    run(plugin)
    assert sys.modules["statistics"] is library


def test_drawing_a_sample_leaves_the_callers_imports_alone(run):
    config = run().config
    Path("beside_the_plugin.py").touch()
    tt.study.sample("mine", 1, config=config)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("beside_the_plugin")
