"""A toy model, margin and check, added to a copy of the package by the manual's own diffs."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "docs/how-to/extend.md"
N, THETA = 4000, (0.7, 0.4)


def follow_the_manual(package):
    """Copy each toy to the path in its link's text, and make each edit of each diff."""
    text = PAGE.read_text(encoding="utf-8")
    for path, toy in re.findall(r"\[`([\w/]+\.py)`\]\(\S*/toys/(\w+\.py)\)", text):
        shutil.copy(HERE / "toys" / toy, package / path)
    diffs = "".join(re.findall(r"^```diff\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    for path, hunk in re.findall(r"^# (\S+)\n((?:[-+ ].*\n)+)", diffs, re.MULTILINE):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        source = (package / path).read_text(encoding="utf-8")
        assert source.count(old) == 1, hunk
        (package / path).write_text(source.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def study(make_study, tmp_path_factory):
    """A folder with the extended package, and normal data on a chain that copies."""
    study = make_study(tmp_path_factory.mktemp("recipes"))
    follow_the_manual(study.own_library())
    rng = np.random.default_rng(0)
    x = rng.normal(10, 4, (3, N))
    for j, theta in enumerate(THETA):
        x[j + 1] = np.where(rng.random(N) < theta, x[j], x[j + 1])
    table = pd.DataFrame(x.T, pd.date_range("2001", periods=N, name="date"), list("ABC"))
    table.to_csv(study.folder / "data.csv")
    study.negatives = int((x < 0).sum())
    return study


def python(study, *words):
    done = subprocess.run(
        [sys.executable, *words], cwd=study.folder, env=study.env, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return done


def true_probability(level):
    """Of A and C both above the level."""
    p, same = stats.norm.sf(level, 10, 4), np.prod(THETA)
    return same * p + (1 - same) * p**2


def test_from_python_with_every_question(study):
    script = """
import json, tailtree as tt
data, toys = tt.read_table("data.csv"), {"dependence": "copying", "margins": "normal"}
fit = tt.analyse(data, bootstrap=10, **toys)
fit.save("fit.json")
again, both = tt.load("fit.json"), {"A": 22, "C": 22}
answer = again.probability(both, how="all", during=(2030, 2040))
try:
    tt.analyse(data, trend="time", **toys)
except ValueError as error:
    refusal = str(error)
print(json.dumps({
    "limits": [answer.lower, answer.upper],
    "same": answer == fit.probability(both, how="all", during=(2030, 2040)),
    "level": again.return_levels(100)["level"][0],
    "total": again.total({"A": 1}).probability(22).probability,
    "companion": again.companions({"A": "10y"})["level"][0],
    "over k": tt.stability(data, fit)["theta"].iloc[::2].median(),
    "negatives": again.findings.set_index("kind")["size"]["negative"],
    "refusal": refusal,
}))
"""
    found = json.loads(python(study, "-c", script).stdout)
    lower, upper = found["limits"]
    assert lower < true_probability(22) < upper < 3 * lower and found["same"]
    assert found["level"] == pytest.approx(stats.norm.isf(1 / 36525, 10, 4), rel=0.03)
    assert found["total"] == pytest.approx(stats.norm.sf(22, 10, 4), rel=0.3)
    beyond = stats.norm.expect(loc=10, scale=4, lb=stats.norm.isf(1 / 3652.5, 10, 4), conditional=1)
    assert found["companion"] == pytest.approx(THETA[0] * beyond + (1 - THETA[0]) * 10, rel=0.05)
    assert found["over k"] == pytest.approx(THETA[0], abs=0.06)
    assert found["negatives"] == study.negatives
    assert found["refusal"].startswith("the margins 'normal' take no trend")


def test_from_the_command_line(study):
    toys = ["--dependence", "copying", "--margins", "normal"]
    fitted = python(study, "-m", "tailtree", "fit", "data.csv", "--out", "fit", *toys)
    assert "some values are negative" in fitted.stderr
    assert "Each margin is a normal law" in (study.folder / "fit/report.html").read_text("utf-8")
    levels = ["--above", "A=22", "--above", "C=22", "--all", "--json"]
    answer = json.loads(python(study, "-m", "tailtree", "prob", "fit/fit.json", *levels).stdout)
    assert answer["lower"] < true_probability(22) < answer["upper"]


@pytest.mark.slow
def test_from_a_config(study):
    case = {"data": {"file": "data.csv"}, "dependence": ["copying"], "margins": "normal"}
    grid = {"extends": "psi4", "replications": 3, "k": [50], "dependence": ["copying"]}
    study.configure({"run": "own", "case_studies": {"toy": case}, "scenarios": {"toys": grid}})
    study.run()
    assert list(pd.read_csv(study.results / "toy/edges.csv")["theta"]) == pytest.approx(
        THETA, abs=0.08
    )
    fits = pd.read_csv(study.results / "simulation/toys/replications.csv")
    assert list(fits["estimator"]) == ["copying"] * 3


def test_a_new_weight_and_estimator_work_everywhere(study):
    """On this chain the tree by Spearman's ρ is known, and ℓ̂(1, 1) is a count."""
    options = ["--weights", "spearman", "--estimator", "corner", "--k", "200", "--out", "corner"]
    python(study, "-m", "tailtree", "fit", "data.csv", *options)
    script = "import tailtree as tt; print(tt.load('corner/fit.json').edges.to_json())"
    edges = pd.DataFrame(json.loads(python(study, "-c", script).stdout))
    assert list(edges["a"] + edges["b"]) == ["AB", "BC"] and set(edges["estimator"]) == {"corner"}
    high = pd.read_csv(study.folder / "data.csv", index_col=0).rank(ascending=False) <= 200
    shares = [(high["A"] & high["B"]).sum() / 200, (high["B"] & high["C"]).sum() / 200]
    assert list(edges["tail_dependence"]) == pytest.approx(shares)

    grid = {"model": {"random": {"kind": "tree", "d": 4, "seed": 1}}, "replications": 2, "k": 50}
    grid |= {"weights": ["spearman", "tau"], "estimators": ["corner", "wls"]}
    tuning = {"husler-reiss": {"corner": {"points": [[0.5, 0.5]]}}}
    study.configure({"run": ["new"], "scenarios": {"new": grid}, "tuning": tuning})
    study.run("results/simulation/new/summary.tex")
    assert r"$\rho$ & C & 50" in (study.results / "simulation/new/summary.tex").read_text()
