from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

import tailtree as tt
from tailtree.cli import main


def random_tree(**changes):
    return {"random": {"kind": "tree", "d": 4, "seed": 1} | changes}


def test_a_cell_of_a_grid_equals_the_scenario_with_those_values_alone(run):
    grid = run(model=random_tree(d=[4, 6]), scale=[0.5, 1], noise_scale=[0.1, 1], sets=[[1, 2]])
    assert list(grid.summary)[:5] == ["d", "scale", "noise_scale", "n", "noise"]
    alone = run(model=random_tree(d=6), scale=0.5, noise_scale=0.1, sets=[[1, 2]])
    for name in ("replications", "summary", "truth", "tree_errors", "edges"):
        cell = getattr(grid, name).query("d == 6 and scale == 0.5 and noise_scale == 0.1")
        assert cell[list(getattr(alone, name))].to_csv(index=False, float_format="%g") == getattr(
            alone, name
        ).to_csv(index=False, float_format="%g")


def test_a_new_value_leaves_the_other_cells_as_they_were(settings):
    def cells(**entry):
        grid = settings({"scenarios": {"new": entry}}).scenarios["new"]
        return {name: grid.fitting(name) for name in grid.cells()}

    before = cells(model=random_tree(d=[4, 6]))
    after = cells(model=random_tree(d=[8, 4, 6]), scale=[1, 2], noise_scale=[1, 0.5])
    assert len(after) == 12 and {name: after[name] for name in before} == before


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        ({"tree": [{"a": 1, "b": 2, "gamma": [1, 2]}, {"a": 2, "b": 3, "gamma": 1}]}, ["gamma"]),
        ({"tree": [{"a": 1, "b": b, "gamma": [1, 2]} for b in (2, 3)]}, ["gamma_1_2", "gamma_1_3"]),
        ({"tree": [{"a": 1, "b": 2, "rho": [-0.5, 0.5]}], "nu": [2, 8]}, ["rho", "nu"]),
        (random_tree(gamma=[[1, 2], [3, 4]], seed=[1, 2]), ["seed", "gamma"]),
        ({"psi": [[0.5, 0.6, 0.7], [0.9, 0.9, 0.9]]}, ["psi"]),
    ],
)
def test_any_parameter_can_be_an_axis(run, model, columns):
    summary = run(model=model, replications=2).summary.query("measure == 'd_hat'")
    assert list(summary)[: len(columns)] == columns
    assert len(summary.drop_duplicates(columns)) == len(summary) == 2 ** len(columns)
    assert "rho" not in summary or set(summary["rho"]) == {-0.5, 0.5}


def test_many_models_go_with_axes(run):
    found = run(model=random_tree(d=[3, 5]), model_seeds=2, scale=[1, 2], replications=2)
    rows = found.summary_by_model.query("measure == 'd_hat'")
    assert len(rows) == 8 and (rows["total_scale"] == rows["scale"]).all()


def test_the_noise_has_its_scale_in_the_sample_and_in_the_truth(run):
    found = run(noise=["none", 2], noise_scale=[0.1, 1], replications=1)
    clean, weak, usual = (
        tt.study.sample("mine", 1, config=found.config, noise=noise, noise_scale=size)
        for noise, size in (("none", 1), (2, 0.1), (2, 1))
    )
    assert np.allclose(10 * (weak - clean), usual - clean)

    def below(e):  # P(Z ≤ 20 − ε) times the density of ε = 3 × Fréchet(2)
        return np.exp(-1 / (20 - e)) * 18 / e**3 * np.exp(-9 / e**2)

    independent = tt.AsymmetricLogistic([0, 0])
    assert tt.study.true_probability(independent, [20, 20], noise_scale=3) == pytest.approx(
        1 - integrate.quad(below, 0, 20)[0] ** 2, rel=1e-4
    )


