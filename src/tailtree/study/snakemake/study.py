"""The one object that the rules talk to. `tailtree init` copies the rules, but not this file."""

import atexit
import os
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from tailtree.study import targets
from tailtree.study.cases.download import check_copies, notice_if_unavailable
from tailtree.study.provenance.digest import code_digest, script_digest
from tailtree.study.provenance.receipts import WORKDIR, edited_results, why_stale
from tailtree.study.provenance.versions import study_file
from tailtree.study.report.print_jobs import IMAGE_FORMATS, print_jobs
from tailtree.study.settings.bundles import JobPlan
from tailtree.study.settings.cases import Case, DanubeSource
from tailtree.study.settings.resolve import load_settings
from tailtree.study.settings.spelling import as_written
from tailtree.study.settings.study import PAPER_SCENARIOS, Settings
from tailtree.study.snakemake.console import Console
from tailtree.study.snakemake.internals import Invocation
from tailtree.study.snakemake.left_over import left_over_notice
from tailtree.study.snakemake.monitor import BatchJob
from tailtree.study.snakemake.simulations import Simulations, discard_journals, is_a_batch
from tailtree.study.snakemake.staleness import (
    Task,
    force,
    ignore_time_stamps,
    jobs_to_judge,
    task_of,
)
from tailtree.study.verification.reference import reference_for


@contextmanager
def _stopping() -> Iterator[None]:
    """End with one message, where Snakemake would print a traceback."""
    try:
        yield
    except ValueError as error:
        sys.exit(f"error: {error}")


