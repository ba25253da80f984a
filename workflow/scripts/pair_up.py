"""Compare a scenario's methods with its baseline, sample by sample."""

from tailtree.workflow import job, write_paired

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_paired(settings, snakemake.input.replications, snakemake.output.table)
