"""Write the report."""

from tailtree.workflow import job, write_report

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    write_report(settings, snakemake.params.notices, snakemake.output.page)
