"""List the edges and parameters of every fit of a scenario."""

from tailtree.workflow import job, write_edges

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_edges(settings, snakemake.input.fits, snakemake.output.table)
