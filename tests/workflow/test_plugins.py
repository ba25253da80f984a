import shutil

import pandas as pd
import pytest
import yaml

import tailtree as tt

PLUGIN = "config/examples/rival.py"
PAIRED = "results/simulation/rival/paired.csv"


@pytest.mark.slow
def test_the_worked_example(study, other_study):
    config = yaml.safe_load((study.folder / "config/examples/rival.yaml").read_text())
    grid = config["scenarios"]["rival"]
    grid |= {"model": {"line": {"d": [4], "exponent": 1.5}}, "n": [200, 800], "replications": 4}
    study.configure(config)
    study.run()
    assert (study.results / "figures/rival_by_n.svg").exists()
    assert "differences from m" in (study.results / "report.html").read_text(encoding="utf-8")
    assert PLUGIN in (study.results / "provenance.json").read_text(encoding="utf-8")
    rows = pd.read_csv(study.results / "simulation/rival/edges.csv")
    gamma = rows.query("replication == 3 and n == 800 and estimator == 'full'")["value"].iloc[0]
    data = tt.study.sample("rival", 3, config=study.folder / "my.yaml", n=800)
    assert gamma == pytest.approx(tt.extremal_variogram(data, k=40).loc[1, 2])

    other_study.configure(config | {"batch_size": 2})
    other_study.run(PAIRED, PAIRED.replace("paired", "edges"), cores=1)
    assert other_study.tables().items() <= study.tables().items()

    def batches():
        return {rule: count for rule, count in study.planned().items() if "batch" in rule}

    grid["model"]["line"]["d"].append(6)
    study.configure(config)
    assert batches() == {"fit_batch": 2, "own_fit_batch": 2, "measure_batch": 2}
    grid["model"]["line"]["d"].pop()
    study.configure(config)
    plugin = study.folder / PLUGIN
    shutil.copy2(plugin, study.folder / "before.py")
    plugin.write_text(
        plugin.read_text(encoding="utf-8").replace("axis=None)", "axis=None) + oops"),
        encoding="utf-8",
    )
    shutil.copystat(study.folder / "before.py", plugin)
    assert batches() == {"own_fit_batch": 2, "measure_batch": 2}

    output = study.run(fails=True)
    assert f"replication 1 of scenario rival failed ({PLUGIN}, line 24: NameError" in output
    target = output.partition("if any: snakemake ")[2].split()[0]
    assert target.endswith("_1-1.csv") and "line 24: NameError" in study.run(target, fails=True)


@pytest.mark.slow
def test_a_comment_or_a_docstring_reruns_no_simulation(study):
    library = study.own_library()
    grid = {"model": {"line": {"d": 3, "exponent": 1}}, "estimators": ["m", "full"], "k": 30}
    grid |= {"replications": 2, "measures": ["worst"], "baseline": "m", "sets": [[1, 2]]}
    study.configure({"plugins": [PLUGIN], "run": "own", "scenarios": {"rival": grid}})
    study.run(PAIRED)
    scripts = study.folder.glob("workflow/scripts/*.py")
    for path in [
        *library.rglob("*.py"),
        *scripts,
        study.folder / PLUGIN,
    ]:
        text = path.read_text(encoding="utf-8").replace('"""', '"""In other words: ', 1)
        path.write_text(f"# A comment.\n{text}\n# Another.\n", encoding="utf-8")
    assert study.planned(PAIRED) == {}
