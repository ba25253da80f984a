"""Summarise a scenario for each of its models."""

from tailtree.workflow import job, write_by_model

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_by_model(settings, dict(snakemake.input.items()), dict(snakemake.output.items()))
