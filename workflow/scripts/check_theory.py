"""Check one of the paper's theoretical results."""

from tailtree.workflow import job, write_theory

with job(globals()) as snakemake:
    write_theory(snakemake.params.task["settings"], snakemake.output.table)
