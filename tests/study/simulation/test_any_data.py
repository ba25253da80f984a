"""Models that are redrawn or foreign, and samplers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.study.parts.plugins import plugins_for
from tailtree.study.settings.schema import ConfigError

PLUGIN = """
import pandas as pd

@tt.study.model
def shuffled(rng):
    a, b, c = rng.permutation([1, 2, 3]).tolist()
    laws = map(tt.families.HuslerReiss, rng.uniform(0.5, 1.5, 2))
    return tt.TreeModel(dict(zip([(a, b), (b, c)], laws)))

class Gaussian:
    edges = [("x", "y"), ("y", "z")]

    def __init__(self, rho):
        self.correlation = rho ** abs(np.subtract.outer(range(3), range(3)))

    def sample(self, n, generator):
        rows = generator.multivariate_normal([0] * 3, self.correlation, n)
        return pd.DataFrame(rows, columns=["x", "y", "z"])

@tt.study.model
def gaussian(rho):
    return Gaussian(rho)

class Shifted(tt.TreeModel):
    def sample(self, n, *, rng=None):
        return super().sample(n, rng=rng) + 100

@tt.study.model
def shifted():
    return Shifted({(1, 2): tt.families.HuslerReiss(1.0)})

@tt.study.sampler
def persistent(truth, n, rng, memory):
    rows = truth.sample(n, rng=rng).to_numpy().copy()
    for t in range(1, n):
        rows[t] = np.maximum(memory * rows[t - 1], (1 - memory) * rows[t])
    return rows

@tt.study.sampler
def backwards(truth, n, rng):
    return truth.sample(n, rng=rng).iloc[:, ::-1]

@tt.study.measure
def least(sample):
    return sample.min(axis=None)

@tt.study.measure
def tau(sample):
    return sample.corr("kendall").iloc[0, 1]

@tt.study.measure
def first_gamma(truth):
    return truth.parameters[0].value

@tt.study.measure
def followed(sample):
    high = sample[1].to_numpy() > 10
    return high[1:][high[:-1]].mean()
"""
PSI = {"psi": [0.9, 0.6, 0.3]}


@pytest.mark.parametrize(
    "model", ["shuffled", {"random": {"kind": "tree", "d": 3, "gamma": [0.5, 1.5]}}], ids=str
)
def test_a_redrawn_model_is_new_in_each_replication_and_is_its_truth(run, model):
    entry = {"noise": ["none"], "sets": [[1, 2]], "levels": [0.9], "n": [2000], "k": [200]}
    found = run(PLUGIN, model=model, measures=["first_gamma"], replications=40, **entry)
    rows = found.replications
    assert rows["first_gamma"].nunique() == 40
    assert stats.kstest(rows["first_gamma"], stats.uniform(0.5, 1).cdf).pvalue > 0.001
    assert rows["wrong_edges"].sum() == 0
    assert rows["ae_1_2_q0.9"].abs().max() < 0.1
    assert set(found.summary["replications"]) == {40}
    assert len(found.grid.cells()) == 1 and found.true_tree.empty


def test_a_foreign_model_gives_its_own_dependence(run):
    model = {"gaussian": {"rho": [0.5, 0.9]}}
    found = run(PLUGIN, model=model, noise=["none"], measures=["tau"], replications=20)
    for row in found.summary.query("measure == 'tau'").itertuples():
        assert abs(row.mean - 2 / np.pi * np.arcsin(row.rho)) < 4 * row.mean_se
    assert set(found.summary["measure"]) == {"d_hat", "tau"}
    assert found.tree_errors["wrong_tree"].tolist() == [0, 0]
    assert list(tt.study.sample("mine", 1, config=found.config, rho=0.5)) == ["x", "y", "z"]


def test_a_subclass_keeps_its_own_sample(run):
    found = run(PLUGIN, model="shifted", measures=["least"])
    assert found.replications["least"].min() > 100
    assert len(found.true_tree) == 1


def test_a_sampler_is_an_axis_and_has_its_extremal_index(run):
    sampler = {"persistent": {"memory": [0, 0.8]}}
    found = run(PLUGIN, model=PSI, sampler=sampler, noise=["none"], n=[5000], measures=["followed"])
    # P(X₂ > u | X₁ > u) for the max-autoregressive process, with P(X₁, X₂ ≤ u) = exp(−(2 − a)/u).
    for row in found.summary.query("measure == 'followed'").itertuples():
        high = 1 - np.exp(-0.1)
        expected = (2 * high - 1 + np.exp(-(2 - row.memory) / 10)) / high
        assert row.mean == pytest.approx(expected, abs=0.04)
    assert len(found.summary.query("measure == 'followed'")) == 2


def test_a_samplers_columns_go_by_name_and_the_noise_comes_after(run):
    plain = run(PLUGIN, model=PSI)
    assert not plugins_for(plain.grid.fitting("n300_noise-2"))
    pd.testing.assert_frame_equal(
        run(PLUGIN, model=PSI, sampler="backwards").replications, plain.replications
    )


@pytest.mark.parametrize(("default", "given"), [("=7", {}), ("", {"rng": 7})])
def test_a_model_whose_rng_is_given_stays_fixed(run, default, given):
    plugin = f"""
@tt.study.model
def seeded(rng{default}):
    return tt.AsymmetricLogistic(np.random.default_rng(rng).random(3))
"""
    grid = run(plugin, model={"seeded": given}).grid
    assert grid.model.psi == tuple(np.random.default_rng(7).random(3))
    assert not grid.model.is_redrawn


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"model": "shifted", "sets": [[1, 2]]}, "sets: no true probability.* model shifted"),
        ({"model": {"gaussian": {"rho": 0.5}}, "sets": [["x", "y"]]}, "sets: .*no AE.* gaussian"),
        ({"sampler": "backwards", "sets": [[1, 2]]}, "sets: .*no AE.* sampler backwards"),
        ({"sampler": "backward"}, "sampler: unknown sampler"),
        ({"sampler": "persistent"}, "sampler: .*needs a value for memory"),
        ({"model": "shifted", "scale": 2}, "scale cannot change"),
        ({"model": {"random": {"kind": "tree", "d": 3}}, "model_seeds": 2}, "with a seed"),
    ],
)
def test_what_cannot_be_known_is_refused_before_any_job(run, entry, message):
    with pytest.raises(ConfigError, match=message):
        run(PLUGIN, **entry)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ("truth.sample(n)", "two different samples from the same seed"),
        ("truth.sample(n - 1, rng=rng)", "needs 300 rows and 4 columns"),
        ("truth.sample(n, rng=rng).add_prefix('x')", "returned the columns x1"),
        ("truth.sample(n, rng=rng).shift()", "missing or infinite"),
        ("None", "returned NoneType"),
    ],
)
def test_a_wrong_sample_is_named(run, sample, message):
    with pytest.raises(RuntimeError, match=message):
        run(f"@tt.study.sampler\ndef mine(truth, n, rng): return {sample}", sampler="mine")
