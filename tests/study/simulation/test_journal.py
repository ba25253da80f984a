"""Finished work is kept, and the tables are still those of a clean run."""

from pathlib import Path

import pytest

from tailtree.study.simulation import journal

PLUGIN = """
import os

def note(*words):
    with open("calls.log", "a") as log:
        print(*words, file=log)
    if os.environ.get("STOP_AT") == str(len(open("calls.log").readlines())):
        raise KeyboardInterrupt

@tt.study.estimator
def full(sample, k):
    note("full", k)
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))

@tt.study.estimator
def fixed(sample, tree):
    note("fixed")
    return tt.fit(sample, 20, tree=tree).model

@tt.study.estimator
def sometimes(sample, rng):
    note("sometimes")
    assert rng.random() < 0.6
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=20))

@tt.study.tree
def spearman(sample):
    note("spearman")
    return sample.corr(method="spearman")

@tt.study.tree
def unsure(sample, rng):
    note("unsure")
    assert rng.random() < 0.6
    return sample.corr(method="spearman")

@tt.study.measure
def first(fitted, k):
    return k * fitted.lambda_matrix()[0, 1]
"""
pytestmark = pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")


def calls():
    """Return the calls of the plugin since this was last asked."""
    log = Path("calls.log")
    lines = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    return lines


def test_an_interrupted_batch_goes_on_also_if_it_is_cut_anew(run, monkeypatch):
    entry = {"estimators": ["full"], "k": [20, 30], "replications": 10}
    clean = run(PLUGIN, **entry).texts
    assert len(calls()) == 20
    monkeypatch.setenv("STOP_AT", "18")
    with pytest.raises(KeyboardInterrupt):
        run(PLUGIN, **entry, journals=True)
    calls()
    assert run(PLUGIN, **entry, journals=True, batch_size=3).texts == clean
    assert calls() == ["full 30", "full 20", "full 30"]


def test_a_new_k_calls_only_what_depends_on_it(run):
    entry = {"estimators": ["m", "full", "fixed"], "weights": ["spearman"], "sets": [[1, 2]]}
    entry["families"] = ["husler-reiss", "logistic"]
    run(PLUGIN, **entry, k=[30], journals=True)
    calls()
    resumed = run(PLUGIN, **entry, k=[20, 30, 40], journals=True).texts
    assert calls() == ["full 20", "full 40"] * 4
    assert resumed == run(PLUGIN, **entry, k=[20, 30, 40]).texts


def test_a_measure_that_asks_for_k_gets_each_k(run):
    entry = {"estimators": ["m", "fixed"], "measures": ["first"]}
    run(PLUGIN, **entry, k=[30], journals=True)
    resumed = run(PLUGIN, **entry, k=[30, 40], journals=True).texts
    assert resumed == run(PLUGIN, **entry, k=[30, 40]).texts


@pytest.mark.parametrize("part", [{"estimators": ["sometimes"]}, {"weights": ["unsure"]}])
def test_to_count_failures_repeats_no_success_and_to_stop_again_stops(run, part):
    entry = part | {"replications": 12}
    with pytest.raises(RuntimeError, match="AssertionError"):
        run(PLUGIN, **entry, journals=True)
    successes = len(calls()) - 1
    resumed = run(PLUGIN, **entry, failures="count", journals=True).texts
    assert successes > 0 and len(calls()) == 12 - successes
    with pytest.raises(RuntimeError, match="AssertionError"):
        run(PLUGIN, **entry, journals=True)
    assert resumed == run(PLUGIN, **entry, failures="count").texts


def test_other_settings_share_nothing(run):
    run(PLUGIN, estimators=["full"], journals=True)
    for change in ({"ties": "floor"}, {"sets": [[1, 2]]}, {"scale": 2}):
        calls()
        run(PLUGIN, estimators=["full"], journals=True, **change)
        assert len(calls()) == 4
    assert len(list(Path().glob("simulation/mine/batches/*/full/.journal/*"))) == 1


def test_a_page_that_a_kill_cut_short_is_made_again(run, monkeypatch):
    monkeypatch.setattr(journal, "_SECONDS_BETWEEN_WRITES", 0)
    clean = run(PLUGIN, estimators=["full"], journals=True).texts
    (path,) = Path().glob("simulation/mine/batches/*/full/.journal/*")
    path.write_bytes(path.read_bytes()[:-3])
    for repeated in (["full 30"], []):
        calls()
        assert run(PLUGIN, estimators=["full"], journals=True).texts == clean
        assert calls() == repeated
