"""Draw the figures of a scenario and typeset its tables."""

from tailtree.workflow import job, print_scenario

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    print_scenario(settings, snakemake.input[0], snakemake.output, snakemake.params.style)
