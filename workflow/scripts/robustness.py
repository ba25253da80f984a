"""Try the claims of Section 5 on each model."""

from tailtree.workflow import job, write_robustness

with job(globals()) as snakemake:
    write_robustness(dict(snakemake.input.items()), dict(snakemake.output.items()))
