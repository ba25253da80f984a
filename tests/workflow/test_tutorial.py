"""The tutorial of the study works as written, from an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/study-tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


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
