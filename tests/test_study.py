"""The study's parts, called directly with the shipped config."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.io.danube import read_danube
from tailtree.study import planning
from tailtree.study.calibration import coverage_rows, summarise_coverage
from tailtree.study.case import run_case
from tailtree.study.compare_danube import compare_danube
from tailtree.study.compare_trees import compare_trees, printed_cells
from tailtree.study.config import load_settings
from tailtree.study.replication import Experiment
from tailtree.study.samples import Sampler, run_batch, stack
from tailtree.study.summary import summarise
from tailtree.study.table1 import table1
from tailtree.study.verdicts import Ledger

ROOT = Path(__file__).parents[1]
CELLS, VALUES = (
    pd.read_csv(ROOT / f"config/paper/{n}.csv", dtype=str) for n in ("table1", "values")
)


def settings(user):
    return load_settings(
        ROOT / "config/config.yaml", user, ROOT / "workflow/schemas/config.schema.yaml"
    )


def ledger():
    return Ledger(printed_cells(CELLS) | dict(VALUES.to_numpy()))


def test_table_1():
    specs, rows = settings({}).table1, ledger()
    compare_trees(rows, CELLS, table1(specs), specs)
    cells = rows.table().set_index("item").filter(like="Table 1", axis=0)
    assert cells["verdict"].value_counts().to_dict() == {"reproduced": 136, "misprint": 56}
    wrong = cells[cells["verdict"] == "misprint"]
    assert wrong.index.str.fullmatch(r".* gamma3 .|.* line .* psi[12] D").all()
    assert not wrong["note"].str.contains("does not follow").any()


def test_danube(danube_path):
    tables, _ = run_case(settings({}).case_studies["danube"], [danube_path])
    assert tables["events"].shape == (428, 31)
    assert np.array_equal(tables["events"], read_danube(danube_path).published_events)
    margins = tables["margins"].set_index("station").loc[["4", "7", "13"]]
    assert list(margins["excesses"]) == [179, 198, 229]
    rows = ledger()
    compare_danube(rows, tables)
    found = (
        rows.table().set_index("item").filter(like="Table", axis=0)[["paper", "ours"]].astype(float)
    )
    gap = (found["ours"] - found["paper"]).abs()
    assert (gap.filter(regex="Table 2|empirical") <= 6e-5).sum() == 16
    assert (gap <= np.maximum(0.01 * found["paper"], 5e-5)).filter(like="tau").sum() == 12
    assert (gap <= 0.045 * found["paper"]).filter(like="lambda").sum() == 12


def test_verdicts():
    rows = Ledger({"x": "2.00"})
    for ours in (2.004, 2.05, 2.5, None):
        rows.number("x", ours)
    rows.number("x", 2.05, exact=True)
    rows.number("x", 2.0, stand_in=True)
    expected = ["reproduced", "close", "differs", "not run", "misprint", "stand-in"]
    assert list(rows.table()["verdict"]) == expected


@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
def test_a_replication_equals_the_public_interface():
    grid = {"families": ["husler-reiss", "logistic"], "k": [50, 0.1], "k_lambda": ["k", 80]}
    scenario = settings({"scenarios": {"gamma4": grid}}).scenarios["gamma4"]
    experiment = Experiment(planning.fitting_settings(scenario, "n1000_noise-2"))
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


def test_intervals_cover():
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


def test_batches_reuse_what_is_there(tmp_path):
    assert planning.plan_batches(tmp_path, 250, 100) == ["1-100", "101-200", "201-250"]
    for name in ("fits_1-100", "fits_101-150", "fits_170-170"):
        (tmp_path / f"{name}.csv").touch()
    expected = ["1-100", "101-150", "151-169", "170-170", "171-200", "201-220"]
    assert planning.plan_batches(tmp_path, 220, 100) == expected
    assert planning.plan_batches(tmp_path, 120, 7) == ["1-100", "101-150"]


def test_resources_grow_with_the_grid():
    scenario = settings({"scenarios": {"gamma4": {"n": [1000, 10**6]}}}).scenarios["gamma4"]
    small, large = (
        planning.batch_resources(scenario, c, "1-100") for c in planning.cells(scenario)
    )
    assert all(large[key] > 2 * small[key] for key in ("mem_mb", "runtime"))


def test_own_scenarios_and_command_line_text(tmp_path):
    (tmp_path / "g.csv").write_text("0,1,2\n1,0,1\n2,1,0\n")
    change = {"model": {"variogram": str(tmp_path / "g.csv")}, "sets": [["1", "2"]], "n": "500"}
    found = settings({"run": "own", "scenarios": {"gamma4": change}})
    assert (list(found.scenarios), found.case_studies, found.table1) == (["gamma4"], {}, {})
    scenario = found.scenarios["gamma4"]
    assert [scenario[key] for key in ("n", "d", "stand_in", "sets")] == [[500], 3, False, [[1, 2]]]


def new(**entry):
    return {"scenarios": {"new": {"model": {"psi": [0.5, 0.5, 0.5]}} | entry}}


@pytest.mark.parametrize(
    ("user", "message"),
    [
        ({"sead": 1}, "sead: unknown key 'sead' .did you mean 'seed'"),
        (new(replicatons=5), "scenarios.new.replicatons: .*did you mean 'replications'"),
        (new(k=[1000]), "scenarios.new.k: 1000 must be .* below n = 1000"),
        (new(k_lambda=["n"]), "scenarios.new.k_lambda.0: 'n' is not a whole number"),
        (new(sets=[[1, 9]]), "scenarios.new.sets: unknown node 9"),
        (new(families=["hr"]), "scenarios.new.families: unknown family"),
        (new(scale=2), "scale multiplies"),
        (new(extends="new"), "scenarios.new.extends: .*circle"),
        (new(figures={"figure2": ["d_hat"]}), "figure2 is taken"),
        (new(model={"variogram": [[0, 1], [2, 0]]}), "new.model.variogram: .*not symmetric"),
        (new(model={"variogram": "absent.csv"}), "new.model.variogram: .*absent.csv"),
        (new(model={}), "exactly one of"),
        (new(model={"tree": [{"a": 1, "b": 2, "gama": 1}]}), "new.model.tree: .*given: gama"),
        (
            new(
                model={"tree": [{"a": 1, "b": 2, "family": "logistic", "alpha": 0.5}]},
                sets=[[1, 2]],
            ),
            "scenarios.new.sets: no true probability",
        ),
        ({"run": ["gama4"]}, "run: unknown name 'gama4'"),
        (
            {"tuning": {"husler-reiss": {"wls": {"points": [[2, 1]]}}}},
            "tuning.husler-reiss: points",
        ),
        ({"case_studies": {"mine": {"data": {"file": "absent.csv"}}}}, "mine.data: .*not exist"),
        ({"case_studies": {"figures": {"extends": "danube"}}}, "name is taken"),
    ],
)
def test_config_mistakes_name_their_key(user, message):
    with pytest.raises(ValueError, match=message):
        settings(user)
