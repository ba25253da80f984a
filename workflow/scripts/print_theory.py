"""Draw the checks of the theory."""

from tailtree.workflow import job, print_theory

with job(globals()) as snakemake:
    print_theory(snakemake.input[0], snakemake.output, snakemake.params.style)
