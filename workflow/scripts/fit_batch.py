"""Learn and fit the trees of a batch of replications."""

from tailtree.workflow import job, write_fits

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_fits(
        settings, snakemake.wildcards.scenario, snakemake.output.fits, snakemake.output.trees
    )
