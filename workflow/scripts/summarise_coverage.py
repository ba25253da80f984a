"""Summarise the coverage study."""

from tailtree.workflow import job, write_coverage

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_coverage(settings, snakemake.input.rows, snakemake.output.table)
