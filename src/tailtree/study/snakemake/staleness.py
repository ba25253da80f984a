"""Letting receipts, and not time stamps, decide which of tailtree's jobs must run again."""

import math
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from tailtree.study.parts.plugins import plugins_for
from tailtree.study.snakemake.internals import require


@dataclass(frozen=True, eq=False)
class Task:
    """The parameter `task` of a rule: what its results depend on, besides their inputs."""

    settings: Any  # or a function of the wildcards that gives them
    hashes: Callable[[], dict[str, str]]  # of its script, and of all the code that it runs
    runs_plugins: bool

    def __call__(self, wildcards: Any) -> dict[str, Any]:
        """Return the parameter `task` for the Snakemake job with these wildcards.

        It holds the job's settings, the hashes of its code, and any plugins that it needs. The job
        is rerun when any of these changes.
        """
        settings = self.settings(wildcards) if callable(self.settings) else self.settings
        task = {"settings": settings, **self.hashes()}
        if plugins := plugins_for(settings, always=self.runs_plugins):
            task["plugins"] = plugins
        return task


def task_of(job: Any) -> Task | None:
    """Return the `Task` that a Snakemake job's rule declares, or None for a rule without one."""
    task = job.rule.params.get("task")
    return task if isinstance(task, Task) else None


def jobs_to_judge(dag: Any, judged: set[Any]) -> Iterator[tuple[Task, Any]]:
    """Yield (task, job) for each tailtree job in Snakemake's graph that is not yet in `judged`.

    Each is added to `judged`, so it is checked for stale outputs only once, though Snakemake may
    ask several times what must run.
    """
    for job in list(dag.jobs):
        task = task_of(job)
        if task and job not in judged:
            judged.add(job)
            yield task, job


def force(dag: Any, job: Any) -> None:
    """Make Snakemake rerun a job, by marking its outputs as forced; there is no public way."""
    dag.forcefiles.update(job.output)


@cache
def ignore_time_stamps() -> None:
    """Patch Snakemake, once, so that a newer input or script does not rerun a tailtree job.

    A copied folder gets time stamps in any order, and tailtree detects real changes by content
    hashes. Snakemake's check of the script's time also crashes on a module from `gitfile`.
    """
    from snakemake.jobs import Job

    require(Job, "output_mintime", "outputs_older_than_script_or_notebook")
    oldest_output = Job.output_mintime.fget
    older_than_script = Job.outputs_older_than_script_or_notebook

    async def output_mintime(job: Any) -> float | None:
        time = await oldest_output(job)
        return math.inf if time is not None and task_of(job) else time

    async def outputs_older_than_script(job: Any) -> AsyncIterator[Any]:
        if not task_of(job):
            async for output in older_than_script(job):
                yield output

    Job.output_mintime = property(output_mintime)
    Job.outputs_older_than_script_or_notebook = outputs_older_than_script
