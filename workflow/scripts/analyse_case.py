"""Analyse the data of a case study."""

from tailtree.workflow import job, write_case

with job(globals()) as snakemake:
    settings = snakemake.params.task["settings"]
    tables, fit = snakemake.output.tables, snakemake.output.fit
    write_case(settings, snakemake.input.data, tables, fit, snakemake.threads)
