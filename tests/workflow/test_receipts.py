"""A receipt never vouches for a wrong file, and `verify` never for a wrong number."""

import re
import shutil

import pytest

from tailtree.study.simulation.batches import read_rows
from tailtree.workflow import is_stale

SUMMARY = "results/simulation/small/summary.csv"
CELL = "results/simulation/small/batches/n200_noise-2"


@pytest.fixture
def one_cell(small):
    small["scenarios"]["small"] |= {"n": [200], "replications": 3}
    return small


@pytest.mark.slow
def test_a_changed_result_is_made_again_and_kept_and_a_copy_is_not(study, other_study, one_cell):
    study.configure(one_cell)
    study.run(SUMMARY)
    batch, summary = study.folder / CELL / "fits_1-3.csv", study.folder / SUMMARY
    before = summary.read_bytes()
    batch.write_text("".join(batch.read_text().splitlines(keepends=True)[:2]))
    summary.write_text("my notes")
    assert "fit_batch" in study.planned(SUMMARY) and not list(summary.parent.glob("*.changed-*"))
    assert f"{SUMMARY} has changed since it was made" in study.run(SUMMARY)
    assert summary.read_bytes() == before
    assert [path.read_text() for path in summary.parent.glob("*.changed-*")] == ["my notes"]

    shutil.rmtree(other_study.folder)
    shutil.copytree(study.folder, other_study.folder, copy_function=shutil.copy)
    for path in [
        *other_study.folder.glob(f"{CELL}/*.csv"),
        *other_study.folder.glob("workflow/scripts/*"),
    ]:
        path.touch()

    def stamps():
        return {path: path.stat().st_mtime_ns for path in other_study.results.rglob("*")}

    before = stamps()
    assert other_study.planned(SUMMARY) == {}
    assert "Nothing to be done" in other_study.run(SUMMARY) and stamps() == before


@pytest.mark.slow
def test_an_edit_of_the_library_during_a_run_leaves_no_result(study, one_cell):
    """The job that runs first changes a file that the next one imports."""
    library = study.own_library()
    with (library / "study/simulation/replication.py").open("a") as file:
        file.write("\nimport pathlib\n")
        file.write(
            "with (pathlib.Path(__file__).parent / 'summary.py').open('a') as f: f.write('X=1')\n"
        )
    study.configure(one_cell)
    assert "the code or a package changed during the run" in study.run(SUMMARY, fails=True)
    assert not (study.folder / SUMMARY).exists()


@pytest.mark.slow
def test_shadow_rules_of_a_module_run_once_and_follow_the_seed(study, one_cell):
    (study.folder / "Snakefile").write_text(
        'module t:\n    snakefile: "workflow/Snakefile"\n    config: config\n'
        "use rule * from t\n"
        'use rule fit_batch from t with:\n    shadow: "minimal"\n'
    )
    target = f"{CELL}/fits_1-3.csv"
    study.configure(one_cell)
    study.run(target)
    assert study.planned(target) == {}
    study.configure(one_cell | {"seed": 1})
    study.run(target)
    shutil.rmtree(study.folder / ".snakemake")
    assert study.planned(target) == {}
    study.configure(one_cell)
    assert "fit_batch" in study.planned(target)


@pytest.mark.parametrize(
    ("numbers", "tail"), [("1122", ""), ("11223", ""), ("11221133", ""), ("11223", "3\n"), ("", "")]
)
def test_a_batch_must_hold_each_replication_once(numbers, tail, tmp_path):
    path = tmp_path / "fits_1-3.csv"
    path.write_text("replication,x\n" + "".join(f"{n},0.5\n" for n in numbers) + tail)
    with pytest.raises(ValueError, match="does not hold each of its replications once"):
        list(read_rows([path], 3))
    with pytest.raises(ValueError, match="do not hold replications 1 to 3 once each"):
        list(read_rows([path, path], 3))


@pytest.mark.slow
def test_verify_fails_on_another_seed_and_on_a_changed_estimator(study):
    study.configure({"run": ["table1", "example_river"]})
    statistics = study.own_library() / "estimation/statistics.py"
    output = study.run("verify").splitlines()
    assert output[-1].startswith("Verified in part: 10 of the 32 reference results were checked")
    table = study.results / "tables/table1.tex"
    table.write_text(table.read_text().replace("0.952", "0.777"))
    output = study.run("verify", fails=True).splitlines()
    assert "table1.tex has changed" in output[-3] and output[-1].startswith("Not verified")
    statistics.write_text(statistics.read_text().replace("(p + q + 3)", "(p + q + 3.0001)"))
    output = study.run("all", "verify", fails=True)
    assert "Out of date, since the code or a package changed" in output
    assert "example_river/edges.csv: line 2" in output and "Each difference names" in output
    assert not re.search("Error|Exception|Exiting", output)
    assert output.splitlines()[-1].startswith("Not verified")
    study.configure({"run": ["psi4"], "seed": 1})
    assert "psi4/summary.csv: line 2" in study.run("verify", fails=True)
    assert "Exception" not in study.run("verify", "--quiet", "rules", fails=True)


@pytest.mark.slow
def test_what_runs_no_job_promises_none_and_reports_no_changed_file(study):
    study.configure({"run": ["table1"]})
    target = "results/tables/table1.csv"
    study.run(target)
    study.run(target, "--report", "sound.html")
    (study.folder / target).write_text("my notes")
    for option in ("--summary", "--touch", "--dry-run"):
        output = study.run(target, option)
        assert "a run would make it again" in output and "is made again" not in output
    assert "no report may show it" in study.run(target, "--report", "changed.html", fails=True)
    assert [path.name for path in study.folder.glob("*.html")] == ["sound.html"]
    assert not list(study.results.rglob("*.changed-*"))
    assert "is made again" in study.run(target)


@pytest.mark.parametrize(
    "text",
    ["[1]", "7", "null", "[" * 10**5, '{"sha256": 1}', '{"sha256": "", "inputs": [1]}'],
    ids=range(6),
)
def test_what_is_no_receipt_vouches_for_nothing(text, tmp_path):
    (tmp_path / "a.csv").write_text("x")
    (tmp_path / ".receipts").mkdir()
    (tmp_path / ".receipts/a.csv.json").write_text(text)
    assert is_stale({}, [str(tmp_path / "a.csv")])
