from pathlib import Path
from types import SimpleNamespace

import pytest

from tailtree import workflow
from tailtree.io.output import read_csv
from tailtree.study import targets
from tailtree.study.parts.plugins import load_plugins
from tailtree.study.settings.bundles import JobPlan
from tailtree.study.simulation.journal import RunningCode, keep_journals

SMALL = {"replications": 4, "n": [300], "k": [30], "weights": ["tau"], "estimators": ["m"]}
TABLES = ["replications", "truth", "trees", "summary", "tree_errors", "true_tree", "timings"]


def run_job(plan, kind, path):
    """Make a batch file as its rule would."""
    cell, *estimator, name = Path(path).parts[3:]
    fits, timings = (
        str(Path(path).with_name(name.replace(kind, other))) for other in ("fits", "timings")
    )
    if kind == "trees":
        workflow.write_fits(plan.fitting(cell), "mine", fits, path, timings)
    elif kind == "measures" and estimator:
        workflow.write_measures(plan.own_measuring(cell, *estimator), "mine", fits, path)
    elif kind == "measures":
        workflow.write_measures(plan.measuring(cell), "mine", fits, path)
    elif kind == "truth":
        workflow.write_truth(plan.sampling(cell), "mine", path)
    elif estimator:
        workflow.write_own_fits(plan.own_fitting(cell, *estimator), "mine", path, timings)


@pytest.fixture
def run(settings, tmp_path, monkeypatch):
    """Runs the jobs of one scenario in this process, with the given text as its plugin."""
    monkeypatch.chdir(tmp_path)

    def run(plugin="", batch_size=300, journals=False, **entry):
        (tmp_path / "mine.py").write_text(f"import numpy as np\nimport tailtree as tt\n{plugin}")
        entry = SMALL | {"model": {"random": {"kind": "tree", "d": 4, "seed": 1}}} | entry
        config = {"plugins": ["mine.py"], "run": "own", "scenarios": {"mine": entry}}
        study = settings(config | {"results": ".", "batch_size": batch_size})
        grid = study.scenarios["mine"]
        for path in list(Path("simulation").rglob("*.csv")):
            path.unlink()
        keep_journals(RunningCode(plugin, dict) if journals else None)
        plan = JobPlan(grid, targets.batches_folder(study, grid), batch_size, cores=None)
        files = targets.scenario_batches(study, grid, plan)
        for kind in ("trees", "fits", "measures", "truth"):
            for path in files[kind]:
                run_job(plan, kind, path)
        workflow.write_scenario(grid, files, {name: f"{name}.csv" for name in TABLES})
        workflow.write_edges(grid, files["fits"], "edges.csv")
        if grid.baseline:
            workflow.write_paired(grid, "replications.csv", "paired.csv")
        if grid.model_seeds:
            outputs = {name: f"{name}_by_model.csv" for name in ("summary", "tree_errors")}
            workflow.write_by_model(grid, {name: f"{name}.csv" for name in TABLES}, outputs)
        tables = {p.stem: read_csv(p, grid.text_columns) for p in tmp_path.glob("*.csv")}
        texts = {name: Path(f"{name}.csv").read_bytes() for name in tables if name != "timings"}
        return SimpleNamespace(grid=grid, config=config, texts=texts, **tables)

    yield run
    load_plugins(())
    keep_journals(None)
