"""The recipes of the manual, run as they are written, and the tree-learning study in small."""

import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import yaml

import tailtree as tt

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/study-recipes.md").read_text(encoding="utf-8")


def blocks(language, text=PAGE):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def follow(study, heading, table="simulation/mine/summary.csv"):
    (config,) = blocks("yaml", PAGE.partition(f"## {heading}")[2].partition("\n## ")[0])
    (study.folder / "mine.py").write_text("".join(blocks("python")), encoding="utf-8")
    (study.folder / "mine.yaml").write_text(config, encoding="utf-8")
    command = [sys.executable, "-m", *blocks("sh")[0].split()]
    done = subprocess.run(command, cwd=study.folder, env=study.env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(study.results / table)


def test_a_foreign_model(study):
    rows = follow(study, "Simulate from").query("k == 25 and measure == 'lambda_error'")
    errors = rows.set_index("df")["mean"]
    # The λ of a t copula at a finite level lies above its limit, and more so for a larger ν.
    assert abs(errors[2]) < 0.05 < errors[10]
    assert len(pd.read_csv(study.results / "tables/errors.csv")) == 6


def test_a_sampler(study):
    rows = follow(study, "Draw in").query("weights == 'lambda' and measure == 'd_hat'")
    errors = rows.set_index("memory")["mean"]
    assert errors[0.8] > errors[0]


def test_a_tree_learner(study):
    rates = follow(study, "Try a way").query("measure == 'wrong_edge_rate'")
    by_n = rates.pivot(index="weights", columns="n", values="mean")
    assert len(by_n) == 3 and (by_n[1000] < by_n[200]).all()
    assert "Spearman" in (study.results / "simulation/mine/paired.tex").read_text(encoding="utf-8")


def test_the_coverage_of_an_interval(study):
    rows = follow(study, "Measure the", "tables/coverage.csv")
    covered = rows.query("measure == 'covered' and noise == 'none'")["value"].item()
    assert covered > 0.95 - 4 * (0.95 * 0.05 / 100) ** 0.5


def test_the_danube(study, danube_path):
    study.env["TAILTREE_DANUBE"] = str(danube_path)
    rows = follow(study, "Fit the Danube", "mine/flood_probabilities.csv")
    fits = rows.query("tree != 'empirical'")
    assert set(fits["tree"] + " " + fits["estimator"]) == {"tau m", "spearman m", "none full"}
    assert ((fits["lower"] < fits["probability"]) & (fits["probability"] < fits["upper"])).all()
    full = fits.query("estimator == 'full' and level == 0.95")["probability"].item()
    events = pd.read_csv(study.results / "mine/events.csv")[list(map(str, range(1, 32)))]
    margins = pd.read_csv(study.results / "mine/marginal_probabilities.csv", dtype={"station": str})
    alone = margins.query("level == 0.95").set_index("station")["probability"].to_dict()
    model = tt.HuslerReiss(tt.extremal_variogram(events, k=65))
    assert full == pytest.approx(model.exceedance_probability(alone))


def test_the_tree_learning_study_in_small(study, other_study):
    tool = SimpleNamespace(**runpy.run_path(str(ROOT / "tools/tree_learning.py")))
    small = {
        "by_n": {"n": [100, 500], "replications": 60},
        "by_d": {"model": {"bushy": {"d": [10]}}},
    }
    examples = ["config/examples/tree_learning.yaml", "config/examples/tree_learning_ties.yaml"]

    def run(study, files, cores=2, **more):
        (study.folder / "my.yaml").write_text(yaml.safe_dump({"scenarios": small} | more))
        command = [sys.executable, "-m", "snakemake", "--cores", str(cores), "--configfile"]
        subprocess.run([*command, *files, "my.yaml"], cwd=study.folder, env=study.env, check=True)

    run(study, examples[:1])
    run(other_study, examples[:1], cores=1, batch_size=35)
    assert study.tables() == other_study.tables()
    run(study, examples)
    compared = tool.compared(study.results).query("learner != 'lambda'")
    assert len(compared) == 3 * 3 * 2 and compared["z"].abs().max() < 3.5
    assert len(tool.figure(study.results).axes) == 4
