"""No result outlives the settings, code, packages or data that made it."""

import json
import os
import shutil
from importlib.metadata import version

import pytest

EDGES = "results/mine/edges.csv"


def test_a_pattern_of_files_follows_the_folder(study, river):
    for name in ("Mill", "Bridge"):
        river[name].rename("flow").to_csv(study.folder / f"gauge_{name}.csv")
    mine = {"data": {"file": "gauge_*.csv"}, "weights": "tau", "estimators": "m"}
    study.configure({"run": "own", "case_studies": {"mine": mine}})
    study.run("results/provenance.json")
    assert "gauge_Bridge,gauge_Mill" in (study.folder / EDGES).read_text()
    record = json.loads((study.results / "provenance.json").read_text(encoding="utf-8"))
    assert list(record["data_sha256"]) == ["mine: gauge_Bridge.csv", "mine: gauge_Mill.csv"]
    river["Lake"].to_csv(study.folder / "gauge_Lake.csv")
    assert "analyse_mine" in study.planned(EDGES)


@pytest.mark.slow
def test_a_copied_folder_with_other_settings_data_and_packages(study, small, river):
    data = study.folder / "mine.csv"
    river[-3000:].iloc[:, :2].to_csv(data)
    mine = {"data": {"file": "mine.csv"}, "weights": "tau", "estimators": "m"}
    small["scenarios"]["small"] |= {"n": [200], "replications": 3}
    config = small | {"run": ["small", "mine"], "case_studies": {"mine": mine}}
    study.configure(config)
    library = study.own_library()
    study.run()
    shutil.rmtree(study.folder / ".snakemake")
    assert study.planned() == {}

    for change, redone, kept in [
        ({"seed": 1}, "truth_batch", "analyse_mine"),
        ({"scenario_defaults": {"k_lambda": [0.2]}}, "fit_batch", "truth_batch"),
    ]:
        study.configure(config | change)
        planned = study.planned()
        assert redone in planned and kept not in planned
    study.configure(config)

    with (library / "io/results.py").open("a") as file:
        file.write("\nCHANGED = 1\n")
    planned = study.planned()
    assert {"print_case_mine", "print_scenario_small"} <= set(planned)
    assert not {"fit_batch", "analyse_mine"} & set(planned)

    before = (study.folder / EDGES).read_bytes()
    river[:9000].iloc[:, :2].to_csv(data)
    os.utime(data, (0, 0))
    assert "analyse_mine" in study.planned(EDGES)

    installed = version("statsmodels")
    other = library.parent / "statsmodels-99.dist-info"
    other.mkdir()
    (other / "METADATA").write_text("Name: statsmodels\nVersion: 99\n")
    planned = study.planned()
    assert "collect" in planned and "truth_batch" not in planned
    study.run()
    assert (study.folder / EDGES).read_bytes() != before

    record = json.loads((study.results / "provenance.json").read_text(encoding="utf-8"))

    def made_with(result):
        makers = [record["software"][i] for i in record["results"][result]["software"]]
        return {maker["versions"]["statsmodels"] for maker in makers}

    assert made_with("mine/edges.csv") == {"99"}
    assert made_with("simulation/small/summary.csv") == {"99", installed}  # it has old batches
