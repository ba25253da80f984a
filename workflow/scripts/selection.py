"""Count how often family=auto picks each family."""

from tailtree.workflow import job, write_selection

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_selection(settings, snakemake.output.table)
