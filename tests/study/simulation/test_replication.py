from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.models.families.built_in import BUILT_IN
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.scenarios import Selection
from tailtree.study.simulation.batch_jobs import run_batch, stack
from tailtree.study.simulation.calibration import coverage_rows, selection_table, summarise_coverage
from tailtree.study.simulation.replication import Experiment
from tailtree.study.simulation.samples import Sampler
from tailtree.study.simulation.summary import summarise


@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
def test_a_replication_equals_the_public_interface(settings):
    grid = {"families": ["husler-reiss", "logistic"], "k": [50, 0.1], "k_lambda": ["k", 80]}
    scenario = settings({"scenarios": {"gamma4": grid}}).scenarios["gamma4"]
    experiment = Experiment(scenario.fitting("n1000_noise-2"))
    data = pd.DataFrame(experiment.sampler.draw(7), columns=range(1, 11))
    rows, truth = experiment(7)[0], experiment.sampler.model
    assert len(rows) == 48
    for row in rows:
        k_lambda = row["k"] if row["k_lambda"] == "k" else 80
        options = {key: row[key] for key in ("k", "weights", "family", "estimator")}
        fit = tt.fit(data, k_lambda=k_lambda, **options)
        assert row["d_hat"] == pytest.approx(fit.d_hat / 36, rel=1e-6)
        assert row["p_1_3_5_q0.999"] == pytest.approx(
            1 - fit.model.cdf(data[[1, 3, 5]].quantile(0.999))
        )
        assert row["wrong_edges"] == len(set(fit.model.edges) - set(truth.edges))
        if row["family"] == "husler-reiss":
            gap = np.linalg.norm(fit.model.variogram - truth.variogram)
            assert row["variogram_distance"] == pytest.approx(gap / np.linalg.norm(truth.variogram))


def test_intervals_cover(settings):
    """A short run; `snakemake extensions` has the full one. Pooled, its error is about 0.7%."""
    sampler = Sampler(settings({}).coverage)
    table = summarise_coverage(stack(coverage_rows(sampler, r) for r in range(1, 121)))
    assert table.groupby("estimator")["coverage"].mean().between(0.91, 0.98).all()


def test_monte_carlo_errors_equal_normal_theory(tmp_path):
    n = 25_000
    keys = dict.fromkeys(["n", "noise", "weights", "k_lambda", "family", "estimator", "k"], 1)
    pd.DataFrame(keys | {"d_hat": np.random.default_rng(0).normal(size=n)}).to_csv(
        tmp_path / "r.csv"
    )
    row = summarise(tmp_path / "r.csv").iloc[0]
    assert row["mean_se"] == pytest.approx(n**-0.5, rel=0.02)
    assert row["median_se"] == pytest.approx(np.sqrt(np.pi / 2 / n), rel=0.2)
    assert (row["replications"], row["q95"]) == pytest.approx((n, 1.645), abs=0.04)


def test_a_failing_replication_says_how_to_rerun_it():
    with pytest.raises(
        RuntimeError, match=r"replication 3 of scenario s .* snakemake a/fits_3-3\.csv"
    ):
        run_batch(lambda number: 1 / (number - 3), "s", "a/fits_1-5.csv")


@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
def test_the_batched_form_gives_what_the_loop_gives_without_it(settings, monkeypatch):
    grid = {"families": ["husler-reiss", "logistic"], "k": [50, 80], "k_lambda": ["k", 60]}
    grid |= {"estimators": ["moments", {"wls": {"points": [[1, 1]]}}, "m"], "ties": "floor"}
    config = {"run": ["psi4"], "scenarios": {"psi4": grid}}
    config["tuning"] = {"husler-reiss": {"m": {"powers": [[0, 0], [2, 2]]}}}
    experiment = Experiment(settings(config).scenarios["psi4"].fitting("n1000_noise-2"))
    batched = pd.DataFrame(experiment(3)[0]).drop(columns="model")
    for name, part in list(PARTS["estimator"].items()):
        monkeypatch.setitem(PARTS["estimator"], name, replace(part, batched=None))
    singly = pd.DataFrame(experiment(3)[0]).drop(columns="model")
    assert len(singly) == 48
    pd.testing.assert_frame_equal(batched, singly, rtol=1e-7)


def test_the_rates_of_wrong_trees_are_those_counted_by_hand(run):
    model = {"random": {"kind": "tree", "d": [5, 9], "seed": 1}}
    found = run(model=model, weights=["lambda"], k_lambda=[10], replications=12)
    for row in found.tree_errors.itertuples():
        wrong = found.trees.loc[found.trees["d"] == row.d, "wrong_edges"]
        assert wrong.sum() > 0
        assert row.wrong_edge_rate == pytest.approx(wrong.sum() / (12 * (row.d - 1)))
        shares = [(wrong > 0).mean(), (wrong == 1).mean(), (wrong == 2).mean()]
        assert [row.wrong_tree, row.one_wrong, row.two_wrong] == pytest.approx(shares)


@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
def test_all_of_a_set_equals_the_models_own_probability(run):
    found = run(sets=[[1, 2, 4]], how=["all"], noise=["none"], levels=[0.9], replications=1)
    data = tt.study.sample("mine", 1, config=found.config)
    model = tt.fit(data, 30, weights="tau", estimator="m").model
    tails = dict(-np.expm1(-1 / data[[1, 2, 4]].quantile(0.9)))
    expected = model.exceedance_probability(tails, how="all")
    assert found.replications["p_1_2_4_q0.9_all"].item() == pytest.approx(expected)


def test_the_table_of_chosen_families_counts_every_sample():
    law = {"family": "logistic", "alpha": 0.5}
    (row,) = selection_table(Selection((law,), (30,), 0.1, 8, seed=1)).to_dict("records")
    assert sum(row[family.name] for family in BUILT_IN) == pytest.approx(1)
    assert 0 < row["right"] == row["logistic"] < 1
    assert row["right_se"] == pytest.approx(np.sqrt(row["right"] * (1 - row["right"]) / 8))
