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
from tailtree.study.settings.planning import is_a_batch
from tailtree.study.settings.resolve import load_settings
from tailtree.study.settings.spelling import as_written
from tailtree.study.settings.study import PAPER_SCENARIOS, Settings
from tailtree.study.snakemake.console import Console
from tailtree.study.snakemake.internals import Invocation
from tailtree.study.snakemake.left_over import left_over_notice
from tailtree.study.snakemake.monitor import BatchJob
from tailtree.study.snakemake.simulations import Simulations, discard_journals
from tailtree.study.snakemake.staleness import (
    Task,
    force,
    ignore_time_stamps,
    jobs_to_judge,
    task_of,
)
from tailtree.study.verification.reference import reference_for


@contextmanager
def _exit_on_value_error() -> Iterator[None]:
    """Convert a ValueError into an exit with one message, in place of Snakemake's traceback."""
    try:
        yield
    except ValueError as error:
        sys.exit(f"error: {error}")


class Study:
    """The settings of a run, and the parts of it that can run.

    What runs depends on the targets, which are not known while the rules are read. So the methods
    that need the targets take `wildcards`, and serve as a rule's `input` and `params` functions.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        """Load and check the study's settings, and hook into the Snakemake run.

        `workflow` and `config` are the Snakefile's globals. The hooks abridge the console output,
        and rerun jobs when their content hashes change, and not by time stamps.
        """
        self._invocation = invocation = Invocation(workflow)
        with _exit_on_value_error():
            self.settings = load_settings(
                invocation.file("config/config.yaml"),
                as_written(config, invocation.config_files),
                invocation.file("workflow/schemas/config.schema.yaml"),
            )
        self.print_jobs = print_jobs(self.settings)
        self._results = self.settings.results
        self._marker = f"{self._results}/extensions/in_report"  # exists once extensions have run
        self._summary = f"{self._results}/summary.txt"
        self._notices: dict[str, str] = {}  # why each download is unavailable, or "" if it is not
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
        """Declare what a rule's results depend on, and return it as the rule's parameter `task`.

        `script` names a file in workflow/scripts, and `reads` lists the study files that it reads.
        `settings` may be a function of the wildcards. `runs_plugins` says that the job always
        calls users' plugins. A change to any of these reruns the rule's jobs.
        """
        task = Task(settings, cache(partial(self._hashes, script, reads)), runs_plugins)
        self._tasks.add(task)
        return task

    def plan(self, wildcards: Any) -> JobPlan:
        """Return the plan of which grid cells share a job, for the scenario in the wildcards."""
        return self._simulations.plan(wildcards.scenario)

    def batches(self, wildcards: Any) -> dict[str, list[str]]:
        """List the batch files by kind ("fits", "trees", ...) for the scenario in the wildcards."""
        with _exit_on_value_error():
            return self._simulations.batches(wildcards.scenario)

    def set_default_target(self, name: str) -> None:
        """Make the rule `name` the default target, which an included file cannot declare."""
        self._invocation.set_default_target(name)

    def running(self, wildcards: Any = None) -> Settings:
        """Return the settings of only those scenarios and case studies that this run includes.

        Snakemake passes `wildcards` to a rule's function, and they are not used.
        """
        return self._running

    def compared(self, wildcards: Any = None) -> Settings:
        """Return the settings of the analyses in this run that are compared with the paper."""
        return self._running.only(["table1", *PAPER_SCENARIOS, "danube"], bare=True)

    def results(self, wildcards: Any = None) -> list[str]:
        """List the result files of all analyses in this run, as the input of a Snakemake rule."""
        return targets.all_files(self._running)

    def report_inputs(self, wildcards: Any = None) -> list[str]:
        """List the report's input files: all results, and a marker file if the extensions run."""
        return [*self.results(), self._marker] if self._with_extensions else self.results()

    def figures(self, wildcards: Any = None) -> list[str]:
        """List the figure files among this run's results, as the input of a Snakemake rule."""
        return [path for path in self.results() if path.startswith(f"{self._results}/figures/")]

    def tables(self, wildcards: Any = None) -> list[str]:
        """List the CSV and LaTeX files among this run's results, as a Snakemake rule's input."""
        return [path for path in self.results() if path.endswith((".csv", ".tex"))]

    def data(self, wildcards: Any = None) -> dict[str, list[str]]:
        """Return the data files of each case study that runs."""
        cases = self._running.case_studies
        return {name: targets.case_data(self.settings, case) for name, case in cases.items()}

    def notices(self, wildcards: Any = None) -> list[str]:
        """Return a message for each download that failed, and whose case study is skipped."""
        self.running()  # tries the downloads, which fills in the notices
        return list(filter(None, self._notices.values()))

    def config_options(self, wildcards: Any = None) -> str:
        """Return this run's --configfile and --config options as shell text, for the report."""
        return self._invocation.config_options

    def reference_digest(self, wildcards: Any = None) -> str:
        """Return a hash of the stored reference results, so that a change remakes the report."""
        return reference_for(study_file(self._invocation.scripts, "config/reference")).digest()

    @cached_property
    def _with_extensions(self) -> bool:
        """Whether the analyses beyond the paper run: if they are a target now, or were earlier.

        A marker file keeps them in the report until their folder is deleted.
        """
        is_asked = self._invocation.rule_name("extensions") in self._invocation.targets
        return is_asked or Path(self._marker).exists()

    @property
    def _running_scenarios(self) -> list[str]:
        """The names of the scenarios in this run, with extensions only if they are asked for."""
        scenarios = self.settings.scenarios.items()
        return [name for name, s in scenarios if self._with_extensions or not s.extension]

    @cached_property
    def _running(self) -> Settings:
        """The settings of only the analyses in this run.

        Extensions are left out unless asked for, and so is a case study whose data are unavailable.
        """
        names = ["table1"]
        extended = self._with_extensions
        if extended:
            names += ["theory", "coverage", "selection"]
        names += self._running_scenarios
        for name, case in self.settings.case_studies.items():
            if (extended or not case.extension) and self._has_data(case):
                names.append(name)
        return self.settings.only(names)

    def _has_data(self, case: Case) -> bool:
        """Return whether a case study's data are available, trying any download on the first call.

        A failed download leaves a notice, so that the run can go on without this case study.
        """
        if case.download is None:
            return True
        path = targets.download(self.settings, case.download)
        if path not in self._notices:
            dry_run = not self._invocation.runs_jobs
            with _exit_on_value_error():
                self._notices[path] = notice_if_unavailable(case.download, path, dry_run=dry_run)
        return not self._notices[path]

    def _hashes(self, script: str, reads: Sequence[str]) -> dict[str, str]:
        """Return the hashes that decide whether the jobs of a workflow script are out of date.

        "code" covers the script, the files that it `reads` and the library code that it imports.
        "script" covers the script alone.
        """
        code, *data = (
            self._invocation.file(path).read_text(encoding="utf-8")
            for path in (f"workflow/scripts/{script}.py", *reads)
        )
        return {"code": script_digest(code, *data), "script": code_digest(code)}

    def _before_planning(self) -> None:
        """Prepare the run once its targets are known, before Snakemake plans any job.

        This records the working folder for the jobs, picks the rules that draw figures, prints the
        config's warnings and starts the progress display. `verify` alone stops on edited results.
        """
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
        """Describe this study's pending simulation jobs for the progress monitor, by job id."""
        return {
            number: self._simulations.described(job)
            for number, job in self._invocation.jobs_to_run().items()
            if task_of(job) in self._tasks and is_a_batch(job.wildcards_dict)
        }

    def _choose_print_rules(self) -> None:
        """Choose between the two rules that can make each figure or table.

        One job normally makes all those of an analysis, which saves imports. If every target is a
        single figure or table, the rule one_<name> makes just that file.
        """
        asked = [*self._invocation.targets, *self._invocation.forced]
        endings = tuple(f".{kind}" for kind in ("csv", "tex", *IMAGE_FORMATS))
        one_at_a_time = bool(asked) and all(target.endswith(endings) for target in asked)
        for name in self.print_jobs:
            if one_at_a_time:
                self._invocation.prefer(f"one_{name}", to=name)
            else:
                self._invocation.prefer(name, to=f"one_{name}")

    def _refuse_edited_results(self) -> None:
        """Exit with a message if any result file was edited after it was made.

        This is for the target `verify`, which must not silently remake the files that it checks.
        """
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
        """Force each of this study's jobs in Snakemake's graph whose outputs are out of date.

        An output is out of date if its recorded settings, code or inputs have changed. This also
        collects the run's outputs, and drops the cached work of jobs that the user forced.
        """
        invocation = self._invocation
        if not invocation.is_main_process:
            return
        for task, job in jobs_to_judge(dag, self._judged):
            if task not in self._tasks:  # the job belongs to the study of another module
                continue
            outputs = list(map(str, job.output))
            self._outputs.update(outputs)
            if self._summary in outputs:
                self._console.has_report = invocation.runs_jobs
            if is_a_batch(job.wildcards_dict) and invocation.forces(job) and invocation.runs_jobs:
                discard_journals(job)
            with _exit_on_value_error():
                if isinstance(task.settings, DanubeSource):  # a download goes by its checksum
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
        """Print the run's closing summary, with notices of missing data and left-over results."""
        if not self._invocation.is_main_process:
            return
        notices = list(filter(None, self._notices.values()))
        if Path("matplotlibrc").exists() and not self.settings.style.rc:
            notices.append("matplotlibrc is not used; to use it, set style: {rc: matplotlibrc}")
        if self._outputs and self._invocation.runs_jobs:
            notices += filter(None, [left_over_notice(self.settings, self._outputs)])
        self._console.close(notices, self._summary, f"{self._results}/logs/verdict.log")
