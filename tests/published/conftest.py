"""Checks of the LaTeX and the pages. They need TeX Live and Chromium: `make test-output`."""

import os
from pathlib import Path

import pytest

from tailtree.cli import main

NAMES = {
    "Spring": "Санкт-Петербург",
    "Mill": "Mühle & $o_hn [1]",
    "Gorge": "A_gauge_with_a_very_long_name_and_no_spaces_in_it_at_all_0123456789",
    "Lake": "Zgłowiączka below the weir of the old town mill",
}


@pytest.fixture(scope="session")
def results():
    """A finished run of the workflow."""
    folder = Path(os.environ.get("TAILTREE_RESULTS", "results")).resolve()
    assert (folder / "report.html").is_file(), "run `make` first, or set TAILTREE_RESULTS"
    return folder


@pytest.fixture(scope="session")
def awkward(tmp_path_factory, river, make_study):
    """A run with a tall grid, awkward station names, and the other targets at their smallest."""
    study = make_study(tmp_path_factory.mktemp("awkward"))
    path = study.folder / "mine.csv"
    river.rename(columns=NAMES).to_csv(path)
    grid = {"extends": "gamma4", "replications": 2, "n": [300, 400], "noise": [2, "none"]}
    grid |= {"k": [30, 40, 50], "sets": [[1, 2], [2, 3], [1, 3]], "levels": [0.99, 0.999]}
    few = {"model_seeds": 3, "replications": 2, "k": [50, 100]}
    study.configure(
        {
            "run": "own",
            "scenarios": {"tall": grid, "large": grid | {"scale": [0.5, 1, 1.5, 2]}},
            "case_studies": {
                "mine": {"data": {"file": "mine.csv"}, "decluster": 9, "bootstrap": 3}
            },
            "validation": {"replications": 2, "cases": ["gaussian", "daily_beside_hourly"]},
            "robustness": {"trees": few, "others": few, "larger_k": {"replications": 2}},
        }
    )
    study.run("all", "validation", "robustness")
    assert main(["fit", str(path), "--decluster", "9", "--out", str(study.results / "cli")]) == 0
    return study.results
