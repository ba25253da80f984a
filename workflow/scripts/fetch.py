"""Get a data file, or say how to supply it."""

from tailtree.workflow import fetch, job

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    fetch(settings, snakemake.output.data)
