"""Results that are no model, measures that return mappings, and run times."""

from pathlib import Path

import pytest

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")

PLUGIN = """
import time

@tt.study.estimator
def pearson(sample):
    return {"r": sample.corr().iloc[0, 1]}

@tt.study.measure
def r(result):
    return result["r"] if isinstance(result, dict) else None

@tt.study.measure
def nodes(fitted):
    return len(fitted.nodes)

@tt.study.measure
def interval(result, truth, confidence=0.95):
    if not isinstance(result, tt.Fit):
        return None
    limits = result.tail_dependence_interval(1, 2, confidence=confidence)
    true = truth.tail_dependence().loc[1, 2]
    return {"covered": limits.lower <= true <= limits.upper, "width": limits.upper - limits.lower}

@tt.study.measure
def sometimes(sample):
    return {"large" if sample.iloc[0, 0] > 2.5 else "small": 1, "k": 2}

@tt.study.measure
def released(result=5):
    return result

@tt.study.tree
def slow_tree(sample):
    time.sleep(0.2)
    return sample.corr()

@tt.study.estimator
def slow(tree):
    time.sleep(0.05)
    return tt.AsymmetricLogistic([1] * 4)
"""


def test_any_object_is_a_result_and_what_does_not_apply_is_left_out(run):
    found = run(PLUGIN, estimators=["m", "pearson"], measures=["r", "nodes"], sets=[[1, 2]])
    data = tt.study.sample("mine", 2, config=found.config)
    row = found.replications.query("replication == 2 and estimator == 'pearson'")
    assert row["r"].item() == pytest.approx(data[1].corr(data[2]))
    measures = found.summary.groupby("estimator")["measure"].agg(set)
    assert measures["pearson"] == {"r"} and "r" not in measures["m"] and "nodes" in measures["m"]
    assert not found.summary["failed"].any()


def test_the_result_of_our_estimators_is_the_fit_that_the_library_gives(run):
    entry = {"structure": ["observed", "latent"], "dependence": ["max-stable", "student"]}
    corner = {"wls": {"points": [[1, 1]]}}
    found = run(PLUGIN, estimators=["m", corner], measures=["interval"], replications=1, **entry)
    data = tt.study.sample("mine", 1, config=found.config)
    widths = found.replications.set_index("estimator")["width"]
    for name, options in {
        "m": {"weights": "tau", "estimator": "m"},
        "wls": {"weights": "tau", "estimator": tt.Estimator("wls", points=[[1, 1]])},
        "latent": {"weights": "tau", "structure": "latent"},
        "student": {"dependence": "student"},
    }.items():
        limits = tt.fit(data, 30, **options).tail_dependence_interval(1, 2)
        assert widths[name] == pytest.approx(limits.upper - limits.lower)
    assert "interval" not in found.replications


def test_the_coverage_of_an_interval_is_near_its_level(run):
    model = {"tree": [{"a": 1, "b": 2, "gamma": 1}]}
    measures = [{"interval": {"confidence": [0.5, 0.95]}}]
    entry = {"noise": ["none"], "n": [4000], "k": [100], "replications": 150}
    rows = run(PLUGIN, model=model, measures=measures, **entry).summary.set_index("measure")
    for level in (0.5, 0.95):
        row = rows.loc[f"interval_confidence-{level}_covered"]
        assert row["zero_or_one"] and row["measured_by"] == f"interval_confidence-{level}"
        assert abs(row["mean"] - level) < 4 * (level * (1 - level) / 150) ** 0.5


def test_keys_that_come_and_go_give_the_same_table_for_any_batch_size(run):
    tables = []
    for size in (1, 3, 8):
        entry = {"estimators": ["m", "pearson"], "measures": ["sometimes", "r"], "replications": 8}
        found = run(PLUGIN, batch_size=size, **entry)
        tables.append([Path(f"{name}.csv").read_bytes() for name in ("replications", "summary")])
    assert tables[0] == tables[1] == tables[2]
    rows = found.replications
    assert rows[["large", "small"]].sum(axis=1).eq(1).all() and rows["large"].count()
    assert set(rows["k"]) == {30} and set(rows["sometimes_k"]) == {2}


def test_a_measures_own_argument_called_result_keeps_its_value(run):
    measures = ["released", {"released": {"result": 7, "label": "given"}}]
    rows = run(PLUGIN, measures=measures, replications=1).replications
    assert rows[["released", "given"]].to_numpy().tolist() == [[5, 7]]


def test_each_learner_and_estimator_has_its_own_time_and_no_other_table_has_any(run):
    found = run(PLUGIN, weights=["tau", "slow_tree"], estimators=["m", "slow"], replications=3)
    least = found.timings.groupby(["weights", "estimator"])["seconds"].min()
    assert len(found.timings) == 3 * 6 and (least > 0).all()
    assert least["slow_tree", "none"] >= 0.2 and least["tau", "slow"] >= 0.05
    assert least["slow_tree", "slow"] < least["slow_tree", "none"]
    assert "seconds" not in [*found.replications, *found.trees, *found.summary["measure"]]
