"""Summarise the validation cases over their replications."""

from tailtree.workflow import job, write_validation

with job(globals()) as snakemake:
    write_validation(
        snakemake.params.task["settings"], snakemake.input.rows, snakemake.output.table
    )
