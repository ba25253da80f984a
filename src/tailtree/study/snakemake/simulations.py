"""The jobs of the scenarios in one run: their plans, their cost, and their journals."""

import sys
import textwrap
from pathlib import Path
from typing import Any

from tailtree.study import targets
from tailtree.study.settings.affordable import check_batches_fit, check_summary_fits, cost_notice
from tailtree.study.settings.bundles import JobPlan, each_cell
from tailtree.study.settings.costs import cell_cost
from tailtree.study.settings.planning import batch_numbers
from tailtree.study.settings.study import Settings
from tailtree.study.simulation.journal import discard_journal
from tailtree.study.snakemake.internals import Invocation
from tailtree.study.snakemake.monitor import BatchJob

_UNKNOWN_SECONDS = 1e-3  # stands for a replication outside a scenario, until one has been timed


class Simulations:
    """Plans the batch jobs of each scenario once, when Snakemake first asks for them."""

    def __init__(self, settings: Settings, invocation: Invocation) -> None:
        """Prepare to plan the scenarios' jobs. `invocation` tells how Snakemake was called."""
        assert settings.batch_size is not None
        self._settings = settings
        self._batch_size = settings.batch_size
        self._invocation = invocation
        self._plans: dict[str, JobPlan] = {}
        self._batches: dict[str, dict[str, list[str]]] = {}

    def plan(self, name: str) -> JobPlan:
        """Return the named scenario's plan of which grid cells share a job, made on first use."""
        if name not in self._plans:
            scenario = (self._settings.scenarios | self._settings.robustness)[name]
            folder = targets.batches_folder(self._settings, scenario)
            self._plans[name] = JobPlan(scenario, folder, self._batch_size, self._invocation.cores)
        return self._plans[name]

    def batches(self, name: str) -> dict[str, list[str]]:
        """List the named scenario's batch files by kind, such as "fits" and "trees".

        The first call also checks that the jobs fit in memory, prints their expected cost if that
        is large, and saves the plan. Snakemake asks for these files before it plans their jobs.
        """
        if name in self._batches:
            return self._batches[name]
        plan = self.plan(name)
        cores = self._invocation.cores
        check_summary_fits(plan.scenario)
        self._batches[name] = files = targets.scenario_batches(self._settings, plan.scenario, plan)
        if self._invocation.is_main_process:
            to_run = plan.replications_to_run(files["timings"])
            if cores is not None:  # a cluster's nodes may have more memory than this machine
                check_batches_fit(plan.scenario, to_run, self._batch_size)
            results = Path(self._settings.results)
            if notice := cost_notice(plan.scenario, to_run, self._batch_size, cores, results):
                print(textwrap.fill(notice, 100), file=sys.stderr, flush=True)
            if self._invocation.runs_jobs:
                plan.save()
        return files

    def described(self, job: Any) -> BatchJob:
        """Describe a Snakemake job that runs a batch of replications, for the progress monitor.

        The description has the job's name, its number of replications, and the predicted seconds
        for each. For a plugin's estimator or measure, only drawing the sample can be predicted.
        """
        wildcards = job.wildcards_dict
        output = Path(job.output[0]).name
        log = str(job.log[0])
        name = log.removeprefix(f"{self._settings.results}/logs/").removesuffix(".log")
        count = len(batch_numbers(wildcards["batch"]))
        if "cell" not in wildcards:
            return BatchJob(name, log, job.rule.name, count, _UNKNOWN_SECONDS, False)
        kind = (job.rule.name, wildcards["scenario"], wildcards.get("estimator"))
        plan = self.plan(wildcards["scenario"])
        costs = [cell_cost(plan.scenario, cell) for cell in plan.cells_in(wildcards["cell"])]
        if output.startswith("truth"):
            seconds = sum(cost.truth_seconds for cost in costs)
        elif output.startswith("fits") and "estimator" not in wildcards:
            seconds = sum(cost.fit_seconds for cost in costs)
        else:
            seconds = sum(cost.sample_seconds for cost in costs)
        is_complete = "plugins" not in job.params.task
        return BatchJob(name, log, kind, count * len(costs), seconds / len(costs), is_complete)


def discard_journals(job: Any) -> None:
    """Delete the cached work of each grid cell in a Snakemake job, so that it is recomputed."""
    for _, _, path in each_cell(job.params.task["settings"], str(job.output[0])):
        discard_journal(path)
