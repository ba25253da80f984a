"""Letting receipts, and not time stamps, decide which of our jobs must run again."""

from collections.abc import AsyncIterator, Collection
from typing import Any


def ignore_age_of_scripts(rules: Collection[Any]) -> None:
    """Keep Snakemake from comparing these rules' outputs with the time stamps of their scripts.

    Their receipts hold a hash of the script. The comparison also crashes on a module from git.
    """
    from snakemake.jobs import Job

    original = Job.outputs_older_than_script_or_notebook

    async def older_outputs(job: Any) -> AsyncIterator[Any]:
        if job.rule not in rules:
            async for output in original(job):
                yield output

    Job.outputs_older_than_script_or_notebook = older_outputs