@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
def test_the_true_tree_a_second_tuning_and_a_large_set(run):
    corner = {"wls": {"label": "corner", "points": [[1, 1]]}}
    nodes = [1, 2, 3, 4, 5]
    found = run(
        model=random_tree(d=5),
        estimators=["wls", corner],
        weights=["lambda", "true-tree"],
        noise=["none"],
        sets=[nodes],
        how=["any", "all"],
    )
    data = tt.study.sample("mine", 2, config=found.config)
    tree = [(int(a), int(b)) for a, b in found.true_tree[["a", "b"]].to_numpy()]
    fit = tt.fit(data, 30, tree=tree, estimator=tt.Estimator("wls", points=[(1, 1)]))
    rows = found.replications.query("replication == 2 and weights == 'true-tree'")
    usual, ours = (row for _, row in rows.iterrows())
    assert ours["p_1_2_3_4_5_q0.999"] == pytest.approx(1 - fit.model.cdf(data.quantile(0.999)))
    assert (ours["wrong_edges"], ours["estimator"]) == (0, "corner")
    assert usual["d_hat"] != ours["d_hat"] and np.isfinite(ours["ae_1_2_3_4_5_q0.999_all"])
    edges = found.edges.query(
        "replication == 2 and weights == 'true-tree' and estimator == 'corner'"
    )
    for a, b, gamma in edges[["a", "b", "value"]].to_numpy():
        assert gamma == pytest.approx(fit.model.variogram[int(a) - 1, int(b) - 1])
    assert len(edges) == 4 and set(found.tree_errors["weights"]) == {"lambda"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"sets": [[1, 2, 3, 4]]}, "sets: a set of 4 nodes has no true probability under noise"),
        ({"model": random_tree(d=[2, 4]), "sets": [[1, 3]]}, "sets: unknown node 3"),
        ({"model": random_tree(d=[4, 1])}, "model.random.d.1: 1 is less than"),
        ({"model": random_tree(gamma=[1, 2, 3])}, "gamma: .* or a list of such pairs"),
        ({"model": {"psi": [0.5] * 3}, "weights": ["true-tree"]}, "weights: true-tree needs"),
        ({"weights": ["true-tree"], "dependence": ["auto"]}, "weights: true-tree goes with"),
        ({"estimators": ["wls", {"wls": {"points": [[1, 1]]}}]}, "wls stands twice"),
        ({"estimators": [{"m": {"points": [[1, 1]]}}]}, "the m estimator takes no points"),
        ({"noise": ["none"], "noise_scale": 2}, "noise_scale: .*there is none"),
        ({"baseline": "wls"}, "baseline: unknown estimator or tree 'wls'"),
        ({"figures": {"f": {"measures": ["d_hat"], "x": "d"}}}, "figures: unknown x of f 'd'"),
        ({"baseline": {"estimator": "wls"}}, "baseline: unknown estimator 'wls'"),
        (
            {"figures": {"f": {"measures": ["d_hat"], "x": "n", "where": {"k": 40}}}},
            "figures: unknown k 40",
        ),
        ({"figures": {"f": ["dhat"]}}, "figures: unknown measure 'dhat'"),
    ],
)
def test_a_mistake_names_its_key(run, entry, message):
    with pytest.raises(ValueError, match=message):
        run(**entry)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, r"several cells; give d \(4.*6\)"),
        ({"d": 5}, "unknown value of d 5"),
        ({"d": 4, "k": 30}, "unknown axis 'k'"),
    ],
)
def test_a_sample_needs_one_cell(axes, message):
    config = {"scenarios": {"mine": {"model": random_tree(d=[4, 6])}}}
    with pytest.raises(ValueError, match=message):
        tt.study.sample("mine", 1, config=config, **axes)


def test_k_may_be_a_power_of_n_which_is_rounded_down(run):
    found = run(n=[243, 1000], k=["n^0.8", "n^(2/3)", "30"], k_lambda="n^0.5", replications=1)
    sizes = found.replications.groupby("n")[["k", "k_lambda"]].agg(list)
    assert sizes["k"].tolist() == [[81, 38, 30], [251, 100, 30]]
    assert sizes["k_lambda"].tolist() == [[15] * 3, [31] * 3]


def test_cells_in_a_bundle_give_the_tables_of_cells_alone(run):
    plugin = """
@tt.study.estimator
def full(sample, k):
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))

@tt.study.tree
def spearman(sample):
    return sample.corr(method="spearman")

@tt.study.measure
def keys(n, rng):
    return {f"Mühle\\n{n}": rng.random()} if rng.random() < 0.7 else None
"""
    entry = {"n": [300, 100, 200], "scale": [2, 1], "sets": [[1, 2]], "baseline": "m"}
    entry |= {"estimators": ["m", "full"], "weights": ["tau", "spearman"], "measures": ["keys"]}
    alone = run(plugin, **entry, batch_size=3).texts
    assert not list(Path().glob("simulation/mine/batches/cells-*"))
    assert run(plugin, **entry, batch_size=12).texts == alone
    assert len(list(Path().glob("simulation/mine/batches/cells-*/full/fits_1-4.csv"))) == 2


def test_a_scenario_that_needs_a_config_says_so():
    with pytest.raises(ValueError, match=r"unknown name 'rival'.*pass config="):
        tt.study.sample("rival", 1)


def test_a_mistake_in_the_folders_config_is_not_blamed_on_a_missing_config(tmp_path, monkeypatch):
    assert main(["init", str(tmp_path / "study")]) == 0
    monkeypatch.chdir(tmp_path / "study")
    base = Path("config/config.yaml")
    base.write_text(base.read_text("utf-8") + "\nsede: 1\n", "utf-8")
    with pytest.raises(ValueError, match="sede") as raised:
        tt.study.sample("psi4", 1)
    assert "pass config=" not in str(raised.value)
