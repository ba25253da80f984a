"""Snakemake's `workflow` object, which has no public interface for what a study must know of it."""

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
    """Stop if a new Snakemake has dropped something that tailtree relies on."""
    if missing := [name for name in names if name not in dir(holder)]:
        sys.exit(
            f"error: this Snakemake has no {', '.join(missing)}, which tailtree needs; upgrade "
            "tailtree, or install the Snakemake that its constraints.txt names"
        )


class Invocation:
    """How Snakemake was called. Make it while a file in workflow/rules is being read."""

    def __init__(self, workflow: Any) -> None:
        require(workflow, *_NEEDED)
        self._workflow, self._modifier = workflow, workflow.modifier
        self._rules_folder = workflow.current_basedir
        self._writes_report = False
        self._forced_rules: set[Any] = set()
        self._forced_files: set[str] = set()
        _before(workflow, "create_report", self._note_report)

    @property
    def scripts(self) -> Path:
        """The folder of the scripts. It is not on the disk if the workflow is read from git."""
        return Path(self._rules_folder.get_path_or_uri(secret_free=True)).parent / "scripts"

    def file(self, path: str) -> Path:
        """Return a readable copy of a file of the study, wherever the workflow comes from."""
        return Path(self._workflow.sourcecache.get_path(self._rules_folder.join(f"../../{path}")))

    def rule_name(self, name: str) -> str:
        """Return what a rule is called, since a workflow that uses ours may rename it."""
        return str(self._modifier.modify_rulename(name))

    @property
    def config_files(self) -> list[Path]:
        return list(self._workflow.configfiles)

    @property
    def config_options(self) -> str:
        """The options that select this config, for the commands that the report shows."""
        given, words = self._workflow.config_settings, []
        if given.configfiles:
            words += ["--configfile", *map(os.path.relpath, given.configfiles)]
        if given.config:
            words += ["--config", *given.config_args]
        return shlex.join(words)

    @property
    def logger(self) -> logging.Logger:
        from snakemake.logging import logger

        return logger

    @property
    def wants_snakemakes_output(self) -> bool:
        """A workflow that uses ours as a module keeps its console, as do --verbose and the like."""
        asked = self._workflow.output_settings
        options = (asked.dryrun, asked.verbose, asked.printshellcmds, asked.debug_dag, asked.quiet)
        return any(options) or not self._modifier.is_main_snakefile()

    @property
    def is_quiet(self) -> bool:
        return bool(self._workflow.output_settings.quiet)

    def jobs_to_run(self) -> dict[int, Any]:
        """Return the jobs that have yet to finish, by the numbers that the log gives them."""
        dag = self._workflow.dag
        return {dag.jobid(job): job for job in dag.needrun_jobs()}

    @property
    def is_main_process(self) -> bool:
        """False in the Snakemake that a cluster starts for one job."""
        return bool(self._workflow.is_main_process)

    @property
    def cores(self) -> int | None:
        """The number of cores for the jobs, or None if they go to a cluster."""
        resources = self._workflow.resource_settings
        return None if resources.nodes else resources.cores or 1

    def set_default_target(self, name: str) -> None:
        self._workflow.default_target = name

    def before_planning(self, action: Callable[[], None]) -> None:
        """Act once the rules are read and the targets known, but before any job is planned."""
        _before(self._workflow, "_prepare_dag", action)

    def before_choosing_jobs(self, action: Callable[[Any], None]) -> None:
        """Act on the graph of jobs each time that Snakemake decides which of them must run."""
        prepare = self._workflow._prepare_dag

        def prepare_and_attach(*arguments: Any, **options: Any) -> None:
            prepare(*arguments, **options)
            dag = self._workflow.dag
            require(dag, "update_needrun", "forcefiles", "forcerules", "jobs", "needrun_jobs")
            # Snakemake later adds the files that a killed run left incomplete, and we add more.
            self._forced_rules, self._forced_files = set(dag.forcerules), set(dag.forcefiles)
            _before(dag, "update_needrun", lambda: action(dag))

        self._workflow._prepare_dag = prepare_and_attach

    @property
    def targets(self) -> list[str]:
        return list(map(str, self._workflow.dag_settings.targets))

    @property
    def forced(self) -> list[str]:
        """The rules and files after --forcerun."""
        return list(map(str, self._workflow.dag_settings.forcerun))

    def forces(self, job: Any) -> bool:
        """Whether --forceall, --forcerun or --force names a job."""
        return job.rule in self._forced_rules or not self._forced_files.isdisjoint(job.output)

    @property
    def runs_jobs(self) -> bool:
        """False in a dry run, and under --touch, --summary, --report and their like."""
        workflow = self._workflow
        return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)

    @property
    def only_reports(self) -> bool:
        """Whether this is --report, with no run before it."""
        return self._writes_report and self._workflow.executor_plugin is None

    def prefer(self, rule: str, to: str) -> None:
        """Add a `ruleorder`. The directive itself takes no computed names."""
        self._workflow.ruleorder(self.rule_name(rule), self.rule_name(to))

    def _note_report(self) -> None:
        self._writes_report = True


def _before(holder: Any, method: str, action: Callable[[], None]) -> None:
    """Have one object's method do something else first."""
    original = getattr(holder, method)

    def wrapped(*arguments: Any, **options: Any) -> Any:
        action()
        return original(*arguments, **options)

    setattr(holder, method, wrapped)
