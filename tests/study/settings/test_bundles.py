from itertools import chain
from pathlib import Path

import pytest

from tailtree.study import targets
from tailtree.study.settings.bundles import JobPlan


@pytest.fixture
def plan(settings, tmp_path, monkeypatch):
    """Plans a grid with so many values of n, and pretends that its jobs have run."""
    monkeypatch.chdir(tmp_path)

    def plan(sizes, replications, cores):
        grid = {"n": list(sizes), "replications": replications, "sets": []}
        study = settings({"run": ["psi4"], "scenarios": {"psi4": grid}})
        scenario = study.scenarios["psi4"]
        jobs = JobPlan(scenario, targets.batches_folder(study, scenario), 300, cores)
        files = list(map(Path, targets.scenario_batches(study, scenario, jobs)["fits"]))
        new = [path for path in files if not path.exists()]
        jobs.save()
        for path in new:
            path.parent.mkdir(exist_ok=True, parents=True)
            path.touch()
        assert sorted(chain(*jobs.folders.values())) == sorted(scenario.cells())
        return [(jobs.cells_in(path.parent.name), path.stem.partition("_")[2]) for path in new]

    return plan


@pytest.mark.parametrize(
    ("cells", "replications", "cores", "jobs"),
    [
        (4, 10, 2, 4),  # too few to bundle
        (60, 10, 2, 2),
        (60, 10, 30, 30),  # a job for each core
        (60, 10, None, 2),  # a cluster gets 300 replications in a job
        (320, 300, None, 320),
        (320, 300, 2, 16),
    ],
)
def test_the_number_of_jobs(plan, cells, replications, cores, jobs):
    assert len(plan(range(1000, 1000 + cells), replications, cores)) == jobs


def test_a_new_value_runs_only_its_own_cells_on_any_machine(plan):
    plan(range(1000, 1060), 10, 2)
    assert plan(range(1059, 999, -1), 10, 16) == []
    assert plan(range(999, 1060), 10, None) == [(["n999_noise-2"], "1-10")]


def test_a_cluster_gets_no_larger_jobs_when_a_bundle_gets_more_replications(plan):
    plan(range(1000, 1030), 10, None)
    batches = [batch for _, batch in plan(range(1000, 1030), 40, None)]
    assert batches == ["11-20", "21-30", "31-40"]


def test_a_bundle_that_loses_a_cell_is_made_anew(plan):
    (_, _), (second, _) = plan(range(1000, 1060), 10, 2)
    again = [cell for cells, _ in plan(range(1000, 1059), 10, 2) for cell in cells]
    assert sorted([*again, "n1059_noise-2"]) == second
