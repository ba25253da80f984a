"""Join and summarise the batches of a scenario."""

from tailtree.workflow import job, write_scenario

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_scenario(settings, dict(snakemake.input.items()), dict(snakemake.output.items()))
