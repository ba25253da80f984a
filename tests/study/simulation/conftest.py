from types import SimpleNamespace

import pytest

from tailtree import workflow
from tailtree.io.output import read_csv
from tailtree.study.parts.plugins import load_plugins

SMALL = {"replications": 4, "n": [300], "k": [30], "weights": ["tau"], "estimators": ["m"]}
TABLES = ["replications", "truth", "trees", "summary", "tree_errors", "true_tree"]


@pytest.fixture
def run(settings, tmp_path, monkeypatch):
    """Runs the jobs of one scenario in this process, with the given text as its plugin."""
    monkeypatch.chdir(tmp_path)

    def run(plugin="", **entry):
        (tmp_path / "mine.py").write_text(f"import numpy as np\nimport tailtree as tt\n{plugin}")
        entry = SMALL | {"model": {"random": {"kind": "tree", "d": 4, "seed": 1}}} | entry
        config = {"plugins": ["mine.py"], "run": "own", "scenarios": {"mine": entry}}
        grid = settings(config).scenarios["mine"]
        files = {kind: [] for kind in ("fits", "measures", "trees", "truth")}

        def path(kind, folder):
            files[kind].append(f"batches/{folder}/{kind}_1-{grid.replications}.csv")
            return files[kind][-1]

        for cell in grid.cells():
            fits = path("fits", cell) if grid.fits_ours else f"unused_1-{grid.replications}.csv"
            workflow.write_fits(grid.fitting(cell), "mine", fits, path("trees", cell))
            if grid.measures and grid.fits_ours:
                workflow.write_measures(grid.measuring(cell), "mine", fits, path("measures", cell))
            if grid.sets:
                workflow.write_truth(grid.sampling(cell), "mine", path("truth", cell))
            for name in grid.own_estimators:
                own = path("fits", f"{cell}/{name}")
                workflow.write_own_fits(grid.own_fitting(cell, name), "mine", own)
        workflow.write_scenario(grid, files, {name: f"{name}.csv" for name in TABLES})
        workflow.write_edges(grid, files["fits"], "edges.csv")
        if grid.baseline:
            workflow.write_paired(grid, "replications.csv", "paired.csv")
        if grid.model_seeds:
            outputs = {name: f"{name}_by_model.csv" for name in ("summary", "tree_errors")}
            workflow.write_by_model(grid, {name: f"{name}.csv" for name in TABLES}, outputs)
        tables = {p.stem: read_csv(p) for p in tmp_path.glob("*.csv") if "unused" not in p.name}
        return SimpleNamespace(grid=grid, config=config, **tables)

    yield run
    load_plugins(())