class Study:
    """The settings of a run, and the parts of it that can run.

    What runs depends on the targets, which are not known while the rules are read. So the methods
    that say it take `wildcards`, and serve as the functions of a rule's `input` and `params`.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._invocation = invocation = Invocation(workflow)
        with _stopping():
            self.settings = load_settings(
                invocation.file("config/config.yaml"),
                as_written(config, invocation.config_files),
                invocation.file("workflow/schemas/config.schema.yaml"),
            )
        self.print_jobs = print_jobs(self.settings)
        self._results = self.settings.results
        self._marker = f"{self._results}/extensions/in_report"
        self._summary = f"{self._results}/summary.txt"
        self._notices: dict[str, str] = {}  # by the file to download; empty if it can be had
        self._simulations = Simulations(self.settings, invocation)
        self._tasks: set[Task] = set()
        self._judged: set[Any] = set()
        self._outputs: set[str] = set()  # of all jobs that the targets need
        self._console = Console(self._results)
        self._console.watch(invocation.logger, terse=not invocation.wants_snakemakes_output)
        ignore_time_stamps()
        invocation.before_planning(self._before_planning)
        invocation.before_choosing_jobs(self._force_stale_jobs)
        atexit.register(self._close_console)  # as a module, the workflow has no `onsuccess`

    def task(
        self,
        script: str,
        settings: Any = None,
        *,
        reads: Sequence[str] = (),
        runs_plugins: bool = False,
    ) -> Task:
        """Declare a rule's settings, its script, and the files of the study that it reads."""
        task = Task(settings, cache(partial(self._hashes, script, reads)), runs_plugins)
        self._tasks.add(task)
        return task

    def plan(self, wildcards: Any) -> JobPlan:
        """Return the plan of the jobs of a scenario."""
        return self._simulations.plan(wildcards.scenario)

    def batches(self, wildcards: Any) -> dict[str, list[str]]:
        """List the batch files of a scenario, by their kinds."""
        with _stopping():
            return self._simulations.batches(wildcards.scenario)

    def set_default_target(self, name: str) -> None:
        """An included file cannot say `default_target`, so the main Snakefile calls this."""
        self._invocation.set_default_target(name)

    def running(self, wildcards: Any = None) -> Settings:
        """Return the settings of the parts that run."""
        return self._running

    def compared(self, wildcards: Any = None) -> Settings:
        """Return the settings of those parts that comparison.csv sets beside the paper."""
        return self._running.only(["table1", *PAPER_SCENARIOS, "danube"], bare=True)

    def results(self, wildcards: Any = None) -> list[str]:
        return targets.all_files(self._running)

    def report_inputs(self, wildcards: Any = None) -> list[str]:
        return [*self.results(), self._marker] if self._with_extensions else self.results()

    def figures(self, wildcards: Any = None) -> list[str]:
        return [path for path in self.results() if path.startswith(f"{self._results}/figures/")]

    def tables(self, wildcards: Any = None) -> list[str]:
        return [path for path in self.results() if path.endswith((".csv", ".tex"))]

    def data(self, wildcards: Any = None) -> dict[str, list[str]]:
        """Return the data files of each case study that runs."""
        cases = self._running.case_studies
        return {name: targets.case_data(self.settings, case) for name, case in cases.items()}

    def notices(self, wildcards: Any = None) -> list[str]:
        """Say which data could not be had."""
        self.running()
        return list(filter(None, self._notices.values()))

    def config_options(self, wildcards: Any = None) -> str:
        return self._invocation.config_options

    def reference_digest(self, wildcards: Any = None) -> str:
        return reference_for(study_file(self._invocation.scripts, "config/reference")).digest()

    @cached_property
    def _with_extensions(self) -> bool:
        """Once asked for, the extensions stay in the report until their folder is deleted."""
        is_asked = self._invocation.rule_name("extensions") in self._invocation.targets
        return is_asked or Path(self._marker).exists()

    @property
    def _running_scenarios(self) -> list[str]:
        scenarios = self.settings.scenarios.items()
        return [name for name, s in scenarios if self._with_extensions or not s.extension]

    @cached_property
    def _running(self) -> Settings:
        names, extended = ["table1"], self._with_extensions
        if extended:
            names += ["theory", "coverage", "selection"]
        names += self._running_scenarios
        for name, case in self.settings.case_studies.items():
            if (extended or not case.extension) and self._has_data(case):
                names.append(name)
        return self.settings.only(names)

    def _has_data(self, case: Case) -> bool:
        """The first call fetches the data, so that the run can go on without them."""
        if case.download is None:
            return True
        path = targets.download(self.settings, case.download)
        if path not in self._notices:
            dry_run = not self._invocation.runs_jobs
            with _stopping():
                self._notices[path] = notice_if_unavailable(case.download, path, dry_run=dry_run)
        return not self._notices[path]

    def _hashes(self, script: str, reads: Sequence[str]) -> dict[str, str]:
        code, *data = (
            self._invocation.file(path).read_text(encoding="utf-8")
            for path in (f"workflow/scripts/{script}.py", *reads)
        )
        return {"code": script_digest(code, *data), "script": code_digest(code)}

    def _before_planning(self) -> None:
        os.environ[WORKDIR] = os.getcwd()
        self._choose_print_rules()
        if self._invocation.is_main_process:
            for warning in self.settings.only(self._running_scenarios).warnings:
                print(textwrap.fill(f"Warning. {warning}", 100), file=sys.stderr)
            if self._invocation.runs_jobs:
                aloud = not self._invocation.is_quiet
                self._console.show_progress(self._batches_to_run, aloud=aloud)
        if self._invocation.targets == [self._invocation.rule_name("verify")]:
            self._refuse_edited_results()

    def _batches_to_run(self) -> dict[int, BatchJob]:
        return {
            number: self._simulations.described(job)
            for number, job in self._invocation.jobs_to_run().items()
            if task_of(job) in self._tasks and is_a_batch(job)
        }

    def _choose_print_rules(self) -> None:
        """Print a whole part in one job, unless every target is a single figure or table."""
        asked = [*self._invocation.targets, *self._invocation.forced]
        endings = tuple(f".{kind}" for kind in ("csv", "tex", *IMAGE_FORMATS))
        one_at_a_time = bool(asked) and all(target.endswith(endings) for target in asked)
        for name in self.print_jobs:
            if one_at_a_time:
                self._invocation.prefer(f"one_{name}", to=name)
            else:
                self._invocation.prefer(name, to=f"one_{name}")

    def _refuse_edited_results(self) -> None:
        """Asked only to verify, a run must not mend what it checks."""
        if "verify" in self.settings.case_studies:  # that case study keeps the target
            return
        pages = [f"{self._results}/{name}" for name in ("report.html", "provenance.json")]
        files = [*self.results(), *pages, self._summary]
        if edited := edited_results(files):
            sys.exit(
                "".join(f"{path} has changed since it was made\n" for path in edited)
                + "Run Snakemake without a target, which keeps a copy and makes it again.\n"
                + f"Not verified: {len(edited)} of the {len(files)} files were changed, "
                + "so none was compared with the reference."
            )

    def _force_stale_jobs(self, dag: Any) -> None:
        invocation = self._invocation
        if not invocation.is_main_process:
            return
        for task, job in jobs_to_judge(dag, self._judged):
            if task not in self._tasks:  # another module has a study of its own
                continue
            outputs = list(map(str, job.output))
            self._outputs.update(outputs)
            if self._summary in outputs:
                self._console.has_report = invocation.runs_jobs
            if is_a_batch(job) and invocation.forces(job) and invocation.runs_jobs:
                discard_journals(job)
            with _stopping():
                if isinstance(task.settings, DanubeSource):  # its checksum is its receipt
                    check_copies(task.settings, Path(outputs[0]))
                elif reason := why_stale(
                    dict(job.params.items()),
                    outputs,
                    dry_run=not invocation.runs_jobs,
                    to_publish=invocation.only_reports,
                ):
                    force(dag, job)
                    self._console.note_rerun(outputs[0], reason)

    def _close_console(self) -> None:
        if not self._invocation.is_main_process:
            return
        notices = list(filter(None, self._notices.values()))
        if Path("matplotlibrc").exists() and not self.settings.style.rc:
            notices.append("matplotlibrc is not used; to use it, set style: {rc: matplotlibrc}")
        if self._outputs and self._invocation.runs_jobs:
            notices += filter(None, [left_over_notice(self.settings, self._outputs)])
        self._console.close(notices, self._summary, f"{self._results}/logs/verdict.log")
