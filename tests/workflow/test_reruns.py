import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tailtree.study.snakemake.unlock import clear_stale_lock

SUMMARY = "results/simulation/small/summary.csv"


@pytest.mark.slow
def test_only_what_is_new_runs(study, other_study, small):
    library = study.own_library()
    grid = small["scenarios"]["small"]
    study.configure(small)
    study.run("simulations")
    table = study.results / "simulation/small/replications.csv"
    before = table.read_bytes()

    grid["replications"] = 6
    study.configure(small)
    planned = study.planned("simulations")
    assert (planned["fit_batch"], planned["truth_batch"]) == (2, 2)
    assert "fits_6-6.csv" in study.run("simulations")
    assert table.read_bytes().startswith(before) and table.read_bytes() != before

    other_study.configure(small | {"batch_size": 100})
    other_study.run(SUMMARY, SUMMARY.replace("summary", "edges"), cores=1)
    assert other_study.tables() == study.tables()

    def batches_after(config):
        study.configure(config)
        return {rule for rule in study.planned("simulations") if rule != "simulations"}

    assert batches_after(small | {"batch_size": 2}) == set()
    fitting = {"fit_batch", "collect", "list_edges", "print_scenario_small"}
    more = grid | {"k": [30, 40], "estimators": ["m", "wls"]}
    assert batches_after(small | {"scenarios": {"small": more}}) == fitting
    study.configure({"run": ["small", "new"], "scenarios": {"small": grid, "new": grid}})
    only_new = {"fit_batch": 2, "truth_batch": 2, "collect": 1, "print_scenario_new": 1}
    assert study.planned("simulations") == only_new | {"list_edges": 1, "simulations": 1}

    truth = {"truth_batch", "collect", "print_scenario_small"}
    for module, expected in [
        ("plots/style.py", {"print_scenario_small"}),
        ("study/simulation/true_probability.py", truth),
        ("estimation/edges/solver.py", fitting),
        ("models/max_stable/sampling.py", fitting | {"truth_batch"}),
    ]:
        source = (library / module).read_bytes()
        (library / module).write_bytes(source + b"\nCHANGED = 1\n")
        assert batches_after(small) == expected, module
        (library / module).write_bytes(source)


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_a_killed_run_completes_with_the_same_bytes(study, other_study, small):
    other_study.configure(small)
    other_study.run()
    study.configure(small)
    hook = study.folder / "hook"
    hook.mkdir()
    shutil.copy(Path(__file__).parents[1] / "fixtures/freeze.py", hook / "sitecustomize.py")
    moments = [
        "logs/small/*/*.log",  # the first job has started
        "simulation/small/batches/*/fits_*.csv",
        "simulation/small/replications.csv",  # before its job has ended
        "figures/*.pdf",
    ]
    path = os.pathsep.join(filter(None, [str(hook), study.env.get("PYTHONPATH")]))
    locks = study.folder / ".snakemake/locks"
    for pattern in moments:
        # The run freezes itself at the moment, so nothing here depends on the machine's speed.
        env = study.env | {"PYTHONPATH": path, "FREEZE_AT": f"*results/{pattern}"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = study.command("--rerun-incomplete")
        run = subprocess.Popen(command, cwd=study.folder, env=env, start_new_session=True, **quiet)
        state = os.waitid(os.P_PID, run.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        try:
            assert state.si_code == os.CLD_STOPPED, f"the run ended before {pattern}"
            assert any(study.results.glob(pattern))
            jobs = psutil.Process(run.pid).children(recursive=True)
            clear_stale_lock(study.folder)
            assert any(locks.iterdir())  # a live run keeps its lock
        finally:
            os.killpg(run.pid, signal.SIGKILL)
            run.wait()
        while any(map(_alive, jobs)):
            time.sleep(0.01)
        subprocess.run(
            [sys.executable, "-m", "tailtree.study.snakemake.unlock"], cwd=study.folder, check=True
        )
        assert not locks.exists()
    study.run("--rerun-incomplete")
    assert study.tables() == other_study.tables()
    assert (study.results / "report.html").read_bytes() == (
        other_study.results / "report.html"
    ).read_bytes()


def test_a_failing_replication_is_named_and_reruns_alone(study, small):
    samples = study.own_library() / "study/simulation/samples.py"
    with samples.open("a") as file:
        file.write(
            "\nimport os\n_draw = Sampler.draw\n"
            "def draw(self, r):\n"
            "    assert r != 2, 'threads ' + os.environ.get('OPENBLAS_NUM_THREADS', '?')\n"
            "    return _draw(self, r)\n"
            "Sampler.draw = draw\n"
        )
    study.configure(small)
    output = study.run(SUMMARY, fails=True)
    assert "replication 2 of scenario small failed (AssertionError: threads 1)" in output
    assert not (study.folder / SUMMARY).exists()
    target = output.partition("if any: snakemake ")[2].split()[0]
    assert target.endswith("_2-2.csv")
    assert "replication 2 of scenario small failed" in study.run(target, fails=True)
