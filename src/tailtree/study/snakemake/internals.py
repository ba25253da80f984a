"""Access to Snakemake's `workflow` object, which has no public interface for what a study needs."""

import logging
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_NEEDED = (
    *("_prepare_dag", "config_settings", "configfiles", "create_report", "current_basedir"),
    *("dag_settings", "dryrun", "executor_plugin", "is_main_process", "modifier"),
    *("output_settings", "resource_settings", "ruleorder", "sourcecache", "touch"),
)


def require(holder: Any, *names: str) -> None:
    """Exit with a message if the Snakemake object `holder` lacks any of these attributes.

    tailtree relies on internals that a newer Snakemake may have dropped.
    """
    if missing := [name for name in names if name not in dir(holder)]:
        sys.exit(
            f"error: this Snakemake has no {', '.join(missing)}, which tailtree needs; upgrade "
            "tailtree, or install the Snakemake that its constraints.txt names"
        )


class Invocation:
    """How Snakemake was called: its targets and options, with hooks into its planning."""

    def __init__(self, workflow: Any) -> None:
        """Wrap Snakemake's `workflow` object, and start watching for a call of --report.

        Call this while Snakemake reads a file in workflow/rules, since it records the folder and
        the module that are current then.
        """
        require(workflow, *_NEEDED)
        self._workflow = workflow
        self._modifier = workflow.modifier
        self._rules_folder = workflow.current_basedir
        self._writes_report = False
        self._forced_rules: set[Any] = set()
        self._forced_files: set[str] = set()
        _call_before(workflow, "create_report", self._note_report)

    @property
    def scripts(self) -> Path:
        """The folder workflow/scripts. It is not on the disk if the workflow is read from git."""
        return Path(self._rules_folder.get_path_or_uri(secret_free=True)).parent / "scripts"

    def file(self, path: str) -> Path:
        """Return a local copy of the file at `path` in the study folder, even if that is in git."""
        return Path(self._workflow.sourcecache.get_path(self._rules_folder.join(f"../../{path}")))

    def rule_name(self, name: str) -> str:
        """Return a rule's actual name, which differs if another workflow imports and renames it."""
        return str(self._modifier.modify_rulename(name))

    @property
    def config_files(self) -> list[Path]:
        """The paths of the config files that Snakemake has loaded."""
        return list(self._workflow.configfiles)

    @property
    def config_options(self) -> str:
        """This run's --configfile and --config options as shell text, for the report's commands."""
        given = self._workflow.config_settings
        words = []
        if given.configfiles:
            words += ["--configfile", *map(os.path.relpath, given.configfiles)]
        if given.config:
            words += ["--config", *given.config_args]
        return shlex.join(words)

    @property
    def logger(self) -> logging.Logger:
        """Snakemake's logger, which is imported on first use."""
        from snakemake.logging import logger

        return logger

    @property
    def wants_snakemakes_output(self) -> bool:
        """Whether to leave Snakemake's console output as it is, and not abridge it.

        That is so under --dry-run, --verbose, --quiet and the like, or within another workflow.
        """
        asked = self._workflow.output_settings
        options = (asked.dryrun, asked.verbose, asked.printshellcmds, asked.debug_dag, asked.quiet)
        return any(options) or not self._modifier.is_main_snakefile()

    @property
    def is_quiet(self) -> bool:
        """Whether Snakemake was called with --quiet."""
        return bool(self._workflow.output_settings.quiet)

    def jobs_to_run(self) -> dict[int, Any]:
        """Return Snakemake's jobs that have yet to finish, by the job ids that its log uses."""
        dag = self._workflow.dag
        return {dag.jobid(job): job for job in dag.needrun_jobs()}

    @property
    def is_main_process(self) -> bool:
        """Whether this is the Snakemake that the user started, and not one for a single job."""
        return bool(self._workflow.is_main_process)

    @property
    def cores(self) -> int | None:
        """The number of cores for the jobs, or None if they go to a cluster."""
        resources = self._workflow.resource_settings
        return None if resources.nodes else resources.cores or 1

    def set_default_target(self, name: str) -> None:
        """Make the rule `name` the one that Snakemake runs when it is given no target."""
        self._workflow.default_target = name

    def before_planning(self, action: Callable[[], None]) -> None:
        """Have Snakemake call `action` once the rules and targets are known, before planning."""
        _call_before(self._workflow, "_prepare_dag", action)

    def before_choosing_jobs(self, action: Callable[[Any], None]) -> None:
        """Have Snakemake call `action(graph of jobs)` each time before it decides which must run.

        This also records which rules and files the user forced on the command line.
        """
        prepare = self._workflow._prepare_dag

        def prepare_and_attach(*arguments: Any, **options: Any) -> None:
            prepare(*arguments, **options)
            dag = self._workflow.dag
            require(dag, "update_needrun", "forcefiles", "forcerules", "jobs", "needrun_jobs")
            # Copy these now: incomplete and out-of-date files are added to them later.
            self._forced_rules, self._forced_files = set(dag.forcerules), set(dag.forcefiles)
            _call_before(dag, "update_needrun", lambda: action(dag))

        self._workflow._prepare_dag = prepare_and_attach

    @property
    def targets(self) -> list[str]:
        """The rules and files that the command line names as targets."""
        return list(map(str, self._workflow.dag_settings.targets))

    @property
    def forced(self) -> list[str]:
        """The rules and files that the command line names after --forcerun."""
        return list(map(str, self._workflow.dag_settings.forcerun))

    def forces(self, job: Any) -> bool:
        """Return whether the user forced this job, by --forceall, --forcerun or --force."""
        return job.rule in self._forced_rules or not self._forced_files.isdisjoint(job.output)

    @property
    def runs_jobs(self) -> bool:
        """Whether jobs really run, unlike under --dry-run, --touch, --summary or --report."""
        workflow = self._workflow
        return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)

    @property
    def only_reports(self) -> bool:
        """Whether Snakemake was called with --report alone, so that it runs no job first."""
        return self._writes_report and self._workflow.executor_plugin is None

    def prefer(self, rule: str, to: str) -> None:
        """Make Snakemake choose `rule` over the rule `to` where both can make a file.

        This adds a `ruleorder`, whose directive in a Snakefile cannot take computed names.
        """
        self._workflow.ruleorder(self.rule_name(rule), self.rule_name(to))

    def _note_report(self) -> None:
        """Record that Snakemake has begun to write its --report."""
        self._writes_report = True


def _call_before(holder: Any, method: str, action: Callable[[], None]) -> None:
    """Patch the named method of the object `holder`, so that each call first runs `action()`."""
    original = getattr(holder, method)

    def wrapped(*arguments: Any, **options: Any) -> Any:
        action()
        return original(*arguments, **options)

    setattr(holder, method, wrapped)
