"""Apply a plugin's measures to a batch of stored fits."""

from tailtree.workflow import job, write_measures

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_measures(
        settings, snakemake.wildcards.scenario, snakemake.input.fits, snakemake.output.measures
    )
