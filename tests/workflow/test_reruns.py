import os
import signal
import subprocess
import sys
import time

import psutil

from tailtree.study.unlock import clear_stale_lock

SUMMARY = "results/simulation/small/summary.csv"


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
    other_study.run(SUMMARY, cores=1)
    assert other_study.tables() == study.tables()

    def batches_after(config):
        study.configure(config)
        return {rule for rule in study.planned("simulations") if rule != "simulations"}

    assert batches_after(small | {"batch_size": 2}) == set()
    fitting = {"fit_batch", "collect", "print_scenario_small"}
    more = grid | {"k": [30, 40], "estimators": ["m", "wls"]}
    assert batches_after(small | {"scenarios": {"small": more}}) == fitting
    study.configure({"run": ["small", "new"], "scenarios": {"small": grid, "new": grid}})
    only_new = {"fit_batch": 2, "truth_batch": 2, "collect": 1, "print_scenario_new": 1}
    assert study.planned("simulations") == only_new | {"simulations": 1}

    for module, expected in [
        ("plots/style.py", {"print_scenario_small"}),
        (
            "study/simulation/true_probability.py",
            {"truth_batch", "collect", "print_scenario_small"},
        ),
        ("estimation/solver.py", fitting),
        ("models/sampling.py", fitting | {"truth_batch"}),
    ]:
        source = (library / module).read_bytes()
        (library / module).write_bytes(source + b"\nCHANGED = 1\n")
        assert batches_after(small) == expected, module
        (library / module).write_bytes(source)


def test_a_killed_run_completes_with_the_same_bytes(study, other_study, small):
    other_study.configure(small)
    other_study.run()
    study.configure(small)
    moments = [
        "logs/small/*/*.log",  # the first jobs have started
        "simulation/small/batches/*/fits_*.csv",
        "simulation/small/replications.csv",  # while it is being written
        "figures/*.pdf",
    ]
    for pattern in moments:
        command = study.command("--rerun-incomplete")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = subprocess.Popen(
            command, cwd=study.folder, env=study.env, start_new_session=True, **quiet
        )
        while not any(study.results.glob(pattern)):
            assert run.poll() is None, f"the run ended before {pattern}"
            time.sleep(0.002)
        jobs = psutil.Process(run.pid).children(recursive=True)
        clear_stale_lock(study.folder)
        assert any((study.folder / ".snakemake/locks").iterdir())  # a live run keeps its lock
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        psutil.wait_procs(jobs, timeout=2)
        subprocess.run(
            [sys.executable, "-m", "tailtree.study.unlock"], cwd=study.folder, check=True
        )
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
