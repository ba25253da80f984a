"""Run a plugin's estimator on a batch of replications."""

from tailtree.workflow import job, write_own_fits

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    fits, timings = snakemake.output
    write_own_fits(settings, snakemake.wildcards.scenario, fits, timings)
