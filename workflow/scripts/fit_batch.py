"""Learn and fit the trees of a batch of replications."""

from tailtree.workflow import job, write_fits

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    fits, trees, timings = snakemake.output
    write_fits(settings, snakemake.wildcards.scenario, fits, trees, timings)
