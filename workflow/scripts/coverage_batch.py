"""Record whether the 95% intervals cover the truth, in a batch of replications."""

from tailtree.workflow import job, write_coverage_batch

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_coverage_batch(settings, snakemake.output.rows)
