"""The tutorial of the study and the follow-up guide work as written, from an empty folder."""

import os
import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy.stats import norm

import tailtree as tt

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "study-tutorial.md").read_text(encoding="utf-8")
GUIDE = (DOCS / "how-to/follow-up-study.md").read_text(encoding="utf-8")


def blocks(language, page=PAGE):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def shell(commands, folder):
    """Run commands with this Python's environment active, and without the Danube file."""
    env = {key: value for key, value in os.environ.items() if key != "TAILTREE_DANUBE"}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    env["TAILTREE_OFFLINE"] = "1"
    done = subprocess.run(
        ["bash", "-ec", commands], cwd=folder, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_the_tutorial_of_the_study(tmp_path):
    run, add_a_k, restyle = blocks("sh")
    more_k, style = blocks("yaml")
    study = tmp_path / "my-study"
    fits_file = study / "results/simulation/psi4/replications.csv"

    assert "Verified in part" in shell(run, tmp_path)
    assert (study / "results/figures/figure4.pdf").is_file()
    before = pd.read_csv(fits_file)

    (study / "mine.yaml").write_text(more_k)
    output = shell(add_a_k, study)
    assert "Verified in part" in output and "simulation/gamma4" not in output
    fits = pd.read_csv(fits_file)
    assert set(fits["k"]) - set(before["k"]) == {300}
    pd.testing.assert_frame_equal(fits.query("k < 300").reset_index(drop=True), before, rtol=1e-8)

    (study / "mine.yaml").write_text(more_k + style)
    assert "Running 1 job" in shell(restyle, study)
    picture = ElementTree.parse(study / "results/figures/figure4.svg").getroot()
    assert picture.get("width") == f"{3.5 * 72:g}pt"

    # tests/test_docs.py runs the page's Python, which must print this number too.
    row = fits.query("replication == 1 and weights == 'lambda' and estimator == 'm' and k == 100")
    (python,) = blocks("pycon")
    assert f"{row['d_hat'].item():.4f}" == python.split()[-1]


def test_the_estimator_of_the_follow_up_guide(study):
    (study.folder / "mine.py").write_text(blocks("python", GUIDE)[-1], encoding="utf-8")
    (study.folder / "mine.yaml").write_text(blocks("yaml", GUIDE)[-1], encoding="utf-8")
    shell(blocks("sh", GUIDE)[-1], study.folder)
    results = study.folder / "results/mine"
    assert (results / "figures/mine_by_k.pdf").is_file()

    # The true tree is the line, on which γ adds up, and λ = 2 − 2Φ(√γ / 2).
    fits = pd.read_csv(results / "simulation/mine/replications.csv")
    row = fits.query("estimator == 'on_tree' and factor == 1.5 and k == 50 and wrong_edges == 0")
    replication, worst = row[["replication", "worst"]].iloc[0]
    sample = tt.study.sample("mine", int(replication), config=study.folder / "mine.yaml")
    gamma = tt.extremal_variogram(sample, k=50)
    errors = []
    for a, b in combinations(range(1, 6), 2):
        fitted = 1.5 * sum(gamma.loc[v, v + 1] for v in range(a, b))
        errors.append(2 * abs(norm.cdf(fitted**0.5 / 2) - norm.cdf(((b - a) / 2) ** 0.5 / 2)))
    assert worst == pytest.approx(max(errors))

    report = (results / "report.html").read_text(encoding="utf-8")
    assert "a follow-up study" in report and "Largest error in λ" in report
    assert [word for word in ("reproduce", "Danube", "Table 3") if word in report] == []
