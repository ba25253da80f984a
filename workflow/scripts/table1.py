"""Compute Table 1."""

from tailtree.workflow import job, write_table1

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_table1(settings, snakemake.output.table)
