"""Answer the questions of one validation case, for a batch of replications."""

from tailtree.workflow import job, write_validation_batch

with job(globals()) as snakemake:
    write_validation_batch(snakemake.params.task["settings"], snakemake.output.rows)
