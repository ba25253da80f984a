"""What tailtree assumes of Snakemake's internals, each tried on a small workflow.

If one of these fails after an upgrade of Snakemake, mend `tailtree/study/snakemake`.
"""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tailtree.study.snakemake.internals import Invocation

pytestmark = pytest.mark.slow

RULES = """
import json
from pathlib import Path
from tailtree.study.snakemake import staleness
from tailtree.study.snakemake.console import Console
from tailtree.study.snakemake.internals import Invocation

CALL = Invocation(workflow)
Console("results").watch(CALL.logger, terse=not CALL.wants_snakemakes_output)
staleness.ignore_time_stamps()
FACTS = ("targets", "forced", "runs_jobs", "only_reports", "is_main_process", "config_options")
FACTS += ("config_files", "wants_snakemakes_output", "scripts")


def plan():
    seen = {fact: getattr(CALL, fact) for fact in FACTS}
    seen |= {"name": CALL.rule_name("ours"), "note": CALL.file("config/note.txt").read_text()}
    if CALL.is_main_process:
        Path("seen.json").write_text(json.dumps(seen, default=str))
    else:
        Path("seen_in_a_job").touch()
    CALL.prefer(*(["one", "two"] if "two" not in os.environ.get("PREFER", "") else ["two", "one"]))


def choose(dag):
    for task, job in staleness.jobs_to_judge(dag, set()):
        Path("params.json").write_text(json.dumps(dict(job.params.items())))
        if os.environ.get("STALE"):
            staleness.force(dag, job)


CALL.before_planning(plan)
CALL.before_choosing_jobs(choose)


rule ours:
    input: "in.txt"
    output: "ours.txt"
    log: "ours.log"
    params: task=staleness.Task(7, dict, False)
    script: "../scripts/copy.py"

rule theirs:
    input: "in.txt"
    output: "theirs.txt"
    log: "theirs.log"
    script: "../scripts/copy.py"

rule one:
    output: "either.txt"
    shell: "echo one > {output}"

rule two:
    output: "{name,either}.txt"
    run: Path(output[0]).write_text("two")
"""
SCRIPT = """import sys
from pathlib import Path
from tailtree.study.snakemake.job import script_text

Path(snakemake.output[0]).write_text(script_text(Path(sys.argv[0])))
"""


class Toy:
    def __init__(self, folder):
        self.folder = folder
        for path, text in {
            "Snakefile": 'include: "workflow/rules/toy.smk"\nCALL.set_default_target("theirs")\n',
            "workflow/rules/toy.smk": RULES,
            "workflow/scripts/copy.py": SCRIPT,
            "config/note.txt": "a note",
            "my.yaml": "size: 1",
            "in.txt": "first",
        }.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text)

    def run(self, *words, **env):
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", *words, "--cores", "1"],
            cwd=self.folder,
            env=os.environ | env,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert done.returncode == 0, done.stdout
        return SimpleNamespace(output=done.stdout, **json.loads(self.read("seen.json")))

    def read(self, name):
        return (self.folder / name).read_text()


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_the_targets_and_the_config_are_known_before_planning(toy):
    words = ["--configfile", "my.yaml", "--config", "size=2"]
    seen = toy.run("ours.txt", "--dry-run", "--forcerun", "theirs", *words)
    assert "ours.txt" in seen.targets and seen.forced == ["theirs"]
    assert seen.config_options == " ".join(words) and seen.config_files[0].endswith("my.yaml")


def test_the_files_of_the_study_are_found_from_its_rules(toy):
    seen = toy.run("--dry-run")
    assert (seen.note, seen.scripts) == ("a note", str(toy.folder / "workflow/scripts"))


def test_the_default_target_can_be_a_rule_of_an_included_file(toy):
    toy.run()
    assert [path.name for path in toy.folder.glob("*s.txt")] == ["theirs.txt"]


@pytest.mark.parametrize(
    ("words", "runs_jobs", "only_reports"),
    [
        ([], True, False),
        (["--dry-run"], False, False),
        (["--summary"], False, False),
        (["--touch"], False, False),
        (["--report", "page.html"], False, True),
    ],
)
def test_each_mode_is_told_apart(toy, words, runs_jobs, only_reports):
    toy.run("one")
    seen = toy.run("one", *words)
    assert (seen.runs_jobs, seen.only_reports) == (runs_jobs, only_reports)


def test_a_job_in_its_own_snakemake_is_not_the_main_process(toy):
    (toy.folder / "Snakefile").write_text(
        'include: "workflow/rules/toy.smk"\nuse rule two as three with:\n'
        '    output: "three.txt"\n    shadow: "minimal"\n'
    )
    assert toy.run("three.txt").is_main_process and (toy.folder / "seen_in_a_job").exists()


def test_a_module_knows_its_rules_by_their_new_names_and_leaves_the_console_alone(toy):
    (toy.folder / "Snakefile").write_text(
        'module m:\n    snakefile: "workflow/rules/toy.smk"\nuse rule * from m as m_*\n'
    )
    seen = toy.run("either.txt")
    assert seen.name == "m_ours" and seen.wants_snakemakes_output


@pytest.mark.parametrize("rule", ["one", "two"])
def test_a_rule_can_be_preferred_once_the_targets_are_known(toy, rule):
    toy.run("either.txt", PREFER=rule)
    assert toy.read("either.txt").strip() == rule


def test_a_job_can_be_forced_when_its_parameters_are_known(toy):
    toy.run("ours.txt")
    assert json.loads(toy.read("params.json")) == {"task": {"settings": 7}}
    assert "Nothing to be done" in toy.run("ours.txt").output
    assert "ours ours.txt" in toy.run("ours.txt", STALE="yes").output


@pytest.mark.parametrize("newer", ["in.txt", "workflow/scripts/copy.py"])
def test_a_newer_file_reruns_the_jobs_of_others_but_not_ours(toy, newer):
    toy.run("ours.txt", "theirs.txt")
    with (toy.folder / newer).open("a") as file:
        file.write("\n")
    output = toy.run("ours.txt", "theirs.txt").output
    assert "theirs theirs.txt" in output and "ours.txt" not in output


def test_a_script_finds_its_own_text(toy):
    toy.run("ours.txt")
    assert toy.read("ours.txt") == SCRIPT


def test_the_console_knows_the_events_of_a_run(toy):
    lines = toy.run("ours.txt").output.splitlines()
    lines = [line for line in lines if not line.startswith("host: ")]  # from Snakemake 9.17
    assert lines[-2] == "Running 1 job; --verbose shows more." and len(lines) <= 3
    assert lines[-1].startswith("[1/1, ") and lines[-1].endswith("] ours ours.txt")
    assert "Job stats" in toy.run("theirs.txt", "--printshellcmds").output


def test_a_snakemake_without_these_internals_stops_the_run_by_name():
    with pytest.raises(SystemExit, match=r"this Snakemake has no _prepare_dag.*upgrade tailtree"):
        Invocation(SimpleNamespace())
